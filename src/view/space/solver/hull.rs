//! The price per snapshot at which the best set crosses the size.

use super::sweep::Sweep;
use super::{Problem, count};
use crate::cancel::Cancel;

/// `bytes` for each `snapshots`.
#[derive(Clone, Copy)]
pub(super) struct Price {
    pub(super) bytes: i128,
    pub(super) snapshots: i128,
}

impl Price {
    /// What a set frees beyond its price, times `snapshots`.
    pub(super) fn gain(self, bytes: i128, count: usize) -> i128 {
        bytes * self.snapshots - self.bytes * count as i128
    }
}

/// Two sets that are both best at one price.
pub(super) struct Crossing {
    pub(super) short: Vec<bool>,
    pub(super) enough: Vec<bool>,
    pub(super) price: Price,
    /// Any set that frees the size has this many snapshots, if no group was widened.
    pub(super) least_count: usize,
}

struct Point {
    set: Vec<bool>,
    count: usize,
    /// Of the widened groups.
    bytes: i128,
}

/// Tries the price of the chord between two sets, until no set lies above that chord.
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
            let further = ((size - short.bytes) * price.snapshots + price.bytes - 1) / price.bytes;
            return Some(Crossing {
                least_count: short.count + further as usize,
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

/// Option `n` of the sweep is that snapshot `n - 1` survives; option 0 is the start of the row.
fn best_at(problem: &Problem, price: Price, sweep: &mut Sweep) -> Point {
    let mut previous_survivor = Vec::with_capacity(problem.len);
    sweep.restart(0);
    for snapshot in 0..problem.len {
        let (option, value) = sweep.best();
        previous_survivor.push(option as u32);
        for group in problem.ending_in(snapshot..snapshot + 1) {
            sweep.add_up_to(
                group.span.start as usize,
                i128::from(group.bytes) * price.snapshots,
            );
        }
        sweep.offer(value + price.bytes);
    }
    let (mut option, value) = sweep.best();
    let mut set = vec![true; problem.len];
    while let Some(survivor) = option.checked_sub(1) {
        set[survivor] = false;
        option = previous_survivor[survivor] as usize;
    }
    let count = count(&set);
    let bytes = (value - price.bytes * (problem.len - count) as i128) / price.snapshots;
    Point { set, count, bytes }
}
