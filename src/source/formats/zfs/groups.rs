//! Who shares what in a dataset. A listing does not tell, so this plays the history through.
//!
//! What a snapshot has written, and does not hold alone, joins a queue. What dies after it is taken
//! from that queue: from the old end to be cautious, and from the new end to be likely.

use std::collections::VecDeque;

use super::chain::{Amount, Chain};
use super::order::Order;
use crate::forest::{Guess, VisitGroup};
use crate::units::Total;

fn middle(amount: Amount) -> u128 {
    amount.low.midpoint(amount.high).max(0).unsigned_abs()
}

/// `is_trusted` tells whether neighbours in the listing are neighbours in the dataset. Returns
/// whether every snapshot that has a successor had the figures.
pub(super) fn visit(chain: Chain, is_trusted: bool, guess: Guess, visit: &mut VisitGroup) -> bool {
    let all = chain.dataset.snapshots.clone();
    let mut add = |first: usize, last: usize, bytes: u128| {
        if bytes > 0 {
            visit(
                std::slice::from_ref(&(first as u32..last as u32 + 1)),
                Total(bytes),
            );
        }
    };
    // Bytes that are alive, by the snapshot that wrote them; `None` for those from before the first.
    let mut queue: VecDeque<(Option<usize>, u128)> = VecDeque::new();
    let inherited = chain.referenced(all.start).zip(chain.written(all.start));
    queue.extend(inherited.map(|(all, new)| (None, middle(all - new))));
    let mut is_complete = is_trusted;
    for member in all.clone() {
        let used = chain.used(member);
        let own = used.map_or(0, middle);
        add(member, member, own);
        if !is_trusted {
            continue;
        }
        let Some((written, died)) = chain.written(member).zip(chain.died_after(member)) else {
            is_complete &= member + 1 == all.end && chain.dataset.volume.is_none();
            // Without `written`, what has died is only known to have been written since the start.
            let fall = chain.referenced(member).zip(chain.referenced(member + 1));
            let has_start =
                !chain.is_clone() && chain.dataset.order == Order::Known && inherited.is_none();
            if let Some((before, after)) = fall.filter(|_| has_start && guess == Guess::Cautious) {
                add(
                    all.start,
                    member,
                    middle(before - after).saturating_sub(own),
                );
            }
            continue;
        };
        let born = (Some(member), middle(written).saturating_sub(own));
        // Without `used`, what a snapshot wrote may also die with it.
        queue.extend(used.is_none().then_some(born));
        let mut dying = middle(died).saturating_sub(own);
        while dying > 0
            && let Some((birth, alive)) = if guess == Guess::Cautious {
                queue.front_mut()
            } else {
                queue.back_mut()
            }
        {
            let taken = dying.min(*alive);
            birth.iter().for_each(|&birth| add(birth, member, taken));
            dying -= taken;
            *alive -= taken;
            match guess {
                _ if *alive > 0 => {}
                Guess::Cautious => _ = queue.pop_front(),
                Guess::Likely => _ = queue.pop_back(),
            }
        }
        queue.extend(used.map(|_| born));
    }
    is_complete
}
