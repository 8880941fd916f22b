//! The primal heuristic: greedily sparing snapshots from a set that frees more than it has to.
//!
//! The *cost* of sparing a snapshot is the bytes of the groups that it holds and the set still frees.
//! The cheapest snapshot is spared again and again, while the surplus pays for it. Its groups are
//! then lost, which makes their other holders cheaper.
//!
//! In the solver's example, all five snapshots free 25, which is 5 more than a size of 20. Sparing
//! `b` costs 3. The next cheapest is `a` at 4, and only 2 are left, so the result is `a c d e`.

use std::ops::Range;

use super::minima::{Minima, NEVER};
use super::problem::{Group, Problem};

/// Returns `set` without the snapshots that the greedy rule can spare while `size` is still freed.
pub(super) fn spare_cheapest(problem: &Problem, mut set: Vec<bool>, size: i128) -> Vec<bool> {
    let groups: Vec<&Group> = problem.freed_by(&set).collect();
    let freed: i128 = groups.iter().map(|group| i128::from(group.bytes)).sum();
    let mut surplus = freed - size;
    let mut costs = initial_costs(problem, &groups, &set);
    let mut still_freed = StillFreed::of(problem, &groups);
    loop {
        let cheapest = costs.least_before(set.len());
        if cheapest.value > surplus {
            return set;
        }
        let spared = cheapest.position;
        surplus -= cheapest.value;
        set[spared] = false;
        costs.add(spared..spared + 1, NEVER);
        still_freed.lose_all_held_by(spared, |number| {
            let lost = groups[number];
            for range in problem.holders(lost) {
                let holders = range.start as usize..range.end as usize;
                costs.add(holders, -i128::from(lost.bytes));
            }
        });
    }
}

/// The cost of sparing each snapshot of `set`, which frees `groups`.
fn initial_costs(problem: &Problem, groups: &[&Group], set: &[bool]) -> Minima {
    // Each number is first the difference from the one before it.
    let mut costs = vec![0; set.len() + 1];
    for group in groups {
        for range in problem.holders(group) {
            costs[range.start as usize] += i128::from(group.bytes);
            costs[range.end as usize] -= i128::from(group.bytes);
        }
    }
    costs.truncate(set.len());
    let mut sum = 0;
    for (cost, &goes) in costs.iter_mut().zip(set) {
        sum += *cost;
        *cost = if goes { sum } else { NEVER };
    }
    Minima::new(costs.into_iter())
}

/// One range of a group's holders.
struct HolderRange {
    holders: Range<u32>,
    group: u32,
}

/// The groups that are not lost yet, indexed for a stabbing query: which of them does a snapshot hold?
struct StillFreed {
    /// In the order of their starts.
    ranges: Vec<HolderRange>,
    /// The end of each range, negated, so that the least number belongs to the furthest end.
    negated_ends: Minima,
    /// By group.
    is_lost: Vec<bool>,
}

impl StillFreed {
    fn of(problem: &Problem, groups: &[&Group]) -> Self {
        let mut ranges = Vec::new();
        for (number, group) in (0..).zip(groups) {
            for holders in problem.holders(group) {
                ranges.push(HolderRange {
                    holders: holders.clone(),
                    group: number,
                });
            }
        }
        ranges.sort_by_key(|range| range.holders.start);
        Self {
            negated_ends: Minima::new(ranges.iter().map(|range| -i128::from(range.holders.end))),
            ranges,
            is_lost: vec![false; groups.len()],
        }
    }

    /// Takes out each group that `snapshot` holds, and tells `on_loss` its number.
    fn lose_all_held_by(&mut self, snapshot: usize, mut on_loss: impl FnMut(usize)) {
        let started = self
            .ranges
            .partition_point(|range| range.holders.start as usize <= snapshot);
        loop {
            let furthest = self.negated_ends.least_before(started);
            if -furthest.value <= snapshot as i128 {
                return;
            }
            let position = furthest.position;
            self.negated_ends.add(position..position + 1, NEVER);
            let group = self.ranges[position].group as usize;
            if !self.is_lost[group] {
                self.is_lost[group] = true;
                on_loss(group);
            }
        }
    }
}
