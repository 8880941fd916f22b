//! Rows with a selection: moving it, keeping it in view, and drawing only what shows.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::Line;
use ratatui::widgets::Widget;

use super::theme;

const WHEEL_ROWS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Motion {
    Up,
    Down,
    PageUp,
    PageDown,
    HalfPageUp,
    HalfPageDown,
    WheelUp,
    WheelDown,
    First,
    Last,
}

impl Motion {
    /// Where the motion leads from `row`, in a pane `height` rows high, going no further than `last`.
    pub(crate) fn apply(self, row: usize, last: usize, height: u16) -> usize {
        row.saturating_add_signed(self.rows(height)).min(last)
    }

    /// How many rows the motion goes down in a pane `height` rows high, or if negative, up.
    pub(crate) fn rows(self, height: u16) -> isize {
        let page = usize::from(height).max(1);
        let rows = match self {
            Self::Up | Self::Down => 1,
            Self::PageUp | Self::PageDown => page,
            Self::HalfPageUp | Self::HalfPageDown => page.div_ceil(2),
            Self::WheelUp | Self::WheelDown => WHEEL_ROWS,
            Self::First | Self::Last => usize::MAX / 2,
        };
        match self {
            Self::Up | Self::PageUp | Self::HalfPageUp | Self::WheelUp | Self::First => {
                -rows.cast_signed()
            }
            _ => rows.cast_signed(),
        }
    }
}

/// The window onto rows whose selection is kept elsewhere.
#[derive(Default)]
pub(crate) struct Scroll {
    top: usize,
    /// Where the rows were last drawn, and how many there were in all.
    area: Rect,
    len: usize,
    /// Leaves the selected row plain, while a list beside it has the focus.
    pub(crate) is_quiet: bool,
}

impl Scroll {
    /// The row that a motion selects. Paging moves the window along with it.
    pub(crate) fn travel(&mut self, motion: Motion, selected: usize, len: usize) -> usize {
        let last = len.saturating_sub(1);
        if !matches!(motion, Motion::Up | Motion::Down) {
            self.top = motion.apply(self.top, last, self.area.height);
        }
        motion.apply(selected, last, self.area.height)
    }

    /// The row that was last drawn at a position.
    pub(crate) fn row_at(&self, at: Position) -> Option<usize> {
        if !self.area.contains(at) {
            return None;
        }
        let row = self.top + usize::from(at.y - self.area.y);
        if row < self.len { Some(row) } else { None }
    }

    /// Moves the window as little as it takes to show a row, and to leave no blank rows at the end.
    fn bring_into_sight(&mut self, row: usize) {
        let height = usize::from(self.area.height);
        // One row of context shows that there is more in the direction of travel.
        let margin = usize::from(height > 4);
        let least_top = (row + margin + 1).saturating_sub(height);
        let most_top = row.saturating_sub(margin);
        let last_top = self.len.saturating_sub(height);
        self.top = self.top.max(least_top).min(most_top).min(last_top);
    }

    /// Draws the part of `len` rows that lies around `selected`, and asks `line` only for that part.
    pub(crate) fn draw<'a>(
        &mut self,
        selected: usize,
        len: usize,
        area: Rect,
        buf: &mut Buffer,
        mut line: impl FnMut(usize) -> Line<'a>,
    ) {
        self.area = area;
        self.len = len;
        self.bring_into_sight(selected);
        for (row, rect) in (self.top..len).zip(area.rows()) {
            line(row).render(rect, buf);
            if row == selected && !self.is_quiet {
                buf.set_style(rect, theme::SELECTED);
            }
        }
    }
}

/// A [`Scroll`] with a selection of its own.
#[derive(Default)]
pub(crate) struct List {
    pub(crate) selected: usize,
    pub(crate) scroll: Scroll,
}

impl List {
    pub(crate) fn travel(&mut self, motion: Motion, len: usize) {
        self.selected = self.scroll.travel(motion, self.selected, len);
    }

    /// Moves a selection that lies past the end of `len` rows to the last of them.
    pub(crate) fn keep_within(&mut self, len: usize) {
        self.selected = self.selected.min(len.saturating_sub(1));
    }

    pub(crate) fn row_at(&self, at: Position) -> Option<usize> {
        self.scroll.row_at(at)
    }

    /// Draws the part of `len` rows that lies around the selection.
    pub(crate) fn draw<'a>(
        &mut self,
        len: usize,
        area: Rect,
        buf: &mut Buffer,
        line: impl FnMut(usize) -> Line<'a>,
    ) {
        self.keep_within(len);
        self.scroll.draw(self.selected, len, area, buf, line);
    }
}

/// Writes `12/412` into a pane's frame.
pub(crate) fn position_note(selected: usize, len: usize, area: Rect, buf: &mut Buffer) {
    if len > 0 {
        theme::footnote(&format!("{}/{len}", selected + 1), area, buf);
    }
}

/// Draws a row of column titles and returns the room below it. A very low pane goes without.
pub(crate) fn heading(titles: String, area: Rect, buf: &mut Buffer) -> Rect {
    if area.height < 3 {
        return area;
    }
    Line::styled(titles, theme::QUIET).render(Rect { height: 1, ..area }, buf);
    Rect {
        y: area.y + 1,
        height: area.height - 1,
        ..area
    }
}
