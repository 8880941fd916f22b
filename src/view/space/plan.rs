//! What a retention policy, or a number of bytes to free, would remove.
//!
//! A plan first finds every reason to keep a snapshot, in `keeping`. Without a size, all others go.
//! With one, they are the candidates among which `target` chooses.

mod goal;
mod keeping;
mod shortfall;
#[cfg(test)]
mod tests;

pub(crate) use goal::Goal;
pub(super) use shortfall::Shortfall;

use super::marks::Estimate;
use super::notes::Note;
use super::review::Consequences;
use super::target::{self, Choice};
use crate::cancel::Cancel;
use crate::forest::{Ix, Reason, Reasons};
use crate::units::{Clock, Total};
use crate::view::{Query, View};
use keeping::Keeping;

/// A number below this, without a unit, was hardly meant as bytes.
const SMALLEST_BARE_SIZE: u64 = 1 << 20;

#[derive(Debug, thiserror::Error)]
pub(crate) enum NoPlan {
    #[error(
        "this format has no record of what snapshots share, so no plan can promise to free a size"
    )]
    NoReclaim,
    #[error("the planning was given up")]
    Abandoned,
}

pub(crate) struct Plan {
    /// Line by line, parents first.
    pub remove: Vec<Ix>,
    /// By object: why it stays. Empty for what goes, and for all that are no snapshots.
    reasons: Vec<Reasons>,
    pub estimate: Estimate,
    /// With a size to free: whether no plan removes fewer snapshots.
    pub is_optimal: Option<bool>,
    /// The notes from choosing. [`Self::all_notes`] has those about what was chosen too.
    pub notes: Vec<Note>,
}

impl Plan {
    /// Snapshots that fail `query` stay. The work ends early once `cancel` is set.
    pub(crate) fn of(
        view: &View,
        goal: &Goal,
        query: &Query,
        clock: &Clock,
        cancel: &Cancel,
    ) -> Result<Self, NoPlan> {
        let forest = &view.forest;
        let Keeping {
            mut reasons,
            mut notes,
        } = Keeping::of(view, &goal.policy, query, clock);
        let all = view.lines().all.iter().flat_map(|line| &line.snapshots);
        let mut remove = Vec::from_iter(all.copied().filter(|ix| reasons[ix.get()].is_empty()));

        let mut is_optimal = None;
        if let Some(typed) = goal.free {
            if !typed.has_unit && typed.bytes.get() < SMALLEST_BARE_SIZE {
                notes.push(Note::BareSize(typed.bytes));
            }
            let size = Total::from(typed.bytes);
            let reclaim = forest.capabilities.reclaim.as_deref();
            let reclaim = reclaim.ok_or(NoPlan::NoReclaim)?;
            let most = reclaim.freed(forest, &remove);
            let choice = if most.at_least < size {
                let shortfall = Shortfall::new(size, remove.len(), &most, &reasons);
                notes.insert(0, Note::OutOfReach(shortfall));
                notes.extend(most.why_inexact().map(Note::Caveat));
                Choice::default()
            } else if goal.oldest_first {
                target::oldest_first(forest, reclaim, &remove, size)
            } else {
                target::fewest(forest, reclaim, &remove, size, cancel).ok_or(NoPlan::Abandoned)?
            };
            is_optimal = Some(choice.is_proven);
            for ix in &remove {
                reasons[ix.get()].add(Reason::Unneeded);
            }
            for ix in &choice.remove {
                reasons[ix.get()] = Reasons::default();
            }
            remove.retain(|ix| reasons[ix.get()].is_empty());
        }
        Ok(Self {
            estimate: Estimate::of(view, &remove),
            remove,
            reasons,
            is_optimal,
            notes,
        })
    }

    /// Whether the size cannot be freed. Nothing is removed then, and the first note says why.
    pub(crate) fn is_out_of_reach(&self) -> bool {
        matches!(self.notes.first(), Some(Note::OutOfReach(_)))
    }

    pub(crate) fn all_notes(&self, view: &View) -> Vec<Note> {
        Consequences::of(view, &self.remove, &self.notes, &self.estimate).notes
    }

    pub(crate) fn reasons(&self, ix: Ix) -> Reasons {
        self.reasons[ix.get()]
    }

    /// The snapshots that stay, in the order of the source.
    pub(crate) fn kept(&self) -> impl Iterator<Item = (Ix, Reasons)> {
        (0..)
            .map(Ix::new)
            .zip(self.reasons.iter().copied())
            .filter(|(_, reasons)| !reasons.is_empty())
    }
}
