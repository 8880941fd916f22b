//! The hex view.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use crate::forest::Section;
use crate::ui::widgets::theme;

/// The cells that a line of `per_row` bytes takes: offset, hex digits and characters.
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
        return theme::placeholder(
            "These fields are worked out, not read from one place.",
            area,
            buf,
        );
    }
    let per_row = [16, 8]
        .into_iter()
        .find(|&per_row| width(offset_width, per_row) <= area.width)
        .unwrap_or(4);
    let (highlight, height) = (highlight.unwrap_or_default(), usize::from(area.height));
    let last_top = section.bytes.len().div_ceil(per_row).saturating_sub(height);
    let top = (highlight.start / per_row)
        .saturating_sub(height / 3)
        .min(last_top);

    for ((row, bytes), rect) in section
        .bytes
        .chunks(per_row)
        .enumerate()
        .skip(top)
        .zip(area.rows())
    {
        let start = row * per_row;
        let style = |at: usize, byte: u8| match byte {
            _ if highlight.contains(&at) => theme::SELECTED,
            0 => theme::QUIET,
            _ => theme::PLAIN,
        };
        let offset = section.offset + start as u64;
        let mut line = Line::from(Span::styled(
            format!(" {offset:#0offset_width$x} "),
            theme::QUIET,
        ));
        for (at, &byte) in (start..).zip(bytes) {
            let joined = at > start && at > highlight.start && at < highlight.end;
            line.push_span(Span::styled(
                " ",
                if joined {
                    theme::SELECTED
                } else {
                    theme::PLAIN
                },
            ));
            line.push_span(Span::styled(format!("{byte:02x}"), style(at, byte)));
        }
        line.push_span(" ".repeat(3 * (per_row - bytes.len()) + 2));
        line.extend((start..).zip(bytes).map(|(at, &byte)| {
            let shown = if byte.is_ascii_graphic() || byte == b' ' {
                char::from(byte)
            } else {
                '.'
            };
            Span::styled(shown.to_string(), style(at, byte))
        }));
        line.render(rect, buf);
    }
}
