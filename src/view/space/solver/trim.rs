//! Sparing snapshots from a set that frees more than it has to.

use std::ops::Range;

use super::Problem;

/// More than any sum of bytes.
const NEVER: i128 = i128::MAX / 4;

/// Spares the snapshot that costs the fewest bytes, again and again, while `size` is still freed.
pub(super) fn spare_cheapest(problem: &Problem, mut set: Vec<bool>, size: i128) -> Vec<bool> {
    let groups: Vec<_> = problem.freed_by(&set).collect();
    let mut surplus = groups
        .iter()
        .map(|group| i128::from(group.bytes))
        .sum::<i128>()
        - size;
    // Each run of holders, by its start, with the number of its group.
    let mut runs: Vec<(Range<u32>, u32)> = Vec::new();
    let mut rises = vec![0; set.len() + 1];
    for (number, group) in (0..).zip(&groups) {
        for run in problem.holders(group) {
            runs.push((run.clone(), number));
            rises[run.start as usize] += i128::from(group.bytes);
            rises[run.end as usize] -= i128::from(group.bytes);
        }
    }
    runs.sort_by_key(|(run, _)| run.start);
    let mut cost = 0;
    let mut costs = Minima::new(set.iter().zip(rises).map(|(&goes, rise)| {
        cost += rise;
        if goes { cost } else { NEVER }
    }));
    // The run that reaches furthest is the least here.
    let mut reaches = Minima::new(runs.iter().map(|(run, _)| -i128::from(run.end)));
    let mut is_lost = vec![false; groups.len()];

    while let (spared, cost) = costs.least_before(set.len())
        && cost <= surplus
    {
        surplus -= cost;
        set[spared] = false;
        costs.add(spared..spared + 1, NEVER);
        let started = runs.partition_point(|(run, _)| run.start as usize <= spared);
        while let (run, reach) = reaches.least_before(started)
            && -reach > spared as i128
        {
            reaches.add(run..run + 1, NEVER);
            let number = runs[run].1 as usize;
            if !std::mem::replace(&mut is_lost[number], true) {
                for run in problem.holders(groups[number]) {
                    costs.add(
                        run.start as usize..run.end as usize,
                        -i128::from(groups[number].bytes),
                    );
                }
            }
        }
    }
    set
}

/// Numbers to which one can add by the range, and of which one can find the least.
///
/// It is a complete binary tree. A node holds the least number below it, less that of its parent.
struct Minima {
    nodes: Vec<i128>,
    leaves: usize,
}

impl Minima {
    fn new(numbers: impl ExactSizeIterator<Item = i128>) -> Self {
        let leaves = (numbers.len() + 1).next_power_of_two();
        let mut nodes = vec![0; leaves];
        nodes.extend(numbers);
        nodes.resize(2 * leaves, NEVER);
        let mut minima = Self { nodes, leaves };
        (1..leaves).rev().for_each(|node| minima.lift(node));
        minima
    }

    fn lift(&mut self, node: usize) {
        let least = self.nodes[2 * node].min(self.nodes[2 * node + 1]);
        self.nodes[2 * node] -= least;
        self.nodes[2 * node + 1] -= least;
        self.nodes[node] += least;
    }

    fn add(&mut self, range: Range<usize>, amount: i128) {
        self.add_before(range.end, amount);
        self.add_before(range.start, -amount);
    }

    fn add_before(&mut self, end: usize, amount: i128) {
        let mut node = self.leaves + end;
        while node > 1 {
            if node % 2 == 1 {
                self.nodes[node - 1] += amount;
            }
            node /= 2;
            self.lift(node);
        }
    }

    /// The position and the value of the least number before `end`; of equal ones, the last.
    fn least_before(&self, end: usize) -> (usize, i128) {
        let mut best = (self.leaves, NEVER);
        let mut above = self.nodes[1];
        for level in (0..self.leaves.ilog2()).rev() {
            let node = (self.leaves + end) >> level;
            if node % 2 == 1 && above + self.nodes[node - 1] <= best.1 {
                best = (node - 1, above + self.nodes[node - 1]);
            }
            above += self.nodes[node];
        }
        let (mut node, least) = best;
        while node < self.leaves {
            node = 2 * node + usize::from(self.nodes[2 * node + 1] == 0);
        }
        (node - self.leaves, least)
    }
}
