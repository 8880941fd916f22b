//! The fewest snapshots that free a size, found by Lagrangian relaxation.
//!
//! Snapshots lie in a row, and a group of bytes is freed once all its holders are gone. The task is
//! to minimise the number of snapshots removed, under the constraint that they free the size.
//!
//! 1. `hull` relaxes the constraint. It charges a *price* for each snapshot removed (the Lagrange
//!    multiplier, inverted) and maximises the bytes freed less the charge, which `sweep` does in
//!    linear time. The price at which the best set crosses the size gives a set that is just short, a
//!    set that is enough, and a lower bound on the count of any plan.
//! 2. `trim` is the primal heuristic. It spares snapshots from such sets while the size is still freed.
//! 3. If a duality gap remains between that result and the bound, `parts` tabulates the best set of
//!    each count for each independent part of the row, and `knapsack` combines the tables.
//!
//! Take this row, and a size of 6:
//!
//! ```text
//! snapshot   a     b     c  d  e
//! group     [4]   [3]   [  18   ]
//! ```
//!
//! At a price of 6, removing nothing and removing `c d e` are equally good, and nothing is better. So
//! a plan has at least 6 / 6 = 1 snapshot. Trimming `c d e` spares none, which leaves a gap between 1
//! and 3. Step 3 closes it: `a b` frees 7, and no single snapshot frees 6. For a size of 20, step 1
//! finds `a c d e` and a bound of 4, and the other steps have nothing to do.
//!
//! The sweep needs each group's holders to be neighbours, as they mostly are. Any other group is
//! *widened*: the sweep takes it to be held by all snapshots from its first holder to its last. The
//! bound of step 1 is void then, and only trying `subsets` can prove a count.

mod hull;
mod knapsack;
mod minima;
mod parts;
mod problem;
mod subsets;
mod sweep;
mod trim;

pub(super) use problem::Problem;

use crate::cancel::Cancel;
use hull::Crossing;
use knapsack::Search;

pub(super) struct Solution {
    /// By snapshot: whether it goes. Each one that does holds a group that is freed.
    pub(super) set: Vec<bool>,
    pub(super) bytes: i128,
    /// Whether it is proven that no smaller set frees the size.
    pub(super) is_proven: bool,
}

impl Solution {
    fn of(problem: &Problem, set: &[bool], is_proven: bool) -> Self {
        Self {
            bytes: problem.bytes(set),
            set: problem.needed_of(set),
            is_proven,
        }
    }
}

/// How many snapshots a set removes.
fn count(set: &[bool]) -> usize {
    set.iter().filter(|&&goes| goes).count()
}

/// Bisects for the least number up to `most` that is enough. `most` must be enough, and so must
/// every number above one that is.
pub(super) fn least_enough(most: usize, mut is_enough: impl FnMut(usize) -> bool) -> usize {
    let mut open = 0..most;
    while !open.is_empty() {
        let middle = open.start.midpoint(open.end);
        if is_enough(middle) {
            open.end = middle;
        } else {
            open.start = middle + 1;
        }
    }
    open.start
}

/// Finds a set of as few snapshots as it can that frees `size`, which is at most the problem's total.
/// Returns `None` once `cancel` is set.
pub(super) fn solve(problem: &Problem, size: i128, cancel: &Cancel) -> Option<Solution> {
    if size <= 0 {
        return Some(Solution::of(problem, &vec![false; problem.len], true));
    }
    let crossing = hull::crossing(problem, size, cancel)?;
    let price = crossing.price;
    let lower_bound = if problem.is_widened {
        1
    } else {
        crossing.least_count
    };

    let mut best = crossing.enough.clone();
    for start in sets_to_trim(problem, crossing, size) {
        if count(&best) <= lower_bound || cancel.is_set() {
            break;
        }
        let trimmed = trim::spare_cheapest(problem, start, size);
        if count(&trimmed) < count(&best) {
            best = trimmed;
        }
    }
    if count(&best) <= lower_bound {
        return Some(Solution::of(problem, &best, true));
    }

    let one_fewer = count(&best) - 1;
    let parts = parts::tabulate(problem, one_fewer, cancel)?;
    let search = knapsack::fewest(&parts, size, one_fewer, price);
    if let Search::Found(counts) = &search {
        best.fill(false);
        for (part, &count) in parts.iter().zip(counts) {
            part.choose(count, &mut best);
        }
    }
    let best_count = count(&best);
    let are_tables_exact = parts.iter().all(|part| part.is_exact_below(best_count));
    let is_proven = are_tables_exact && search != Search::OutOfSteps;
    Some(Solution::of(problem, &best, is_proven))
}

/// The sets from which trimming starts. Each of them frees `size`.
fn sets_to_trim(problem: &Problem, crossing: Crossing, size: i128) -> Vec<Vec<bool>> {
    let end = least_enough(problem.len, |end| {
        problem.bytes(&crossing.filled_up_to(end)) >= size
    });
    let mut sets = vec![crossing.filled_up_to(end), crossing.enough];
    if problem.is_widened {
        // The relaxation overrates what a widened group costs, and may have passed over a good one.
        sets.push(vec![true; problem.len]);
    }
    sets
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
    fn the_example_of_the_overview_has_a_gap_for_one_size_and_none_for_the_other() {
        let mut builder = Problem::builder(5);
        for (holders, bytes) in [(0..1, 4), (1..2, 3), (2..5, 18)] {
            builder.add(std::iter::once(holders), bytes);
        }
        let problem = builder.finish();
        let cancel = Cancel::default();
        for (size, price, bound, set) in [
            (6, 6, 1, [true, true, false, false, false]),
            (20, 4, 4, [true, false, true, true, true]),
        ] {
            let crossing = hull::crossing(&problem, size, &cancel).unwrap();
            assert_eq!(crossing.price.bytes, price * crossing.price.snapshots);
            assert_eq!(crossing.least_count, bound);
            let solution = solve(&problem, size, &cancel).unwrap();
            assert_eq!(solution.set, set);
            assert!(solution.is_proven);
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
