//! What destroying snapshots would free, from a listing alone.
//!
//! A block is born in one snapshot's `written` and is referenced until it dies. Destroying the run
//! `i..=j` frees the blocks that are born in it and dead by its successor `j+1`:
//!
//! - At least all born in `i..=j+1` less all that `j+1` references, and at least each `used`.
//! - At most all that die in the run: what `i` references and what is born after it, less what
//!   `j+1` references.
//!
//! The two differ by the blocks that `i` has from before, so they meet at the oldest snapshot.

use std::ops::Range;
use std::sync::Arc;

use super::Listing;
use crate::forest::{Forest, Freed, Ix, Kind, Reclaim};
use crate::units::{Bytes, Total};

const COMPLETE: &str = "this holds if the listing leaves out no snapshot of the dataset";
const RANGE: &str = "a listing cannot tell how much of a run's data older snapshots still hold";
const NO_ORIGINS: &str =
    "the listing has no origin, so clones, which keep their origin's data, go unseen";
const CLONE: &str = "one is the origin of a clone: it cannot be destroyed while that exists, and counts for nothing in the lower bound";
const ROUNDED: &str = "the sizes are rounded, so the bounds are widened by half a percent";
const NO_FIGURES: &str =
    "tighter bounds need used, written and referenced, of the run and of what follows it";
const DAMAGED: &str =
    "rows are missing or contradict each other, so only the sum of used is certain";
const VOLUME: &str = "a listing does not tell what destroying a dataset frees";

/// Sums that allow for rounding, each way.
#[derive(Clone, Copy)]
struct Sum {
    low: u128,
    high: u128,
}

impl Listing {
    fn sum(&self, figures: impl Iterator<Item = Option<Bytes>>) -> Option<Sum> {
        let Total(total) = figures.sum::<Option<Total>>()?;
        let slack = if self.is_rounded {
            total.div_ceil(200)
        } else {
            0
        };
        Some(Sum {
            low: total - slack,
            high: total + slack,
        })
    }

    /// The bounds for a run of one dataset, as if none of it had a clone.
    fn plain_run(&self, forest: &Forest, run: Range<usize>) -> Freed {
        let (first, next) = (Ix::new(run.start), Ix::new(run.end));
        let used = run.clone().map(|index| forest[Ix::new(index)].exclusive);
        let bounds = |low, high: Option<u128>, notes: &[&'static str]| Freed {
            at_least: Total(low),
            at_most: high.map(Total),
            notes: notes.into(),
        };
        if let Some(used) = self.sum(used.clone()).filter(|_| run.len() == 1) {
            return bounds(used.low, Some(used.high), &[]);
        }
        let used = self.sum(used.flatten().map(Some)).map_or(0, |sum| sum.low);
        if self.has_lost_rows {
            return bounds(used, None, &[DAMAGED]);
        }

        let is_own = |ix: Ix| ix.get() < forest.len() && forest.scope(ix) == forest.scope(first);
        let all = self.sum([self.used_by_snapshots(forest, first)].into_iter());
        let is_all = (run.start == 0 || !is_own(Ix::new(run.start - 1)))
            && is_own(next)
            && forest[next].kind == Kind::Volume;
        let written = |from: usize| (from..=run.end).map(|index| self.extras[index].written);
        let figures = is_own(next).then(|| {
            let (born, kept) = (
                self.sum(written(run.start))?,
                self.sum([forest[next].size].into_iter())?,
            );
            let seen = self.sum(written(run.start + 1).chain([forest[first].size]))?;
            Some((
                born.low.saturating_sub(kept.high),
                seen.high.checked_sub(kept.low),
            ))
        });
        match (figures.flatten(), all) {
            (_, Some(all)) if is_all => bounds(all.low, Some(all.high), &[COMPLETE]),
            (Some((low, Some(high))), _) if low.max(used) <= high => {
                let is_oldest = self.extras[run.start].written == forest[first].size;
                bounds(
                    low.max(used),
                    Some(high),
                    if is_oldest {
                        &[COMPLETE]
                    } else {
                        &[RANGE, COMPLETE]
                    },
                )
            }
            (Some(_), _) => bounds(used, None, &[DAMAGED]),
            (None, all) => bounds(used, all.map(|all| all.high.max(used)), &[NO_FIGURES]),
        }
    }

    fn run(&self, forest: &Forest, run: Range<usize>) -> Freed {
        let whole = self.plain_run(forest, run.clone());
        let origins: Vec<usize> = self.origins.range(run.clone()).copied().collect();
        if origins.is_empty() {
            return whole;
        }
        // An origin stays, so for certain only the stretches between origins go.
        let starts = [run.start]
            .into_iter()
            .chain(origins.iter().map(|origin| origin + 1));
        let stretches = starts
            .zip(origins.iter().copied().chain([run.end]))
            .filter(|(start, end)| start < end);
        let at_least: Total = stretches
            .map(|(start, end)| self.plain_run(forest, start..end).at_least)
            .sum();
        Freed {
            at_least,
            at_most: whole.at_most.filter(|&at_most| at_most >= at_least),
            notes: [&[CLONE], &whole.notes[..]].concat(),
        }
    }
}

impl Reclaim for Arc<Listing> {
    fn freed(&self, forest: &Forest, set: &[Ix]) -> Freed {
        let (mut snapshots, volumes): (Vec<Ix>, Vec<Ix>) = set
            .iter()
            .partition(|&&ix| forest[ix].kind == Kind::Snapshot);
        snapshots.sort_unstable();
        // A block is held by neighbours only, so separate runs share none that they could free.
        let runs = snapshots
            .chunk_by(|&a, &b| a.get() + 1 == b.get() && forest.scope(a) == forest.scope(b));
        let parts = runs.map(|run| self.run(forest, run[0].get()..run[0].get() + run.len()));
        let mut freed = parts
            .chain(volumes.first().map(|_| Freed::unknown(VOLUME)))
            .fold(Freed::exactly(Total(0)), |sum, part| sum + part);
        freed.notes.extend(
            [
                (!self.shows_origins, NO_ORIGINS),
                (self.is_rounded, ROUNDED),
            ]
            .into_iter()
            .filter_map(|(holds, note)| holds.then_some(note)),
        );
        freed
    }
}

#[cfg(test)]
mod tests {
    use std::fmt::Write;

    use super::super::notation::Notation;
    use super::super::{build, listing};
    use super::*;

    /// The snapshots are 0 to 7, and the volume is 8.
    const VOLUME_AT: usize = 8;

    /// A block's size, and the chain members that reference it. A clone's older blocks start at -1.
    type Block = (u64, std::ops::RangeInclusive<i32>);

    fn total(blocks: &[Block], test: impl Fn(&std::ops::RangeInclusive<i32>) -> bool) -> u64 {
        blocks
            .iter()
            .filter(|(_, life)| test(life))
            .map(|(size, _)| size)
            .sum()
    }

    fn three_digits(bytes: u64) -> String {
        let power = bytes.checked_ilog2().unwrap_or(0) / 10;
        let value = bytes as f64 / f64::from(1 << (10 * power));
        format!(
            "{value:.*}{}",
            2 - (value.log10() as usize).min(2),
            &"BKMG"[power as usize..][..1]
        )
    }

    /// The forest of the listing that ZFS would print.
    fn listed(blocks: &[Block], origin: Option<i32>, spell: fn(u64) -> String) -> Forest {
        let mut text = "NAME  USED  REFER  WRITTEN  ORIGIN\n".to_owned();
        for at in 0..=VOLUME_AT as i32 {
            let name = if at < VOLUME_AT as i32 {
                format!("a@{at}")
            } else {
                "a".into()
            };
            let figures = [
                total(blocks, |life| *life == (at..=at)),
                total(blocks, |life| life.contains(&at)),
                total(blocks, |life| *life.start() == at),
            ];
            _ = writeln!(text, "{name}  {}  -", figures.map(spell).join("  "));
        }
        text.extend(origin.map(|at| format!("clone  0  0  0  a@{at}\n")));
        build::forest(
            listing::read(text.as_bytes(), Notation::Table).unwrap(),
            true,
        )
    }

    #[test]
    fn the_truth_lies_between_the_bounds() {
        for seed in 0..240 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (is_clone, is_rounded, origin) = (
                seed % 4 == 1,
                seed % 5 == 4,
                (seed % 3 == 2).then(|| rng.i32(0..8)),
            );
            let mut block = || {
                let birth = rng.i32(-i32::from(is_clone)..=8);
                (rng.u64(1..1 << 30), birth..=rng.i32(birth..=8))
            };
            let blocks: Vec<Block> = (0..40).map(|_| block()).collect();
            let spell = if is_rounded {
                three_digits
            } else {
                |bytes: u64| bytes.to_string()
            };
            let forest = listed(&blocks, origin, spell);

            for mask in 1..1u32 << VOLUME_AT {
                let set: Vec<Ix> = (0..VOLUME_AT)
                    .filter(|bit| mask >> bit & 1 == 1)
                    .map(Ix::new)
                    .collect();
                let Freed {
                    at_least, at_most, ..
                } = forest
                    .capabilities
                    .reclaim
                    .as_ref()
                    .unwrap()
                    .freed(&forest, &set);
                let is_gone = |at: i32| at >= 0 && mask >> at & 1 == 1;
                // Whether the clone keeps its origin's blocks, or has overwritten them all.
                for kept in [origin, None] {
                    let truth = Total(
                        total(&blocks, |life| {
                            life.clone().all(|at| is_gone(at) && Some(at) != kept)
                        })
                        .into(),
                    );
                    assert!(
                        at_least <= truth && truth <= at_most.unwrap(),
                        "seed {seed}, mask {mask:b}"
                    );
                }
                let is_oldest_run = !is_clone && (mask + 1).is_power_of_two();
                if !is_rounded
                    && !origin.is_some_and(is_gone)
                    && (is_oldest_run || mask & mask >> 1 == 0)
                {
                    assert_eq!(Some(at_least), at_most, "seed {seed}, mask {mask:b}");
                }
            }
        }
    }
}
