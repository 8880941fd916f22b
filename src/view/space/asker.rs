//! Asking a source for exact figures, where it can be asked.
//!
//! A failure is never fatal here: the bounds still hold, and a note says why they are all there is.
//! For a source that cannot be asked, every answer is simply that of its bounds.

use super::notes::Note;
use crate::error::Result;
use crate::forest::{ExactReclaim, Forest, Freed, Ix, Largest, Reclaim};
use crate::progress::Work;
use crate::units::Total;

/// After this many failures, no more questions are put.
const MOST_FAILURES: usize = 3;

/// Puts the questions of one piece of work. It is not for the drawing thread.
pub(super) struct Asker<'a> {
    pub(super) forest: &'a Forest,
    pub(super) reclaim: &'a dyn Reclaim,
    pub(super) work: &'a Work,
    /// Why questions have failed, in words.
    failures: Vec<String>,
}

impl<'a> Asker<'a> {
    /// Returns `None` for a source that records no sharing.
    pub(super) fn new(forest: &'a Forest, work: &'a Work) -> Option<Self> {
        if forest.capabilities.can_be_asked() && work.progress.is_waiting() {
            work.progress
                .begin(Some("answers about exact figures"), None);
        }
        Some(Self {
            forest,
            reclaim: forest.capabilities.reclaim.as_deref()?,
            work,
            failures: Vec::new(),
        })
    }

    /// What deleting `set` frees, as exactly as the source can tell.
    pub(super) fn freed(&mut self, set: &[Ix]) -> Freed {
        self.ask(|exact, forest, work| exact.ask_freed(forest, set, work));
        self.reclaim.freed(self.forest, set)
    }

    /// Whether deleting `set` is certain to free `size`. It asks only if the bounds leave that open.
    pub(super) fn reaches(&mut self, set: &[Ix], size: Total) -> bool {
        let bounds = self.reclaim.freed(self.forest, set);
        if bounds.at_least >= size {
            return true;
        }
        let may_reach = bounds.at_most.is_none_or(|at_most| at_most >= size);
        may_reach && self.can_ask() && self.freed(set).at_least >= size
    }

    /// Lets the figures of these objects' lines say whether the storage gains them.
    pub(super) fn learn_gain(&mut self, objects: &[Ix]) {
        self.ask(|exact, forest, work| exact.ask_gain(forest, objects, work));
    }

    /// Makes the source's groups truer in and around `set`. Returns whether they may have changed.
    pub(super) fn learn_groups(&mut self, set: &[Ix]) -> bool {
        // A question that has failed in one line may have been answered in others.
        self.ask(|exact, forest, work| exact.ask_groups(forest, set, work))
            .unwrap_or(self.can_ask())
    }

    /// The largest groups of an object's line, if the source tells them better than its bounds do.
    pub(super) fn largest(&mut self, ix: Ix) -> Option<Largest> {
        self.ask(|exact, forest, work| exact.ask_largest(forest, ix, work))?
    }

    /// The note about the first question that failed.
    pub(super) fn note(&self) -> Option<Note> {
        self.failures.first().cloned().map(Note::Unanswered)
    }

    fn can_ask(&self) -> bool {
        self.forest.capabilities.can_be_asked() && self.failures.len() < MOST_FAILURES
    }

    fn ask<T>(
        &mut self,
        question: impl FnOnce(&dyn ExactReclaim, &Forest, &Work) -> Result<T>,
    ) -> Option<T> {
        let exact = self.forest.capabilities.exact_reclaim.as_deref()?;
        if !self.can_ask() {
            return None;
        }
        match question(exact, self.forest, self.work) {
            Ok(answer) => Some(answer),
            Err(error) => {
                self.failures.push(error.to_string());
                None
            }
        }
    }
}
