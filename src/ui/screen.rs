//! What the explorer asks of whatever fills the room between the title bar and the status bar.

use std::fmt::Display;
use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::keys::Action;
use super::save::NewFile;
use super::widgets::panes::TwoPanes;
use super::widgets::scroll::{List, Motion};
use super::widgets::theme;
use crate::error::ReadError;
use crate::forest::Ix;
use crate::view::{FileVersion, Goal, Needle, Plan, Review, Session, View};

/// A view or an overlay.
///
/// Every screen has the first four methods. One that works in the background adds
/// [`Self::is_waiting`] and [`Self::poll`], and one that remembers objects adds [`Self::reloaded`].
/// The mouse and the moves of a search come from the defaults, given [`Self::list`] and, for a
/// screen of two panes, [`Self::panes`].
pub(crate) trait Screen {
    /// Draws the screen. This also records sizes and scroll positions, which later actions rely on.
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer);

    /// Does what a key means on this screen.
    fn act(&mut self, session: &mut Session, action: Action) -> Reply;

    /// The keys worth showing in the status bar, the most useful first.
    fn hints(&self, session: &Session) -> Vec<Hint>;

    /// The rows of the focused pane that contain the needle.
    fn hits(&self, session: &Session, needle: &Needle) -> Hits;

    /// Whether the screen has work running, and wants to be [polled](Self::poll).
    fn is_waiting(&self) -> bool {
        false
    }

    /// Takes in what the screen's work has come up with.
    fn poll(&mut self) -> Reply {
        Reply::Done
    }

    /// Turns the screen to the data of a reload. Its objects so far are those of `old`.
    ///
    /// An error says that the screen's subject is gone, and closes an overlay. Every view gets this
    /// call, on show or not, so a view only forgets here and leaves new work to its next frame.
    fn reloaded(&mut self, _: &Session, _old: &View) -> Result<(), Notice> {
        Ok(())
    }

    /// Gives the focus to the pane that has it when the screen opens.
    fn focus_main_pane(&mut self) {}

    /// The screen's panes, if it has two between which a click moves the focus.
    fn panes(&mut self) -> Option<&mut TwoPanes> {
        None
    }

    /// The list that has the focus. A screen whose rows are no [`List`] has the next three instead.
    fn list(&mut self) -> Option<&mut List> {
        None
    }

    /// The selected row, counted as in [`Self::hits`].
    fn row(&mut self, _: &Session) -> usize {
        self.list().map_or(0, |list| list.selected)
    }

    /// The row under the pointer, in the pane that has the focus.
    fn row_at(&mut self, at: Position) -> Option<usize> {
        self.list()?.row_at(at)
    }

    fn go_to_row(&mut self, _: &mut Session, row: usize) {
        if let Some(list) = self.list() {
            list.selected = row;
        }
    }

    /// Handles the mouse, which first gives the focus to the pane under it. A click selects a row,
    /// and a click on the row that is highlighted already opens it.
    fn point(&mut self, session: &mut Session, gesture: Gesture, at: Position) -> Reply {
        let focus_moved = match self.panes() {
            Some(panes) => panes.focus_at(at),
            None => false,
        };
        if let Gesture::Wheel(motion) = gesture {
            return self.act(session, Action::Move(motion));
        }
        let Some(row) = self.row_at(at) else {
            return Reply::Ignored;
        };
        if !focus_moved && row == self.row(session) {
            return self.act(session, Action::Open);
        }
        self.go_to_row(session, row);
        Reply::Done
    }
}

/// What the mouse did.
#[derive(Clone, Copy)]
pub(crate) enum Gesture {
    Click,
    Wheel(Motion),
}

/// The rows that a search has found.
#[derive(Default)]
pub(crate) struct Hits {
    /// In ascending order.
    pub(crate) rows: Vec<usize>,
    /// A row that the needle names in full.
    pub(crate) exact: Option<usize>,
}

impl Hits {
    /// Finds the hits among all the rows of a pane.
    pub(crate) fn among<T>(rows: impl IntoIterator<Item = T>, is_hit: impl Fn(T) -> bool) -> Self {
        rows.into_iter().map(is_hit).collect()
    }
}

/// Collects, for each row in turn, whether it is a hit.
impl FromIterator<bool> for Hits {
    fn from_iter<I: IntoIterator<Item = bool>>(rows: I) -> Self {
        let mut hits = Self::default();
        for (row, is_hit) in rows.into_iter().enumerate() {
            if is_hit {
                hits.rows.push(row);
            }
        }
        hits
    }
}

/// An action and a word for it.
pub(crate) type Hint = (Action, &'static str);

/// Writes a note into a pane's frame, after some hints if there is room. The status bar of a narrow
/// terminal shows only a screen's first hint.
pub(crate) fn footnote_with_keys(hints: &[Hint], note: &str, area: Rect, buf: &mut Buffer) {
    let mut parts = Vec::new();
    for (action, word) in hints {
        parts.push(format!("{} {word}", action.key_name()));
    }
    if !note.is_empty() {
        parts.push(note.into());
    }
    let whole = parts.join(" · ");
    let fitting = if theme::footnote_fits(&whole, area) {
        &whole
    } else {
        note
    };
    if !fitting.is_empty() {
        theme::footnote(fitting, area, buf);
    }
}

/// For a list that is opened on top of a view.
pub(crate) const LIST_HINTS: [Hint; 3] = [
    (Action::Back, "back"),
    (Action::Search, "search"),
    (Action::Copy, "copy"),
];

/// What a screen wants after an action.
pub(crate) enum Reply {
    Done,
    /// The action means nothing here, so the explorer may have a use for it.
    Ignored,
    Say(Notice),
    Open(Box<dyn Screen>),
    Close,
    /// Close this screen, because it has nothing more to show, and say why.
    Abandon(Notice),
    /// Show this object in the tree.
    Jump(Ix),
    Copy(String),
    /// Close this screen, and mark what the plan removes.
    Follow(Box<Plan>),
    /// Start planning for this.
    Plan(Box<Goal>),
    /// Ask under which name to save this file.
    AskName(Box<FileVersion>),
    /// Start saving the file.
    Save(Box<FileVersion>, NewFile),
    Effect(Effect),
}

impl Reply {
    pub(crate) fn info(words: impl Display) -> Self {
        Self::Say(Notice::info(words))
    }

    pub(crate) fn error(words: impl Display) -> Self {
        Self::Say(Notice::error(words))
    }
}

/// What only the event loop can do.
#[derive(Debug)]
pub(crate) enum Effect {
    Quit,
    /// The script is printed once the terminal is restored.
    QuitAndPrint(Arc<Review>),
    /// The first load failed.
    Fail(ReadError),
    Reload,
    Repaint,
    Suspend,
    Copy(String),
}

impl Action {
    /// The effect of an action that means the same everywhere, even while the source loads.
    pub(crate) fn effect(self) -> Option<Effect> {
        match self {
            Self::Quit => Some(Effect::Quit),
            Self::Reload => Some(Effect::Reload),
            Self::Repaint => Some(Effect::Repaint),
            Self::Suspend => Some(Effect::Suspend),
            _ => None,
        }
    }
}

/// Finds an object from before a reload in the new view, or says that it is gone.
pub(crate) fn follow(ix: Ix, old: &View, new: &View) -> Result<Ix, Notice> {
    let found = new.forest.counterparts(&old.forest, [ix].into_iter());
    match found.get(&ix) {
        Some(&counterpart) => Ok(counterpart),
        None => Err(Notice::info(format_args!(
            "{} is gone",
            old.labels().heading(ix)
        ))),
    }
}

/// A message that stays until the next key.
pub(crate) struct Notice {
    pub(crate) words: String,
    pub(crate) is_error: bool,
}

impl Notice {
    pub(crate) fn info(words: impl Display) -> Self {
        Self {
            words: words.to_string(),
            is_error: false,
        }
    }

    pub(crate) fn error(words: impl Display) -> Self {
        Self {
            words: words.to_string(),
            is_error: true,
        }
    }
}
