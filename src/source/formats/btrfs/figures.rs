//! `size`, `stored`, `exclusive` and reclaim, from the bytes that each set of subvolumes holds.

use super::usage::Usage;
use crate::forest::{
    Caveat, Forest, Freed, Guess, HolderSet, Ix, Reclaim, SharingBuilder, VisitGroup,
};
use crate::limit::{Budget, Limit};
use crate::units::Total;

const WORK: Limit = Limit::new(500_000_000, "steps between its subvolumes");
const UNKNOWN: Caveat = Caveat::widening("a tree block is lost, and may name any extent");

/// Sets the figures of every subvolume, and gives the forest its reclaim and the problems of its
/// trees. `holders` are all objects in preorder, which is how `usage` numbers them.
pub(super) fn install(forest: &mut Forest, holders: &[Ix], usage: &Usage) -> Result<(), Limit> {
    let mut numbers = vec![0; holders.len()];
    for (number, ix) in (0..).zip(holders) {
        numbers[ix.get()] = number;
    }
    let lost = usage
        .harms
        .iter()
        .flat_map(|harm| usage.sets[harm.holders].ranges());
    let harmed: HolderSet = lost.cloned().collect();
    set_sizes(forest, holders, &numbers, usage, &harmed)?;

    let mut sharing = SharingBuilder::default();
    for &ix in holders {
        sharing.enrol(ix);
    }
    for (set, bytes) in usage.groups() {
        sharing.add(set, Some(bytes.saturated()));
    }
    sharing.install(forest);
    if usage.harms.is_empty() {
        return Ok(());
    }

    for harm in &usage.harms {
        let harmed = usage.sets[harm.holders].iter();
        forest.report_harm(&harm.loss, harmed.map(|number| holders[number as usize]));
    }
    for &ix in holders {
        forest.set_exclusive(ix, None);
    }
    if let Some(found) = forest.capabilities.reclaim.take() {
        forest.capabilities.reclaim = Some(Box::new(Damaged {
            found,
            numbers,
            harmed,
        }));
    }
    Ok(())
}

/// `numbers` has the holder number of each object. A figure stays unknown if damage touches it.
fn set_sizes(
    forest: &mut Forest,
    holders: &[Ix],
    numbers: &[u32],
    usage: &Usage,
    harmed: &HolderSet,
) -> Result<(), Limit> {
    let mut parents = Vec::with_capacity(holders.len());
    for &ix in holders {
        parents.push(forest[ix].parent.map(|parent| numbers[parent.get()]));
    }
    let sizes = sizes(usage, holders.len());
    let fresh = fresh_bytes(usage, &parents)?;
    for (number, &ix) in holders.iter().enumerate() {
        if harmed.contains(number as u32) {
            forest.set_sizes(ix, None, None);
            continue;
        }
        let size = Some(sizes[number].saturated());
        let stored = match parents[number] {
            None => size,
            Some(parent) if harmed.contains(parent) => None,
            Some(_) => Some(fresh[number].saturated()),
        };
        forest.set_sizes(ix, size, stored);
    }
    Ok(())
}

/// Sums all that each holder holds, with a difference array: a range adds its bytes where it starts,
/// and takes them away where it ends.
fn sizes(usage: &Usage, holders: usize) -> Vec<Total> {
    let mut starting = vec![Total(0); holders + 1];
    let mut ending = vec![Total(0); holders + 1];
    for (set, bytes) in usage.groups() {
        for range in set.ranges() {
            starting[range.start as usize] += bytes;
            ending[range.end as usize] += bytes;
        }
    }
    let mut sizes = Vec::with_capacity(holders);
    let mut sum = 0;
    for number in 0..holders {
        sum = sum + starting[number].0 - ending[number].0;
        sizes.push(Total(sum));
    }
    sizes
}

/// Sums, for each holder that has a parent, what it holds and its parent does not.
fn fresh_bytes(usage: &Usage, parents: &[Option<u32>]) -> Result<Vec<Total>, Limit> {
    // Inside a range, only a holder whose parent is not the one before it can lack its parent.
    let mut forks = Vec::new();
    for (number, parent) in (0..).zip(parents) {
        if parent.is_some_and(|parent| parent + 1 != number) {
            forks.push(number);
        }
    }
    let work = Budget::new(WORK);
    let mut fresh = vec![Total(0); parents.len()];
    for (set, bytes) in usage.groups() {
        for range in set.ranges() {
            let first = forks.partition_point(|&fork| fork <= range.start);
            let end = forks.partition_point(|&fork| fork < range.end);
            work.spend(end - first)?;
            for &number in forks[first..end].iter().chain([&range.start]) {
                if parents[number as usize].is_some_and(|parent| !set.contains(parent)) {
                    fresh[number as usize] += bytes;
                }
            }
        }
    }
    Ok(fresh)
}

/// Reclaim where the harmed subvolumes hold more than was found, and nobody knows what.
struct Damaged {
    found: Box<dyn Reclaim>,
    /// By object.
    numbers: Vec<u32>,
    harmed: HolderSet,
}

impl Reclaim for Damaged {
    fn freed(&self, forest: &Forest, set: &[Ix]) -> Freed {
        let found = self.found.freed(forest, set);
        let harmed_in_set = set
            .iter()
            .filter(|ix| self.harmed.contains(self.numbers[ix.get()]))
            .count();
        let mut freed = Freed::unknown(UNKNOWN);
        if harmed_in_set == 0 {
            // What is hidden belongs to survivors, and can only keep more alive.
            freed.at_most = found.at_most;
        } else if harmed_in_set == self.harmed.iter().count() {
            // What is hidden goes with the set, and can only free more.
            freed.at_least = found.at_least;
        }
        freed
    }

    fn holders(&self, forest: &Forest) -> Vec<Option<Ix>> {
        self.found.holders(forest)
    }

    fn groups(&self, forest: &Forest, guess: Guess, visit: &mut VisitGroup) -> bool {
        self.found
            .groups(forest, guess, &mut |ranges, bytes| match guess {
                Guess::Likely => visit(ranges, bytes),
                Guess::Cautious => {
                    let all: HolderSet =
                        ranges.iter().chain(self.harmed.ranges()).cloned().collect();
                    visit(all.ranges(), bytes);
                }
            });
        false
    }
}
