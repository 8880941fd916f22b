//! A pane of text that scrolls and has no selection.

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use super::scroll::Motion;
use super::theme;
use crate::text;
use crate::view::Detail;

#[derive(Default)]
pub(crate) struct Pager {
    top: usize,
    /// The highest `top` that leaves no blank rows, and the height, as last drawn.
    last_top: usize,
    height: u16,
}

impl Pager {
    pub(crate) fn travel(&mut self, motion: Motion) {
        self.top = motion.apply(self.top, self.last_top, self.height);
    }

    /// [`Self::draw_overflow`] for the words of the selected row, if they take more than `room`.
    pub(crate) fn show_if_cut(
        words: Option<String>,
        room: usize,
        area: Rect,
        buf: &mut Buffer,
    ) -> Rect {
        let cut = words
            .as_deref()
            .map(text::visible)
            .filter(|words| text::width(words) > room);
        cut.map_or(area, |words| {
            Self::default().draw_overflow(("In full", false), &words, area, buf)
        })
    }

    /// Shows in full, at the foot of `area`, a text that its row cuts off. Returns the room above.
    pub(crate) fn draw_overflow(
        &mut self,
        title: (&str, bool),
        text: &str,
        area: Rect,
        buf: &mut Buffer,
    ) -> Rect {
        if area.height < 10 {
            return area;
        }
        let room = usize::from(area.width).saturating_sub(4);
        let lines: Vec<_> = text
            .split('\n')
            .flat_map(|line| text::wrap(line, room))
            .map(Line::raw)
            .collect();
        let height = lines.len().min(usize::from(area.height) / 4) as u16 + 2;
        let [above, below] = Layout::vertical([Fill(1), Length(height)]).areas(area);
        self.draw(title, below, buf, |_| lines);
        above
    }

    /// Draws a frame and the lines that `content` lays out for the room inside it.
    pub(crate) fn draw(
        &mut self,
        (title, focused): (&str, bool),
        area: Rect,
        buf: &mut Buffer,
        content: impl FnOnce(Rect) -> Vec<Line<'static>>,
    ) {
        let inner = theme::pane(title, focused, area, buf).inner(Margin::new(1, 0));
        let lines = content(inner);
        self.height = inner.height;
        self.last_top = lines.len().saturating_sub(inner.height.into());
        self.top = self.top.min(self.last_top);
        for (line, row) in lines.into_iter().skip(self.top).zip(inner.rows()) {
            line.render(row, buf);
        }
        if self.top < self.last_top {
            theme::footnote(&format!("{} more ↓", self.last_top - self.top), area, buf);
        }
    }
}

/// The cells that the labels of these entries take, with the gap after them.
pub(crate) fn label_width(entries: &[Detail]) -> usize {
    entries
        .iter()
        .map(|entry| text::width(&entry.label) + 2)
        .max()
        .unwrap_or(0)
}

/// Labels on the left, and text wrapped to the right of them.
pub(crate) fn entry_lines(entries: &[Detail], labels: usize, width: u16) -> Vec<Line<'static>> {
    let room = usize::from(width).saturating_sub(labels).max(1);
    let lines = entries.iter().flat_map(|entry| {
        let style = if entry.is_warning {
            theme::WARNING
        } else {
            theme::QUIET
        };
        text::wrap(&entry.text, room)
            .into_iter()
            .enumerate()
            .map(move |(index, part)| {
                let label = text::fit(if index == 0 { &entry.label } else { "" }, labels);
                Line::from(vec![Span::styled(label, style), Span::raw(part)])
            })
    });
    lines.collect()
}
