//! The status bar: the ratio or the marks on the left, and hints at keys on the right.
//!
//! The figures always show. The rest gets its room in this order: the last two hints (`? help` and
//! `q quit` on a screen), the first hint, the sums behind the ratio, and the other hints.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use crate::text;
use crate::ui::keys::Action;
use crate::ui::screen::Hint;
use crate::ui::widgets::room::Room;
use crate::ui::widgets::theme;
use crate::view::{Headline, Session};

const HINTS_OF_EVERY_SCREEN: [Hint; 2] = [(Action::Help, "help"), (Action::Quit, "quit")];

/// The name of a key, and a word for what the key does.
pub(crate) struct KeyHint {
    key: String,
    word: &'static str,
}

impl KeyHint {
    pub(crate) fn new(key: impl Into<String>, word: &'static str) -> Self {
        Self {
            key: key.into(),
            word,
        }
    }

    fn line(&self) -> Line<'static> {
        Line::from(vec![
            Span::styled(format!("  {}", self.key), theme::STRONG),
            Span::raw(format!(" {}", self.word)),
        ])
    }
}

/// A screen's own hints, and then the two that every screen has.
pub(crate) fn screen_hints(own: &[Hint]) -> Vec<KeyHint> {
    own.iter()
        .chain(&HINTS_OF_EVERY_SCREEN)
        .map(|&(action, word)| KeyHint::new(action.key_name(), word))
        .collect()
}

/// Draws the status bar, with as many of the hints as fit.
pub(crate) fn draw(session: &Session, hints: &[KeyHint], area: Rect, buf: &mut Buffer) {
    let width = usize::from(area.width);
    let Headline {
        figures,
        caveat,
        mut sums,
    } = session.view.overview().headline();
    let mut left = Line::from(Span::styled(format!(" {figures}"), theme::STRONG));
    if let Some(estimate) = session.marks.estimate() {
        let marked = format!("  {}", estimate.headline());
        left.push_span(Span::styled(marked, theme::MARKED));
        sums = None;
    } else if let Some(caveat) = caveat {
        // Even a long reason leaves room for the way to the help.
        let cells = width.saturating_sub(left.width() + "  ? help ".len());
        left.push_span(text::clip(&format!(" {caveat}"), cells));
    }

    let (own, common) = hints.split_at(hints.len().saturating_sub(2));
    let (first, others) = own.split_at(own.len().min(1));
    let mut room = Room::new(width.saturating_sub(left.width() + 1));
    let mut end = Line::default();
    for hint in common {
        append_if_it_fits(&mut end, hint.line(), &mut room);
    }
    let mut right = Line::default();
    for hint in first {
        append_if_it_fits(&mut right, hint.line(), &mut room);
    }
    if let Some(sums) = sums {
        append_if_it_fits(&mut left, Line::raw(format!(" {sums}")), &mut room);
    }
    for hint in others {
        if !append_if_it_fits(&mut right, hint.line(), &mut room) {
            break;
        }
    }
    right.extend(end);

    left.render(area, buf);
    let before_margin = Rect {
        width: area.width - 1,
        ..area
    };
    right.right_aligned().render(before_margin, buf);
}

/// Appends `part` to `line` if there is room for all of it, and returns whether there was.
fn append_if_it_fits<'a>(line: &mut Line<'a>, part: Line<'a>, room: &mut Room) -> bool {
    let fits = room.take(part.width());
    if fits {
        line.extend(part);
    }
    fits
}
