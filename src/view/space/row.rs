//! Laying the snapshots that may go in a row for the solver, so that those which must go together do.
//!
//! The solver knows only groups of bytes, each of which is freed once all its holders are gone. So a
//! group is told to have more holders than it has: whatever must go with them. Say that `a` and `b`
//! are a bundle, and `b` and `c` hold 5 GiB. To the solver, all three hold that. It then finds no use
//! in removing `b` without `a`, and counts them as the two that they are.
//!
//! The members of a bundle are put side by side, since the solver is exact for neighbours.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashSet;

use crate::forest::{Forest, Ix};

/// The positions of some neighbours in the row.
type Places = Range<u32>;

pub(super) struct Row {
    pub(super) snapshots: Vec<Ix>,
    /// By the number that each has in the source's groups.
    holders: Vec<Holder>,
    /// By the first place of a bundle or snapshot: what lies inside it, and must go first.
    insides: BTreeMap<u32, Vec<Places>>,
}

#[derive(Clone)]
struct Holder {
    /// Its own place, or those of its bundle. It has none if it may not go.
    places: Places,
    /// The holders from this one up to that number lie in the row in their order, without a gap.
    in_step_until: u32,
}

/// The row while snapshots are put into it.
struct Layout<'a> {
    forest: &'a Forest,
    /// By object.
    is_candidate: Vec<bool>,
    snapshots: Vec<Ix>,
    /// By object: its places, which are empty until it has been put into the row.
    places: Vec<Places>,
}

impl<'a> Layout<'a> {
    fn new(forest: &'a Forest, candidates: &[Ix]) -> Self {
        let mut is_candidate = vec![false; forest.len()];
        for ix in candidates {
            is_candidate[ix.get()] = true;
        }
        Self {
            forest,
            is_candidate,
            snapshots: Vec::new(),
            places: vec![0..0; forest.len()],
        }
    }

    /// Appends a candidate with its bundle, unless it is in the row already. Returns the bundle's places,
    /// or none for an object that may not go.
    fn place(&mut self, ix: Ix) -> Places {
        if self.is_candidate[ix.get()] && self.places[ix.get()].is_empty() {
            let bundle = self.forest.bundles.around(&ix);
            let start = self.snapshots.len() as u32;
            self.snapshots.extend(bundle);
            for member in bundle {
                self.places[member.get()] = start..self.snapshots.len() as u32;
            }
        }
        self.places[ix.get()].clone()
    }
}

impl Row {
    /// Lays the `candidates` in a row, in the order of `holders`. Whatever must go with a candidate has to
    /// be a candidate too.
    pub(super) fn of(forest: &Forest, holders: &[Option<Ix>], candidates: &[Ix]) -> Self {
        let mut layout = Layout::new(forest, candidates);
        let mut numbered = Vec::with_capacity(holders.len());
        for (number, &holder) in (0..).zip(holders) {
            let places = match holder {
                Some(ix) => layout.place(ix),
                None => 0..0,
            };
            numbered.push(Holder {
                places,
                in_step_until: number + 1,
            });
        }
        for number in (1..numbered.len()).rev() {
            let next = numbered[number].clone();
            let holder = &mut numbered[number - 1];
            let is_in_step = next.places.start == holder.places.end || next.places == holder.places;
            if is_in_step && !next.places.is_empty() {
                holder.in_step_until = next.in_step_until;
            }
        }
        let mut insides: BTreeMap<u32, Vec<Places>> = BTreeMap::new();
        for nesting in &forest.nestings {
            let outer = layout.place(nesting.outer);
            if !outer.is_empty() {
                let inner = layout.place(nesting.inner);
                insides.entry(outer.start).or_default().push(inner);
            }
        }
        Self {
            snapshots: layout.snapshots,
            holders: numbered,
            insides,
        }
    }

    /// The snapshots that a set of the solver removes.
    pub(super) fn snapshots_in(&self, set: &[bool]) -> Vec<Ix> {
        let mut snapshots = Vec::new();
        for (&ix, &goes) in self.snapshots.iter().zip(set) {
            if goes {
                snapshots.push(ix);
            }
        }
        snapshots
    }

    /// Fills `places` with all that must go to free a group that has these holders, in ascending order.
    /// Returns false if one of them may not go.
    pub(super) fn locate(&self, holders: &[Range<u32>], places: &mut Vec<Places>) -> bool {
        places.clear();
        for range in holders {
            let mut number = range.start;
            while number < range.end {
                let first = &self.holders[number as usize];
                if first.places.is_empty() {
                    return false;
                }
                number = first.in_step_until.min(range.end);
                places.push(first.places.start..self.holders[number as usize - 1].places.end);
            }
        }
        if !self.insides.is_empty() {
            self.add_insides(places);
        }
        places.sort_unstable_by_key(|some| some.start);
        true
    }

    /// Adds all that lies inside `places`, and all that lies inside that in turn.
    fn add_insides(&self, places: &mut Vec<Places>) {
        let mut opened = HashSet::default();
        let mut next = 0;
        while let Some(some) = places.get(next).cloned() {
            for (outer, inside) in self.insides.range(some) {
                if opened.insert(outer) {
                    places.extend_from_slice(inside);
                }
            }
            next += 1;
        }
    }
}
