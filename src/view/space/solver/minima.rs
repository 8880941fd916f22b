//! A segment tree: numbers to which one can add by the range, and of which one can find the least.
//!
//! It is a complete binary tree in an array, with the root at 1. A node stores the least number below
//! it, less the least below its parent. The sum along a path from the root is then a true value, and
//! adding to a node adds to its whole subtree.
//!
//! ```text
//! root            2
//!             1       0
//! leaves    2   0   0   5      for the numbers 5, 3, 2 and 7
//! ```

use std::ops::Range;

/// More than any sum of bytes. Adding it to a number takes that number out of the search.
pub(super) const NEVER: i128 = i128::MAX / 4;

/// The least of some numbers, and where it is.
pub(super) struct Least {
    pub(super) position: usize,
    pub(super) value: i128,
}

pub(super) struct Minima {
    nodes: Vec<i128>,
    leaves: usize,
}

impl Minima {
    pub(super) fn new(numbers: impl ExactSizeIterator<Item = i128>) -> Self {
        let leaves = (numbers.len() + 1).next_power_of_two();
        let mut nodes = vec![0; leaves];
        nodes.extend(numbers);
        nodes.resize(2 * leaves, NEVER);
        let mut minima = Self { nodes, leaves };
        for node in (1..leaves).rev() {
            minima.lift(node);
        }
        minima
    }

    /// Moves what both children of a node have in common up into the node.
    fn lift(&mut self, node: usize) {
        let least = self.nodes[2 * node].min(self.nodes[2 * node + 1]);
        self.nodes[2 * node] -= least;
        self.nodes[2 * node + 1] -= least;
        self.nodes[node] += least;
    }

    /// Adds `amount` to each number in a range of positions.
    pub(super) fn add(&mut self, range: Range<usize>, amount: i128) {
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

    /// Finds the least number before the position `end`. Of equal numbers, it takes the last.
    pub(super) fn least_before(&self, end: usize) -> Least {
        // The subtrees to the left of the path down to `end` cover exactly the positions before it.
        let mut best_node = self.leaves;
        let mut value = NEVER;
        let mut above = self.nodes[1];
        for level in (0..self.leaves.ilog2()).rev() {
            let node = (self.leaves + end) >> level;
            if node % 2 == 1 && above + self.nodes[node - 1] <= value {
                best_node = node - 1;
                value = above + self.nodes[node - 1];
            }
            above += self.nodes[node];
        }
        // A child that stores 0 has its parent's least number.
        while best_node < self.leaves {
            let is_on_the_right = self.nodes[2 * best_node + 1] == 0;
            best_node = 2 * best_node + usize::from(is_on_the_right);
        }
        Least {
            position: best_node - self.leaves,
            value,
        }
    }
}
