//! Laying ranges over each other, to learn which states have each part.
//!
//! This is a sweep line. The pieces are sorted by their starts, and a heap has the ends of those
//! that cover the current position. Each start or end begins a new part:
//!
//! ```text
//! position   0    4    6    10
//! state a    |---------|
//! state b         |---------|
//! reported   | a  | ab | b  |
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::limit::{Budget, Limit};
use crate::source::toolkit::sets::{SetId, Sets};

pub(super) const RANGES: Limit = Limit::new(1 << 23, "runs of snapshots that share clusters");

/// A range of bytes or clusters that a set of states has. Only pieces with equal keys overlap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Piece {
    pub(super) key: u64,
    pub(super) start: u64,
    pub(super) len: u32,
    pub(super) set: SetId,
}

impl Piece {
    /// The pieces that cover a range: one, or several if it is longer than 4 G.
    pub(super) fn cover(key: u64, range: Range<u64>, set: SetId) -> impl Iterator<Item = Self> {
        let end = range.end;
        range.step_by(u32::MAX as usize).map(move |start| Self {
            key,
            start,
            len: (end - start).min(u32::MAX.into()) as u32,
            set,
        })
    }

    fn end(&self) -> u64 {
        self.start + u64::from(self.len)
    }
}

/// The pieces that cover the position of the sweep, as their ends and sets. The nearest end is on top.
#[derive(Default)]
struct Covering(BinaryHeap<Reverse<(u64, SetId)>>);

impl Covering {
    fn add(&mut self, piece: &Piece) {
        self.0.push(Reverse((piece.end(), piece.set)));
    }

    fn nearest_end(&self) -> Option<u64> {
        self.0.peek().map(|&Reverse((end, _))| end)
    }

    fn drop_those_ending_by(&mut self, position: u64) {
        while self.nearest_end().is_some_and(|end| end <= position) {
            self.0.pop();
        }
    }

    /// The set of all states that have any of the pieces.
    fn union(&self, sets: &mut Sets, work: &Budget) -> Result<SetId, Limit> {
        let mut ranges = Vec::new();
        for &Reverse((_, set)) in &self.0 {
            ranges.extend_from_slice(sets[set].ranges());
        }
        work.spend(2 * ranges.len())?;
        sets.id(ranges.into_iter().collect())
    }
}

/// Reports each range that pieces cover, with the union of their sets.
pub(super) fn sweep(
    mut pieces: Vec<Piece>,
    sets: &mut Sets,
    work: &Budget,
    mut report: impl FnMut(Range<u64>, SetId),
) -> Result<(), Limit> {
    pieces.sort_unstable();
    let mut rest = pieces.iter().peekable();
    let mut covering = Covering::default();
    while let Some(first) = rest.next() {
        // Most pieces overlap no other, and need no heap.
        let overlaps_next = rest
            .peek()
            .is_some_and(|next| next.key == first.key && next.start < first.end());
        if !overlaps_next {
            report(first.start..first.end(), first.set);
            continue;
        }
        let mut at = first.start;
        covering.add(first);
        loop {
            while let Some(piece) = rest.next_if(|next| next.key == first.key && next.start == at) {
                covering.add(piece);
            }
            let Some(nearest_end) = covering.nearest_end() else {
                break;
            };
            let end = match rest.peek() {
                Some(next) if next.key == first.key => next.start.min(nearest_end),
                _ => nearest_end,
            };
            report(at..end, covering.union(sets, work)?);
            at = end;
            covering.drop_those_ending_by(at);
        }
    }
    Ok(())
}

#[test]
fn pieces_with_one_key_are_cut_where_they_overlap() {
    let mut sets = Sets::new(RANGES);
    let [a, b, both] =
        [0..1, 1..2, 0..2].map(|states| sets.id([states].into_iter().collect()).unwrap());
    let pieces = [(0, 4..10, b), (1, 0..5, b), (0, 0..6, a)]
        .into_iter()
        .flat_map(|(key, range, set)| Piece::cover(key, range, set))
        .collect();
    let mut parts = Vec::new();
    let work = Budget::new(RANGES);
    sweep(pieces, &mut sets, &work, |range, set| {
        parts.push((range, set))
    })
    .unwrap();
    assert!(parts == [(0..4, a), (4..6, both), (6..10, b), (0..5, b)]);
}
