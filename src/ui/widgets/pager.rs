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

/// A lower area has no room for an overflow pane.
const HEIGHT_FOR_OVERFLOW: u16 = 10;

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

    /// Shows the words of the selected row in full at the foot of `area`, if they take more than the
    /// `room` that the row has for them. Returns the area that is left.
    pub(crate) fn show_if_cut(
        words: Option<String>,
        room: usize,
        area: Rect,
        buf: &mut Buffer,
    ) -> Rect {
        let Some(words) = words else { return area };
        let words = text::visible(&words);
        if text::width(&words) <= room {
            return area;
        }
        Self::default().draw_overflow("In full", false, &words, area, buf)
    }

    /// Shows in full, at the foot of `area`, a text that its row cuts off. Returns the room above.
    pub(crate) fn draw_overflow(
        &mut self,
        title: &str,
        focused: bool,
        text: &str,
        area: Rect,
        buf: &mut Buffer,
    ) -> Rect {
        if area.height < HEIGHT_FOR_OVERFLOW {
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
        self.draw(title, focused, below, buf, |_| lines);
        above
    }

    /// Draws a frame and the lines that `content` lays out for the room inside it.
    pub(crate) fn draw(
        &mut self,
        title: &str,
        focused: bool,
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

/// The cells that the labels of these details take, with the gap after them.
pub(crate) fn label_width(details: &[Detail]) -> usize {
    details
        .iter()
        .map(|detail| text::width(&detail.label) + 2)
        .max()
        .unwrap_or(0)
}

/// Lays details out with their labels on the left, and their text wrapped to the right of those.
pub(crate) fn detail_lines(
    details: &[Detail],
    label_width: usize,
    width: u16,
) -> Vec<Line<'static>> {
    let room = usize::from(width).saturating_sub(label_width).max(1);
    let mut lines = Vec::new();
    for detail in details {
        let style = if detail.is_warning {
            theme::WARNING
        } else {
            theme::QUIET
        };
        let mut label: &str = &detail.label;
        for part in text::wrap(&detail.text, room) {
            lines.push(Line::from(vec![
                Span::styled(text::fit(label, label_width), style),
                Span::raw(part),
            ]));
            label = "";
        }
    }
    lines
}
