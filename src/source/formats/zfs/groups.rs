//! Who shares what in a dataset. A listing does not tell, so this plays the history through.
//!
//! What a snapshot has written, and does not hold alone, joins a queue. What dies after it is taken
//! from that queue: from the old end to be cautious, and from the new end to be likely.
//!
//! Say that `mon` and `tue` each write 10, and 10 die after `wed`. The cautious group is 10 held by
//! `mon` to `wed`. The likely one is 10 held by `tue` and `wed`.
//!
//! Where the running system has told the groups among some neighbours, those bytes are left out of
//! the play. The rest of what such a snapshot wrote waits, and joins the queue only after the last of
//! these neighbours. So each answer brings both guesses nearer to the truth, and they stay bounds.

use std::collections::VecDeque;

use super::chain::{Amount, Chain};
use super::dataset::Order;
use super::known::Known;
use crate::forest::{Guess, VisitGroup};
use crate::units::Total;

/// Bytes that one snapshot wrote, and that have not died yet.
#[derive(Clone, Copy)]
struct Cohort {
    /// `None` for the bytes from before the dataset's first snapshot, which no stretch frees.
    writer: Option<usize>,
    bytes: u128,
}

/// Visits only what each snapshot holds alone. It serves a dataset whose neighbours are in doubt.
pub(super) fn visit_exclusive(chain: Chain, visit: &mut VisitGroup) {
    for member in chain.dataset.snapshots.clone() {
        visit_group(member, member, chain.used(member).map_or(0, middle), visit);
    }
}

/// Visits the groups of a dataset whose rows are complete and in order. Returns whether every
/// snapshot that has a successor had the figures.
pub(super) fn visit_all(chain: Chain, known: &Known, guess: Guess, visit: &mut VisitGroup) -> bool {
    let all = chain.dataset.snapshots.clone();
    let inherited = chain.inherited(all.start);
    // Without `written`, what has died is only known to have been written since the start.
    let counts_falls = guess == Guess::Cautious
        && inherited.is_none()
        && !chain.is_clone()
        && chain.dataset.order == Order::Known;
    let mut queue = VecDeque::new();
    if let Some(inherited) = inherited {
        queue.push_back(Cohort {
            writer: None,
            bytes: middle(inherited),
        });
    }

    let mut waiting = VecDeque::new();
    let accounted_for = known.by_first_holder();

    let mut is_complete = true;
    for member in all.clone() {
        let used = chain.used(member);
        let own = used.map_or(0, middle);
        visit_group(member, member, own, visit);
        // The groups that end here are known from this writer on. Without `used`, what a snapshot
        // wrote may also die with it.
        let mut known_from = if used.is_some() { member } else { member + 1 };
        let mut known_dying = own;
        if let Some(ending) = known.ending_at(member) {
            known_from = ending.from;
            for (first, &bytes) in (ending.from..).zip(&ending.bytes) {
                visit_group(first, member, bytes, visit);
                known_dying += bytes;
            }
        }
        let (Some(written), Some(died)) = (chain.written(member), chain.died_after(member)) else {
            is_complete &= !chain.has(member + 1);
            if counts_falls && let Some(fall) = chain.fall_after(member) {
                visit_group(all.start, member, middle(fall).saturating_sub(own), visit);
            }
            continue;
        };
        let known_born = own + accounted_for.get(&member).unwrap_or(&0);
        waiting.push_back(Cohort {
            writer: Some(member),
            bytes: middle(written).saturating_sub(known_born),
        });
        while let Some(cohort) = waiting.pop_front_if(|cohort| cohort.writer < Some(known_from)) {
            queue.push_back(cohort);
        }
        let dying = middle(died).saturating_sub(known_dying);
        take_dying(&mut queue, dying, member, guess, visit);
    }
    is_complete
}

/// Takes `dying` bytes out of the queue. Each part is a group, held from its writer to `last_holder`.
fn take_dying(
    queue: &mut VecDeque<Cohort>,
    mut dying: u128,
    last_holder: usize,
    guess: Guess,
    visit: &mut VisitGroup,
) {
    while dying > 0 {
        let next = match guess {
            Guess::Cautious => queue.front_mut(),
            Guess::Likely => queue.back_mut(),
        };
        let Some(cohort) = next else {
            return;
        };
        let taken = dying.min(cohort.bytes);
        if let Some(writer) = cohort.writer {
            visit_group(writer, last_holder, taken, visit);
        }
        dying -= taken;
        cohort.bytes -= taken;
        if cohort.bytes == 0 {
            match guess {
                Guess::Cautious => queue.pop_front(),
                Guess::Likely => queue.pop_back(),
            };
        }
    }
}

/// Visits the bytes that the snapshots from `first` to `last` hold, unless there are none.
fn visit_group(first: usize, last: usize, bytes: u128, visit: &mut VisitGroup) {
    if bytes > 0 {
        let holders = first as u32..last as u32 + 1;
        visit(std::slice::from_ref(&holders), Total(bytes));
    }
}

fn middle(amount: Amount) -> u128 {
    amount.low.midpoint(amount.high).max(0).unsigned_abs()
}
