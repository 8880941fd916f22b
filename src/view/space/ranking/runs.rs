//! The largest stretches of one line, which the output calls its runs.

use super::{Holding, Stretch};
use crate::forest::Freed;
use crate::progress::Work;
use crate::view::View;
use crate::view::space::asker::Asker;
use crate::view::space::notes::Note;

/// What the ranking shows below one line.
#[derive(Clone, Default)]
pub(crate) struct Runs {
    /// The line's position among the view's lines.
    line: usize,
    /// Largest first.
    pub stretches: Vec<Stretch>,
    /// Why the source was asked in vain, or only about a part of the line.
    pub doubt: Option<Note>,
    /// Why the storage may gain something else than the line's snapshots hold.
    pub gain: Vec<Note>,
}

impl Runs {
    pub(super) fn new(holding: &Holding, stretches: Vec<Stretch>) -> Self {
        Self {
            line: holding.line,
            stretches,
            doubt: None,
            gain: holding.held.as_ref().map(gain_notes).unwrap_or_default(),
        }
    }

    /// Whether [`Self::asked`] can tell more.
    pub(crate) fn can_be_asked(view: &View) -> bool {
        view.forest.capabilities.can_be_asked()
    }

    /// Replaces the guesses by exact figures, as far as the source gives them. That may run a program,
    /// so it is not for the drawing thread.
    pub(crate) fn asked(mut self, view: &View, work: &Work) -> Self {
        if !Self::can_be_asked(view) {
            return self;
        }
        let line = &view.lines().all[self.line];
        let (Some(&first), Some(mut asker)) =
            (line.snapshots.first(), Asker::new(&view.forest, work))
        else {
            return self;
        };
        asker.learn_gain(&[first]);
        self.gain = gain_notes(&asker.reclaim.held(&view.forest, &line.objects()));
        if let Some(largest) = asker.largest(first) {
            self.stretches.clear();
            for group in largest.groups {
                self.stretches.push(Stretch {
                    freed: asker.freed(&group.snapshots),
                    snapshots: group.snapshots,
                    joint: group.bytes,
                    is_guess: false,
                });
            }
            self.doubt = largest.doubt.map(Note::Caveat);
        }
        self.doubt = asker.note().or(self.doubt);
        self
    }
}

fn gain_notes(held: &Freed) -> Vec<Note> {
    held.why_gain_differs().map(Note::Caveat).collect()
}
