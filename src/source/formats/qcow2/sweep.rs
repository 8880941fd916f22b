//! Laying stretches over each other, to learn which states have each part.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::limit::{Budget, Limit};
use crate::source::toolkit::sets::{SetId, Sets};

pub(super) const RUNS: Limit = Limit::new(1 << 23, "runs of snapshots that share clusters");

/// A stretch that a set of states has. Only pieces with equal keys overlap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Piece {
    pub(super) key: u64,
    pub(super) start: u64,
    pub(super) len: u32,
    pub(super) set: SetId,
}

impl Piece {
    /// One piece, or several for a range of more than 4 G.
    pub(super) fn cover(key: u64, range: Range<u64>, set: SetId) -> impl Iterator<Item = Self> {
        let end = range.end;
        range.step_by(u32::MAX as usize).map(move |start| Self {
            key,
            start,
            len: (end - start).min(u32::MAX.into()) as u32,
            set,
        })
    }
}

/// Reports each stretch that pieces cover, with the union of their sets.
pub(super) fn sweep(
    mut pieces: Vec<Piece>,
    sets: &mut Sets,
    work: &Budget,
    mut report: impl FnMut(Range<u64>, SetId),
) -> Result<(), Limit> {
    pieces.sort_unstable();
    let mut rest = pieces.iter().peekable();
    // The pieces that cover `at`, by their ends.
    let mut open = BinaryHeap::new();
    while let Some(first) = rest.next() {
        let (key, mut at) = (first.key, first.start);
        let end_of = |piece: &Piece| piece.start + u64::from(piece.len);
        if rest
            .peek()
            .is_none_or(|next| next.key != key || next.start >= end_of(first))
        {
            report(at..end_of(first), first.set);
            continue;
        }
        open.push(Reverse((end_of(first), first.set)));
        loop {
            while let Some(piece) = rest.next_if(|next| (next.key, next.start) == (key, at)) {
                open.push(Reverse((end_of(piece), piece.set)));
            }
            let Some(&Reverse((nearest_end, _))) = open.peek() else {
                break;
            };
            let end = rest
                .peek()
                .filter(|next| next.key == key)
                .map_or(nearest_end, |next| next.start.min(nearest_end));
            let runs: Vec<_> = open
                .iter()
                .flat_map(|&Reverse((_, set))| sets[set].ranges())
                .cloned()
                .collect();
            work.spend(2 * runs.len())?;
            report(at..end, sets.id(runs.into_iter().collect())?);
            at = end;
            while open.peek().is_some_and(|&Reverse((end, _))| end <= at) {
                open.pop();
            }
        }
    }
    Ok(())
}
