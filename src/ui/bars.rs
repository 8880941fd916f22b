//! What surrounds every screen: the title bar, the status bar, and the notice above that.

pub(super) mod status;
pub(super) mod title;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::{Clear, Widget};

use super::screen::Notice;
use super::widgets::theme;
use crate::text;

const MOST_NOTICE_LINES: usize = 4;

pub(super) fn notice_style(notice: &Notice) -> Style {
    if notice.is_error {
        theme::WARNING
    } else {
        theme::PLAIN
    }
}

/// Draws a notice over the last rows of `area`, so that the panes do not jump.
pub(super) fn draw_notice(notice: &Notice, area: Rect, buf: &mut Buffer) {
    let mut lines = text::wrap(&notice.words, usize::from(area.width).saturating_sub(2));
    lines.truncate(MOST_NOTICE_LINES.min(area.height.into()));
    for (line, row) in lines.into_iter().rev().zip(area.rows().rev()) {
        Clear.render(row, buf);
        Line::styled(format!(" {line}"), notice_style(notice)).render(row, buf);
    }
}
