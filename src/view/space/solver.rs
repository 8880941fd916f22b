//! The fewest snapshots that free a size.
//!
//! Snapshots lie in a row, and a group of bytes is freed once all its holders are gone. Most groups
//! are held by a stretch of neighbours; the others are *widened* to the stretch around their holders.
//!
//! 1. `hull` pays each survivor a price, and finds the price at which the best set crosses the size.
//!    That gives a set just short of it, a set that reaches it, and a bound on any plan.
//! 2. `trim` spares snapshots from those sets for as long as the size is still reached.
//! 3. Unless that meets the bound, `parts` finds the best set of each count for each part of the row,
//!    and `knapsack` combines them.

mod hull;
mod knapsack;
mod parts;
mod problem;
mod sweep;
mod trim;

pub(super) use problem::Problem;

use crate::cancel::Cancel;

pub(super) struct Solution {
    /// By snapshot: whether it goes. Each one that does holds a group that is freed.
    pub(super) set: Vec<bool>,
    pub(super) bytes: i128,
    pub(super) is_proven: bool,
}

fn count(set: &[bool]) -> usize {
    set.iter().filter(|&&goes| goes).count()
}

/// The least number up to `most` that is enough, given that `most` is and that more never hurts.
pub(super) fn least_enough(most: usize, is_enough: impl Fn(usize) -> bool) -> usize {
    let mut open = 0..most;
    while !open.is_empty() {
        let middle = open.start.midpoint(open.end);
        open = if is_enough(middle) {
            open.start..middle
        } else {
            middle + 1..open.end
        };
    }
    open.start
}

/// `size` is at most the problem's total. Returns `None` once `cancel` is set.
pub(super) fn solve(problem: &Problem, size: i128, cancel: &Cancel) -> Option<Solution> {
    let solution = |set: Vec<bool>, is_proven| {
        Some(Solution {
            bytes: problem.bytes(&set),
            set: problem.needed_of(&set),
            is_proven,
        })
    };
    if size <= 0 {
        return solution(vec![false; problem.len], true);
    }
    let crossing = hull::crossing(problem, size, cancel)?;
    let filled_up = |len: usize| -> Vec<bool> {
        let both = crossing.short.iter().zip(&crossing.enough).enumerate();
        both.map(|(at, (&short, &enough))| short || enough && at < len)
            .collect()
    };
    let filled = filled_up(least_enough(problem.len, |len| {
        problem.bytes(&filled_up(len)) >= size
    }));
    let least = if problem.is_widened {
        1
    } else {
        crossing.least_count
    };
    let everything = problem.is_widened.then(|| vec![true; problem.len]);
    let mut best = crossing.enough.clone();
    for start in [filled, crossing.enough].into_iter().chain(everything) {
        if count(&best) > least && !cancel.is_set() {
            let trimmed = trim::spare_cheapest(problem, start, size);
            best = std::cmp::min_by_key(best, trimmed, |set| count(set));
        }
    }
    if count(&best) <= least {
        return solution(best, true);
    }

    let parts = parts::tabulate(problem, count(&best) - 1, cancel)?;
    let search = knapsack::fewest(&parts, size, count(&best) - 1, crossing.price);
    if let Some(counts) = &search.counts {
        best.fill(false);
        parts
            .iter()
            .zip(counts)
            .for_each(|(part, &count)| part.choose(count, &mut best));
    }
    let is_proven =
        search.is_complete && parts.iter().all(|part| part.is_exact_below(count(&best)));
    solution(best, is_proven)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_problem(rng: &mut fastrand::Rng, len: usize, has_gaps: bool) -> Problem {
        let mut builder = Problem::builder(len);
        for _ in 0..rng.usize(1..3 * len) {
            let first = rng.u32(..len as u32);
            let holders = first..(first + rng.u32(1..7)).min(len as u32);
            let holders: Vec<u32> = holders
                .filter(|&at| at == first || !has_gaps || rng.u8(..4) > 0)
                .collect();
            builder.add(
                holders.into_iter().map(|at| at..at + 1),
                rng.u64(1..100) << rng.choice([0, 0, 4]).unwrap(),
            );
        }
        builder.finish()
    }

    #[test]
    fn no_subset_is_smaller() {
        for seed in 0..400 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let len = rng.usize(1..12);
            let problem = random_problem(&mut rng, len, seed % 3 == 0);
            let subsets: Vec<_> = (0..1u32 << len)
                .map(|mask| {
                    (
                        mask.count_ones(),
                        problem.bytes(&Vec::from_iter((0..len).map(|at| mask >> at & 1 == 1))),
                    )
                })
                .collect();
            for size in (0..8).map(|_| rng.i128(0..=problem.total())) {
                let least = subsets
                    .iter()
                    .filter(|(_, bytes)| *bytes >= size)
                    .map(|(count, _)| *count)
                    .min();
                let Solution {
                    set,
                    bytes,
                    is_proven,
                } = solve(&problem, size, &Cancel::default()).unwrap();
                assert_eq!(
                    (Some(count(&set) as u32), bytes >= size, is_proven),
                    (least, true, true),
                    "seed {seed}, size {size}"
                );
            }
        }
    }

    #[test]
    fn abandoned_work_ends() {
        let problem = random_problem(&mut fastrand::Rng::with_seed(1), 100, false);
        let cancelled = Cancel::default();
        cancelled.set();
        assert!(solve(&problem, problem.total() / 2, &cancelled).is_none());
    }
}
