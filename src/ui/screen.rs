//! What the app asks of whatever fills the room between the title bar and the status bar.

use std::fmt::Display;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::keys::Action;
use crate::view::Session;

pub(super) trait Screen {
    /// Drawing also records sizes and scroll positions, which later actions rely on.
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer);

    fn act(&mut self, session: &mut Session, action: Action) -> Reply;

    /// The keys worth showing in the status bar, the most useful first.
    fn hints(&self, session: &Session) -> Vec<Hint>;
}

/// An action and a word for it.
pub(super) type Hint = (Action, &'static str);

/// What a screen wants after an action.
pub(super) enum Reply {
    Done,
    /// The action means nothing here, so the app may have a use for it.
    Ignored,
    Say(Notice),
    Open(Box<dyn Screen>),
    Close,
}

impl Reply {
    pub(super) fn info(words: impl Display) -> Self {
        Self::Say(Notice {
            words: words.to_string(),
            is_error: false,
        })
    }

    pub(super) fn error(words: impl Display) -> Self {
        Self::Say(Notice {
            words: words.to_string(),
            is_error: true,
        })
    }
}

/// A message that stays until the next key.
pub(super) struct Notice {
    pub(super) words: String,
    pub(super) is_error: bool,
}
