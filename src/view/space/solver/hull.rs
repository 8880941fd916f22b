//! The Lagrangian dual: the search for the price per snapshot at which the best set crosses the size.
//!
//! Plot every set as a point, with its count across and its bytes upwards. The set that is best at a
//! price is a corner of the upper convex hull of those points. The search keeps one corner below the
//! size and one that reaches it, and tries the slope of the chord between them as the next price (the
//! chord method of Eisner and Severance). Once no set lies above the chord, it is an edge of the hull,
//! and the count at which it reaches the size is a lower bound for any plan.
//!
//! With the solver's example and a size of 20:
//!
//! | short    | enough    | price | best set at that price         |
//! |----------|-----------|-------|--------------------------------|
//! | 0 for 0  | 5 for 25  | 5     | `c d e`, 3 for 18: short       |
//! | 3 for 18 | 5 for 25  | 3.5   | `a c d e`, 4 for 22: enough    |
//! | 3 for 18 | 4 for 22  | 4     | none above the chord           |
//!
//! That edge reaches 20 at a count of 3.5, so any plan has at least 4 snapshots.

use super::sweep::Sweep;
use super::{Problem, count};
use crate::cancel::Cancel;

/// A price per snapshot, as the exact fraction `bytes / snapshots`.
#[derive(Clone, Copy)]
pub(super) struct Price {
    pub(super) bytes: i128,
    pub(super) snapshots: i128,
}

impl Price {
    /// What `count` snapshots that free `bytes` gain beyond their price. The result is scaled by
    /// `snapshots`, which keeps it whole.
    pub(super) fn gain(self, bytes: i128, count: usize) -> i128 {
        bytes * self.snapshots - self.bytes * count as i128
    }

    /// How many snapshots it takes to free `bytes` at this rate, rounded up.
    fn count_for(self, bytes: i128) -> usize {
        ((bytes * self.snapshots + self.bytes - 1) / self.bytes) as usize
    }
}

/// The edge of the hull that crosses the size: two sets that are both best at one price.
pub(super) struct Crossing {
    pub(super) short: Vec<bool>,
    pub(super) enough: Vec<bool>,
    pub(super) price: Price,
    /// Any set that frees the size has this many snapshots, if no group was widened.
    pub(super) least_count: usize,
}

impl Crossing {
    /// The short set, together with what the other set has before the position `end`.
    pub(super) fn filled_up_to(&self, end: usize) -> Vec<bool> {
        let mut set = self.short.clone();
        for (goes, &is_in_enough) in set[..end].iter_mut().zip(&self.enough) {
            *goes |= is_in_enough;
        }
        set
    }
}

/// A set, with its place in the plot.
struct Point {
    set: Vec<bool>,
    count: usize,
    /// What it frees if every group is widened.
    bytes: i128,
}

/// Finds the edge of the hull that crosses `size`. Returns `None` once `cancel` is set.
pub(super) fn crossing(problem: &Problem, size: i128, cancel: &Cancel) -> Option<Crossing> {
    let mut short = Point {
        set: vec![false; problem.len],
        count: 0,
        bytes: 0,
    };
    let mut enough = Point {
        set: vec![true; problem.len],
        count: problem.len,
        bytes: problem.total(),
    };
    let mut sweep = Sweep::default();
    while !cancel.is_set() {
        let price = Price {
            bytes: enough.bytes - short.bytes,
            snapshots: (enough.count - short.count) as i128,
        };
        let best = best_at(problem, price, &mut sweep);
        if price.gain(best.bytes, best.count) <= price.gain(short.bytes, short.count) {
            return Some(Crossing {
                least_count: short.count + price.count_for(size - short.bytes),
                short: short.set,
                enough: enough.set,
                price,
            });
        }
        if best.bytes >= size {
            enough = best;
        } else {
            short = best;
        }
    }
    None
}

/// Solves the relaxed problem: finds the set with the highest gain at a price.
///
/// Paying the price to each survivor is the same as charging it for each snapshot that goes. Option
/// `n` of the sweep is that snapshot `n - 1` is the latest survivor, and option 0 that none is.
fn best_at(problem: &Problem, price: Price, sweep: &mut Sweep) -> Point {
    // By snapshot: the best option before it, should it survive.
    let mut option_before = Vec::with_capacity(problem.len);
    sweep.restart(0);
    for snapshot in 0..problem.len {
        let before = sweep.best();
        option_before.push(before.option);
        for group in problem.ending_in(snapshot..snapshot + 1) {
            let scaled_bytes = i128::from(group.bytes) * price.snapshots;
            sweep.add_up_to(group.span.start as usize, scaled_bytes);
        }
        sweep.offer(before.value + price.bytes);
    }

    let best = sweep.best();
    let mut set = vec![true; problem.len];
    let mut option = best.option;
    while option > 0 {
        let survivor = option as usize - 1;
        set[survivor] = false;
        option = option_before[survivor];
    }
    let count = count(&set);
    let paid_to_survivors = price.bytes * (problem.len - count) as i128;
    let bytes = (best.value - paid_to_survivors) / price.snapshots;
    Point { set, count, bytes }
}
