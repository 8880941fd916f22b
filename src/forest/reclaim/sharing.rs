//! The sharing index: reclaim for every format that knows who holds each unit of storage.
//!
//! Units with the same holders are one group, so memory follows the number of distinct sets of
//! holders. Deleting a set frees the groups whose holders all lie in it.

use foldhash::HashMap;

use super::{Caveat, Freed, Guess, HolderSet, Reclaim, VisitGroup};
use crate::forest::{Forest, Ix, Kind};
use crate::units::{Bytes, Total};

const NOT_DELETABLE: Caveat = Caveat::widening(
    "the source does not tell what deleting a volume, or another such object, frees",
);
const DAMAGED: Caveat = Caveat::widening("damage hides a part of what these hold");

#[derive(Clone, Copy, Default)]
struct Weight {
    known: Total,
    has_unknown: bool,
}

/// The index while a reader fills it.
#[derive(Default)]
pub(crate) struct SharingBuilder {
    /// By number. `None` for a holder that only keeps units alive, as a live disk does.
    holders: Vec<Option<Ix>>,
    groups: HashMap<HolderSet, Weight>,
}

impl SharingBuilder {
    /// The number that the next holder gets. Enrol them in order of descent.
    pub(crate) fn next_number(&self) -> u32 {
        self.holders.len() as u32
    }

    /// For an object that is never enrolled, reclaim is unknown.
    pub(crate) fn enrol(&mut self, object: impl Into<Option<Ix>>) {
        self.holders.push(object.into());
    }

    /// Adds units that exactly these hold. `None` stands for a size that could not be read.
    pub(crate) fn add(&mut self, holders: &HolderSet, bytes: Option<Bytes>) {
        let weight = match self.groups.get_mut(holders) {
            Some(weight) => weight,
            None => self.groups.entry(holders.clone()).or_default(),
        };
        weight.known += bytes.map_or(Total(0), Total::from);
        weight.has_unknown |= bytes.is_none();
    }

    /// Gives the forest its reclaim capability, and each enrolled object its `exclusive`.
    pub(crate) fn install(self, forest: &mut Forest) {
        let mut numbers = vec![None; forest.len()];
        for (number, ix) in (0..)
            .zip(&self.holders)
            .filter_map(|(number, ix)| Some((number, (*ix)?)))
        {
            numbers[ix.get()] = Some(number);
            forest.objects[ix.get()].exclusive = Some(Bytes::new(0));
        }
        let mut by_first_holder = vec![Vec::new(); self.holders.len()];
        // A map has no fixed order, and a plan must come out the same each time.
        let mut groups = Vec::from_iter(self.groups);
        groups.sort_unstable_by(|(a, _), (b, _)| {
            a.ranges().iter().map(ends).cmp(b.ranges().iter().map(ends))
        });
        for (holders, weight) in groups {
            let Some(first) = holders.iter().next() else {
                continue;
            };
            if let (None, Some(ix)) = (holders.iter().nth(1), self.holders[first as usize]) {
                forest.objects[ix.get()].exclusive =
                    (!weight.has_unknown).then(|| weight.known.saturated());
            }
            by_first_holder[first as usize].push((holders, weight));
        }
        forest.capabilities.reclaim = Some(Box::new(Sharing {
            holders: self.holders,
            numbers,
            by_first_holder,
        }));
    }
}

fn ends(run: &std::ops::Range<u32>) -> [u32; 2] {
    [run.start, run.end]
}

struct Sharing {
    holders: Vec<Option<Ix>>,
    /// By object.
    numbers: Vec<Option<u32>>,
    by_first_holder: Vec<Vec<(HolderSet, Weight)>>,
}

impl Reclaim for Sharing {
    fn holders(&self, _: &Forest) -> Vec<Option<Ix>> {
        self.holders.clone()
    }

    fn groups(&self, _: &Forest, _: Guess, visit: &mut VisitGroup) -> bool {
        let groups = self.by_first_holder.iter().flatten();
        groups.fold(true, |is_certain, (holders, weight)| {
            visit(holders.ranges(), weight.known);
            is_certain && !weight.has_unknown
        })
    }

    fn freed(&self, forest: &Forest, set: &[Ix]) -> Freed {
        let deleted: HolderSet = set
            .iter()
            .filter_map(|ix| self.numbers[ix.get()])
            .map(|number| number..number + 1)
            .collect();
        let is_deleted = |run: &std::ops::Range<u32>| {
            let around = deleted
                .ranges()
                .get(deleted.ranges().partition_point(|gone| gone.end < run.end));
            around.is_some_and(|gone| gone.start <= run.start)
        };
        let candidates = deleted
            .iter()
            .flat_map(|number| &self.by_first_holder[number as usize]);
        let (mut bytes, mut is_damaged) = (Total(0), false);
        for (_, weight) in candidates.filter(|(holders, _)| holders.ranges().iter().all(is_deleted))
        {
            bytes += weight.known;
            is_damaged |= weight.has_unknown;
        }
        // A dated snapshot is one that a user could delete, so it is left out only through damage.
        let outsiders = set
            .iter()
            .filter(|ix| self.numbers[ix.get()].is_none())
            .map(|&ix| match forest[ix] {
                object if object.kind == Kind::Snapshot && object.created.is_some() => DAMAGED,
                _ => NOT_DELETABLE,
            });
        outsiders
            .chain(is_damaged.then_some(DAMAGED))
            .map(Freed::unknown)
            .fold(Freed::exactly(bytes), |sum, part| sum + part)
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
