//! The sharing index: reclaim for every format that knows who holds each unit of storage.
//!
//! Units with the same holders are one group, so memory follows the number of distinct sets of
//! holders. Deleting a set frees the groups whose holders all lie in it. That is a subset query, and
//! the groups are filed under their first holder, so that it looks only at those which start in the set.
//!
//! Take the holders `mon` (0), `tue` (1) and a live disk (2), with five units of 1 MiB:
//!
//! | first holder | holders of the group | units |
//! |--------------|----------------------|-------|
//! | `mon`        | `0..1`               | 1     |
//! | `mon`        | `0..2`               | 3     |
//! | `tue`        | `1..3`               | 1     |
//!
//! Deleting `mon` frees 1 MiB, which is its `exclusive`. Deleting `tue` frees nothing. Deleting both
//! frees 4 MiB, and the live disk still holds the last unit.

use std::cmp::Ordering;

use foldhash::HashMap;

use super::{Caveat, Freed, Guess, HolderSet, Reclaim, VisitGroup};
use crate::forest::{Forest, Ix, Kind};
use crate::units::{Bytes, Total};

const NOT_DELETABLE: Caveat = Caveat::widening(
    "the source does not tell what deleting a volume, or another such object, frees",
);
const DAMAGED: Caveat = Caveat::widening("damage hides a part of what these hold");

/// The size of a group.
#[derive(Clone, Copy, Default)]
struct Weight {
    known: Total,
    /// Whether the group has a unit whose size could not be read.
    has_unknown: bool,
}

impl Weight {
    fn exact(self) -> Option<Bytes> {
        if self.has_unknown {
            return None;
        }
        Some(self.known.saturated())
    }
}

struct Group {
    holders: HolderSet,
    weight: Weight,
}

/// The index while a reader fills it.
#[derive(Default)]
pub(crate) struct SharingBuilder {
    /// By number. `None` for a holder that only keeps units alive, as a live disk does.
    holders: Vec<Option<Ix>>,
    groups: HashMap<HolderSet, Weight>,
}

impl SharingBuilder {
    /// The number that the next holder gets. Holders are to be enrolled in order of descent.
    pub(crate) fn next_number(&self) -> u32 {
        self.holders.len() as u32
    }

    /// Gives a holder the next number. For an object that is never enrolled, reclaim is unknown.
    pub(crate) fn enrol(&mut self, object: impl Into<Option<Ix>>) {
        self.holders.push(object.into());
    }

    /// Adds units that exactly these `holders` hold. `None` stands for a size that could not be read.
    pub(crate) fn add(&mut self, holders: &HolderSet, bytes: Option<Bytes>) {
        let weight = match self.groups.get_mut(holders) {
            Some(weight) => weight,
            None => self.groups.entry(holders.clone()).or_default(),
        };
        match bytes {
            Some(bytes) => weight.known += bytes,
            None => weight.has_unknown = true,
        }
    }

    /// Gives the forest its reclaim capability, and each enrolled object its `exclusive`.
    pub(crate) fn install(self, forest: &mut Forest) {
        let mut numbers = vec![None; forest.len()];
        for (number, &holder) in (0..).zip(&self.holders) {
            if let Some(ix) = holder {
                numbers[ix.get()] = Some(number);
                forest.set_exclusive(ix, Some(Bytes::new(0)));
            }
        }
        let mut by_first_holder: Vec<Vec<Group>> = Vec::new();
        by_first_holder.resize_with(self.holders.len(), Vec::new);
        // A map has no fixed order, and a plan must come out the same each time.
        let mut groups = Vec::from_iter(self.groups);
        groups.sort_unstable_by(|(a, _), (b, _)| compare_ranges(a, b));
        for (holders, weight) in groups {
            let Some(first) = holders.iter().next() else {
                continue;
            };
            let has_one_holder = holders.iter().nth(1).is_none();
            if has_one_holder && let Some(ix) = self.holders[first as usize] {
                forest.set_exclusive(ix, weight.exact());
            }
            by_first_holder[first as usize].push(Group { holders, weight });
        }
        forest.capabilities.reclaim = Some(Box::new(Sharing {
            holders: self.holders,
            numbers,
            by_first_holder,
        }));
    }
}

/// Orders sets lexicographically by their ranges.
fn compare_ranges(a: &HolderSet, b: &HolderSet) -> Ordering {
    let a_ends = a.ranges().iter().map(|range| [range.start, range.end]);
    let b_ends = b.ranges().iter().map(|range| [range.start, range.end]);
    a_ends.cmp(b_ends)
}

/// The finished index.
struct Sharing {
    /// By number.
    holders: Vec<Option<Ix>>,
    /// By object: its number as a holder, if it was enrolled.
    numbers: Vec<Option<u32>>,
    by_first_holder: Vec<Vec<Group>>,
}

impl Sharing {
    /// The size of all groups that have no holder outside `deleted`.
    fn weight_within(&self, deleted: &HolderSet) -> Weight {
        let mut sum = Weight::default();
        for number in deleted.iter() {
            for group in &self.by_first_holder[number as usize] {
                if deleted.includes(&group.holders) {
                    sum.known += group.weight.known;
                    sum.has_unknown |= group.weight.has_unknown;
                }
            }
        }
        sum
    }
}

impl Reclaim for Sharing {
    fn holders(&self, _: &Forest) -> Vec<Option<Ix>> {
        self.holders.clone()
    }

    fn groups(&self, _: &Forest, _: Guess, visit: &mut VisitGroup) -> bool {
        let mut is_certain = true;
        for group in self.by_first_holder.iter().flatten() {
            visit(group.holders.ranges(), group.weight.known);
            is_certain &= !group.weight.has_unknown;
        }
        is_certain
    }

    fn freed(&self, forest: &Forest, set: &[Ix]) -> Freed {
        let deleted: HolderSet = set
            .iter()
            .filter_map(|ix| self.numbers[ix.get()])
            .map(|number| number..number + 1)
            .collect();
        let weight = self.weight_within(&deleted);
        let mut freed = Freed::exactly(weight.known);
        for &ix in set {
            if self.numbers[ix.get()].is_none() {
                freed = freed + Freed::unknown(why_not_enrolled(forest, ix));
            }
        }
        if weight.has_unknown {
            freed = freed + Freed::unknown(DAMAGED);
        }
        freed
    }
}

/// A dated snapshot is one that a user could delete, so it is left out only through damage.
fn why_not_enrolled(forest: &Forest, ix: Ix) -> Caveat {
    if forest[ix].kind == Kind::Snapshot && forest[ix].created.is_some() {
        DAMAGED
    } else {
        NOT_DELETABLE
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::Conventions;
    use crate::forest::{Draft, Object};

    /// Eight snapshots, of which the last only keeps units alive. A unit is a mask and a size.
    fn forest(units: &[(u8, Option<u64>)]) -> Forest {
        let (mut draft, mut sharing) = (Draft::default(), SharingBuilder::default());
        for number in 0..8 {
            let ix = draft.push("", "", Object::new(Kind::Snapshot));
            sharing.enrol((number < 7).then_some(ix));
        }
        for &(mask, size) in units {
            sharing.add(
                &(0..8)
                    .filter(|bit| mask >> bit & 1 == 1)
                    .map(|bit| bit..bit + 1)
                    .collect(),
                size.map(Bytes::new),
            );
        }
        let mut forest = draft.link(Conventions::PLAIN);
        sharing.install(&mut forest);
        forest
    }

    fn freed(forest: &Forest, mask: u8) -> Freed {
        let set: Vec<_> = forest
            .indices()
            .filter(|ix| mask >> ix.get() & 1 == 1)
            .collect();
        forest
            .capabilities
            .reclaim
            .as_ref()
            .unwrap()
            .freed(forest, &set)
    }

    #[test]
    fn every_set_frees_the_units_that_it_alone_holds() {
        let mut rng = fastrand::Rng::with_seed(1);
        let units: Vec<_> = (0..500)
            .map(|_| (rng.u8(1..), Some(rng.u64(..1000))))
            .collect();
        let forest = forest(&units);
        for set in 0..128 {
            let expected: u64 = units
                .iter()
                .filter(|(mask, _)| mask & !set == 0)
                .filter_map(|unit| unit.1)
                .sum();
            assert_eq!(freed(&forest, set), Freed::exactly(Bytes::new(expected)));
            if set.count_ones() == 1 {
                assert_eq!(
                    forest[Ix::new(set.ilog2() as usize)].exclusive,
                    Some(Bytes::new(expected))
                );
            }
        }
    }

    #[test]
    fn only_sums_that_include_something_unknown_are_open() {
        let forest = forest(&[(0b1, Some(5)), (0b11, None), (0b1000_0000, Some(9))]);
        assert_eq!(
            [0b1, 0b11, 0b1000_0001, 0b1000_0000].map(|set| freed(&forest, set).to_string()),
            ["5 B", "at least 5 B", "at least 5 B", "unknown"]
        );
    }
}
