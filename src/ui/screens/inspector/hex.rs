//! The hex view.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use crate::forest::Section;
use crate::text;
use crate::ui::widgets::theme;

/// The cells that a row of `per_row` bytes takes: offset, hex digits and characters.
pub(super) fn width(offset_width: usize, per_row: usize) -> u16 {
    (offset_width + 4 * per_row + 5) as u16
}

/// Draws the section's bytes, scrolled to the highlighted ones.
pub(super) fn draw(
    section: &Section,
    highlight: Option<Range<usize>>,
    offset_width: usize,
    area: Rect,
    buf: &mut Buffer,
) {
    if section.bytes.is_empty() {
        let words = "These fields are worked out, not read from one place.";
        theme::placeholder(words, area, buf);
        return;
    }
    let per_row = [16, 8]
        .into_iter()
        .find(|&per_row| width(offset_width, per_row) <= area.width)
        .unwrap_or(4);
    let dump = Dump {
        section,
        highlight: highlight.unwrap_or_default(),
        offset_width,
        per_row,
    };
    // The highlight starts a third of the way down, unless that would leave blank rows.
    let height = usize::from(area.height);
    let row_count = section.bytes.len().div_ceil(per_row);
    let top = (dump.highlight.start / per_row)
        .saturating_sub(height / 3)
        .min(row_count.saturating_sub(height));
    for (row, rect) in (top..row_count).zip(area.rows()) {
        dump.line(row).render(rect, buf);
    }
}

/// The bytes of a section, laid out in rows.
struct Dump<'a> {
    section: &'a Section,
    /// Positions among the section's bytes.
    highlight: Range<usize>,
    offset_width: usize,
    per_row: usize,
}

impl Dump<'_> {
    fn line(&self, row: usize) -> Line<'static> {
        let bytes = &self.section.bytes;
        let start = row * self.per_row;
        let end = bytes.len().min(start + self.per_row);
        let offset = self.section.offset + start as u64;
        let offset = format!(" {offset:#0width$x} ", width = self.offset_width);

        let mut line = Line::from(Span::styled(offset, theme::QUIET));
        for (at, byte) in (start..).zip(&bytes[start..end]) {
            let joins_highlighted_bytes =
                at > start && self.highlight.contains(&(at - 1)) && self.highlight.contains(&at);
            let space_style = if joins_highlighted_bytes {
                theme::SELECTED
            } else {
                theme::PLAIN
            };
            line.push_span(Span::styled(" ", space_style));
            line.push_span(Span::styled(format!("{byte:02x}"), self.style(at)));
        }
        let missing = self.per_row - (end - start);
        line.push_span(" ".repeat(3 * missing + 2));
        for (at, &byte) in (start..).zip(&bytes[start..end]) {
            line.push_span(Span::styled(
                text::printable(byte).to_string(),
                self.style(at),
            ));
        }
        line
    }

    fn style(&self, at: usize) -> Style {
        if self.highlight.contains(&at) {
            theme::SELECTED
        } else if self.section.bytes[at] == 0 {
            theme::QUIET
        } else {
            theme::PLAIN
        }
    }
}
