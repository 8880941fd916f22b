//! What a retention policy, or a number of bytes to free, would remove.
//!
//! A plan first finds every reason to keep a snapshot, in `keeping`. Without a size, all others go.
//! With one, they are the candidates among which `target` chooses.

mod goal;
mod keeping;
mod listing;
mod shortfall;
#[cfg(test)]
mod tests;

pub(crate) use goal::Goal;
pub(super) use shortfall::Shortfall;

use super::asker::Asker;
use super::marks::Estimate;
use super::notes::Note;
use super::review::Consequences;
use super::target::{self, Choice};
use crate::forest::{Ix, Reason, Reasons};
use crate::progress::Work;
use crate::units::{Clock, Total, TypedSize};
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

/// The snapshots that go, and the reasons for which each other one stays.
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
    /// Plans the removal that achieves `goal`. Snapshots that fail `query` stay. It is not for the
    /// drawing thread.
    pub(crate) fn of(
        view: &View,
        goal: &Goal,
        query: &Query,
        clock: &Clock,
        work: &Work,
    ) -> Result<Self, NoPlan> {
        let mut keeping = Keeping::of(view, &goal.policy, query, clock);
        let mut remove = keeping.without_reason(view);
        let mut is_optimal = None;
        if let Some(size) = goal.free {
            let mut asker = Asker::new(&view.forest, work).ok_or(NoPlan::NoReclaim)?;
            let choice = choose(&mut asker, goal, size, &remove, &mut keeping)?;
            keeping.notes.extend(asker.note());
            is_optimal = Some(choice.is_proven);
            for ix in &remove {
                keeping.reasons[ix.get()].add(Reason::Unneeded);
            }
            for ix in &choice.remove {
                keeping.reasons[ix.get()] = Reasons::default();
            }
            // The choice has an order of its own, and the plan keeps that of the lines.
            remove.retain(|ix| keeping.reasons[ix.get()].is_empty());
        }
        Ok(Self {
            estimate: Estimate::asked(view, &remove, work),
            remove,
            reasons: keeping.reasons,
            is_optimal,
            notes: keeping.notes,
        })
    }

    /// Why the size cannot be freed, if it cannot. Nothing is removed then.
    pub(crate) fn shortfall(&self) -> Option<&Shortfall> {
        match self.notes.first() {
            Some(Note::OutOfReach(shortfall)) => Some(shortfall),
            _ => None,
        }
    }

    /// Whether the plan has a [shortfall](Self::shortfall).
    pub(crate) fn is_out_of_reach(&self) -> bool {
        self.shortfall().is_some()
    }

    /// The notes from choosing, followed by the notes about deleting what was chosen.
    pub(crate) fn all_notes(&self, view: &View) -> Vec<Note> {
        Consequences::of(view, &self.remove, &self.notes, &self.estimate).notes
    }

    /// [All notes](Self::all_notes) but the shortfall, for a text that has named that already.
    pub(crate) fn notes_besides_shortfall(&self, view: &View) -> Vec<Note> {
        let mut notes = self.all_notes(view);
        notes.retain(|note| !matches!(note, Note::OutOfReach(_)));
        notes
    }

    /// Why a snapshot stays. A snapshot without any reason goes.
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

/// Chooses the `candidates` that are to free `size`, and adds the notes about that to `keeping`.
/// If the size is out of reach, it chooses none.
fn choose(
    asker: &mut Asker,
    goal: &Goal,
    size: TypedSize,
    candidates: &[Ix],
    keeping: &mut Keeping,
) -> Result<Choice, NoPlan> {
    if !size.has_unit && size.bytes.get() < SMALLEST_BARE_SIZE {
        keeping.notes.push(Note::BareSize(size.bytes));
    }
    let size = Total::from(size.bytes);
    if !asker.reaches(candidates, size) {
        let most = asker.freed(candidates);
        let shortfall = Shortfall::new(size, candidates.len(), &most, &keeping.reasons);
        keeping.notes.insert(0, Note::OutOfReach(shortfall));
        keeping.notes.extend(most.why_inexact().map(Note::Caveat));
        return Ok(Choice::default());
    }
    if goal.oldest_first {
        return Ok(target::oldest_first(asker, candidates, size));
    }
    target::fewest(asker, candidates, size).ok_or(NoPlan::Abandoned)
}
