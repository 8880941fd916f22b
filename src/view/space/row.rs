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

/// Some neighbours in the row.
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

impl Row {
    /// Whatever must go with one of the `candidates` is among them too.
    pub(super) fn of(forest: &Forest, holders: &[Option<Ix>], candidates: &[Ix]) -> Self {
        let mut is_candidate = vec![false; forest.len()];
        for ix in candidates {
            is_candidate[ix.get()] = true;
        }
        let mut snapshots = Vec::new();
        let mut places: Vec<Places> = vec![0..0; forest.len()];
        let mut place = |ix: Ix| {
            if is_candidate[ix.get()] && places[ix.get()].is_empty() {
                let start = snapshots.len() as u32;
                snapshots.extend(forest.bundles.around(&ix));
                for member in forest.bundles.around(&ix) {
                    places[member.get()] = start..snapshots.len() as u32;
                }
            }
            places[ix.get()].clone()
        };

        let mut numbered = Vec::with_capacity(holders.len());
        for (number, holder) in (0..).zip(holders) {
            numbered.push(Holder {
                places: holder.map_or(0..0, &mut place),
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
            let outer = place(nesting.outer);
            if !outer.is_empty() {
                insides
                    .entry(outer.start)
                    .or_default()
                    .push(place(nesting.inner));
            }
        }
        Self {
            snapshots,
            holders: numbered,
            insides,
        }
    }

    /// Fills `places` with all that must go to free a group that has these holders, in ascending order.
    /// Returns false if one of them may not go.
    pub(super) fn locate(&self, holders: &[Range<u32>], places: &mut Vec<Places>) -> bool {
        places.clear();
        for run in holders {
            let mut number = run.start;
            while number < run.end {
                let first = &self.holders[number as usize];
                if first.places.is_empty() {
                    return false;
                }
                number = first.in_step_until.min(run.end);
                places.push(first.places.start..self.holders[number as usize - 1].places.end);
            }
        }
        if !self.insides.is_empty() {
            self.add_insides(places);
        }
        places.sort_unstable_by_key(|some| some.start);
        true
    }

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
