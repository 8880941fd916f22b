//! `size`, `stored`, `exclusive` and reclaim, from the bytes that each set of subvolumes holds.

use super::usage::Usage;
use crate::forest::{
    Caveat, Forest, Freed, Guess, HolderSet, Ix, Reclaim, SharingBuilder, VisitGroup,
};
use crate::limit::{Budget, Limit};
use crate::units::Total;

const WORK: Limit = Limit::new(500_000_000, "steps between its subvolumes");
const UNKNOWN: Caveat = Caveat::widening("a tree block is lost, and may name any extent");

/// `holders` are all objects in preorder, which is how `usage` numbers them.
pub(super) fn install(forest: &mut Forest, holders: &[Ix], usage: &Usage) -> Result<(), Limit> {
    let mut numbers = vec![0; holders.len()];
    (0..)
        .zip(holders)
        .for_each(|(number, ix)| numbers[ix.get()] = number);
    let parents = Vec::from_iter(
        holders
            .iter()
            .map(|&ix| forest[ix].parent.map(|parent| numbers[parent.get()])),
    );
    let lost = usage
        .losses
        .iter()
        .flat_map(|&(_, set)| usage.sets[set].ranges());
    let harmed: HolderSet = lost.cloned().collect();

    let figures = sizes(usage, holders.len())
        .into_iter()
        .zip(fresh_bytes(usage, &parents)?);
    for (number, (size, fresh)) in (0..).zip(figures) {
        let size = (!harmed.contains(number)).then(|| size.saturated());
        let stored = match parents[number as usize] {
            None => size,
            Some(parent) => size
                .filter(|_| !harmed.contains(parent))
                .map(|_| fresh.saturated()),
        };
        forest.set_sizes(holders[number as usize], size, stored);
    }

    let mut sharing = SharingBuilder::default();
    holders.iter().for_each(|&ix| sharing.enrol(ix));
    for (set, bytes) in usage.groups() {
        sharing.add(set, Some(bytes.saturated()));
    }
    sharing.install(forest);
    if usage.losses.is_empty() {
        return Ok(());
    }

    for (loss, set) in &usage.losses {
        forest.report_harm(
            loss,
            usage.sets[*set]
                .iter()
                .map(|number| holders[number as usize]),
        );
    }
    holders
        .iter()
        .for_each(|&ix| forest.set_exclusive(ix, None));
    if let Some(found) = forest.capabilities.reclaim.take() {
        forest.capabilities.reclaim = Some(Box::new(Damaged {
            found,
            numbers,
            harmed,
        }));
    }
    Ok(())
}

/// By holder: all that it holds.
fn sizes(usage: &Usage, holders: usize) -> Vec<Total> {
    // By holder: the bytes whose run starts there, and those whose run has ended.
    let mut steps = vec![[Total(0); 2]; holders + 1];
    for (set, bytes) in usage.groups() {
        for run in set.ranges() {
            steps[run.start as usize][0] += bytes;
            steps[run.end as usize][1] += bytes;
        }
    }
    let sums = steps[..holders].iter().scan(0, |sum, [started, ended]| {
        *sum = *sum + started.0 - ended.0;
        Some(Total(*sum))
    });
    sums.collect()
}

/// By holder that has a parent: what it holds and its parent does not.
fn fresh_bytes(usage: &Usage, parents: &[Option<u32>]) -> Result<Vec<Total>, Limit> {
    // Inside a run, only a holder whose parent is not the one before it can lack its parent.
    let is_fork =
        |&number: &u32| parents[number as usize].is_some_and(|parent| parent + 1 != number);
    let forks = Vec::from_iter((0..parents.len() as u32).filter(is_fork));
    let work = Budget::new(WORK);
    let mut fresh = vec![Total(0); parents.len()];
    for (set, bytes) in usage.groups() {
        for run in set.ranges() {
            let inner = forks.partition_point(|&fork| fork <= run.start)
                ..forks.partition_point(|&fork| fork < run.end);
            work.spend(inner.len())?;
            for &number in forks[inner].iter().chain([&run.start]) {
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
        let harmed = set
            .iter()
            .filter(|ix| self.harmed.contains(self.numbers[ix.get()]))
            .count();
        let unknown = Freed::unknown(UNKNOWN);
        match harmed {
            0 => Freed {
                at_most: found.at_most,
                ..unknown
            },
            _ if harmed
                == self
                    .harmed
                    .ranges()
                    .iter()
                    .map(|run| run.len())
                    .sum::<usize>() =>
            {
                Freed {
                    at_least: found.at_least,
                    ..unknown
                }
            }
            _ => unknown,
        }
    }

    fn holders(&self, forest: &Forest) -> Vec<Option<Ix>> {
        self.found.holders(forest)
    }

    fn groups(&self, forest: &Forest, guess: Guess, visit: &mut VisitGroup) -> bool {
        self.found
            .groups(forest, guess, &mut |runs, bytes| match guess {
                Guess::Likely => visit(runs, bytes),
                Guess::Cautious => {
                    let all: HolderSet = runs.iter().chain(self.harmed.ranges()).cloned().collect();
                    visit(all.ranges(), bytes);
                }
            });
        false
    }
}
