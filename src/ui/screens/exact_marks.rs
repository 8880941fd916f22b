//! Asking for the exact figure of the marks in the background, whichever screen is on show.

use super::pending::Pending;
use crate::view::{Estimate, Session};

/// The question about the present marks, while it is open.
#[derive(Default)]
pub(crate) struct ExactMarks(Option<Pending<Estimate>>);

impl ExactMarks {
    /// Puts the question if the marks have changed, which cancels the last one, and takes in its answer.
    pub(crate) fn follow(&mut self, session: &mut Session) {
        if let Some(set) = session.marks.take_question() {
            let view = session.view.clone();
            let pending = Pending::start(move |work| Estimate::asked(&view, &set, work));
            self.0 = Some(pending.impatient());
        }
        if !session.marks.awaits_answer() {
            self.0 = None;
        }
        if let Some(estimate) = Pending::finish(&mut self.0) {
            session.marks.answer(estimate);
        }
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.0.is_some()
    }
}
