//! The upper pane: the strips, and in each a cell for each due run.
//!
//! A strip numbers its cells by *slot*, and the pane shows a window of them. Only the selected strip
//! scrolls. If it has the slots 0..30, the pane has room for 10 and the strip is scrolled back by 7,
//! then the window is 13..23.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use strum::IntoEnumIterator;

use crate::text::{self, counted};
use crate::ui::widgets::scroll::{Motion, Scroll};
use crate::ui::widgets::theme;
use crate::view::{Board, Cell, Fault, Moment, Session, Strip};

/// The rows besides the list: the frame, the titles, the dates and the legend.
const OVERHEAD: usize = 5;
const CADENCE_WIDTH: usize = 5;
const AGE_WIDTH: usize = 9;
const NARROWEST_NAME: usize = 10;
/// A name may be wider only if that is at most a quarter of the pane.
const WIDEST_NAME: usize = 28;

/// A row of the list.
#[derive(PartialEq, Eq)]
enum Row {
    /// What stands above this strip and the following ones.
    Heading {
        strip: usize,
        words: String,
    },
    Strip(usize),
}

#[derive(Default)]
pub(super) struct Strips {
    selected: usize,
    /// How many cells before its end the window on the selected strip ends.
    back: i64,
    /// A slot of the selected strip to bring into view with the next frame.
    wanted: Option<i64>,
    scroll: Scroll,
    /// Empty until the first frame, and after a reload.
    rows: Vec<Row>,
    name_width: usize,
}

impl Strips {
    pub(super) fn selected(&self) -> usize {
        self.selected
    }

    pub(super) fn select(&mut self, strip: usize) {
        if strip != self.selected {
            self.selected = strip;
            self.back = 0;
        }
    }

    pub(super) fn travel(&mut self, motion: Motion, board: Board) {
        let strip = self
            .scroll
            .travel(motion, self.selected, board.strip_count());
        self.select(strip);
    }

    /// The strip under the pointer. A heading counts as the first strip below it.
    pub(super) fn strip_at(&self, at: Position) -> Option<usize> {
        let row = self.scroll.row_at(at)?;
        match *self.rows.get(row)? {
            Row::Heading { strip, .. } | Row::Strip(strip) => Some(strip),
        }
    }

    /// Scrolls the selected strip. A positive count goes toward its newest run.
    pub(super) fn shift(&mut self, cells: i64) {
        self.back = self.back.saturating_sub(cells);
    }

    /// Brings a slot of the selected strip into sight with the next frame.
    pub(super) fn reveal(&mut self, slot: i64) {
        self.wanted = Some(slot);
    }

    pub(super) fn forget_rows(&mut self) {
        self.rows.clear();
    }

    /// Lists the board's strips under their headings, unless that is done already.
    pub(super) fn prepare(&mut self, board: Board) {
        if !self.rows.is_empty() {
            return;
        }
        let mut previous = None;
        for (number, strip) in board.strips().enumerate() {
            if let Some(words) = strip.heading(previous) {
                self.rows.push(Row::Heading {
                    strip: number,
                    words,
                });
            }
            self.rows.push(Row::Strip(number));
            self.name_width = self.name_width.max(text::visible_width(&strip.name()));
            previous = Some(strip);
        }
        self.selected = self.selected.min(board.strip_count().saturating_sub(1));
    }

    /// The height of a pane that shows every strip.
    pub(super) fn full_height(&self) -> usize {
        self.rows.len() + OVERHEAD
    }

    /// Settles how far the selected strip is scrolled, and returns the `len` of its `slots` on show.
    fn place_window(&mut self, slots: Range<i64>, len: i64) -> Range<i64> {
        if let Some(slot) = self.wanted.take() {
            let from_end = slots.end - 1 - slot;
            let is_in_sight = (self.back..self.back.saturating_add(len)).contains(&from_end);
            if !is_in_sight {
                self.back = from_end - len / 2;
            }
        }
        let furthest = slots.end - slots.start - len;
        self.back = self.back.min(furthest).max(0);
        let end = slots.end - self.back;
        end - len..end
    }

    /// Draws the pane. `at_fault` are the slots to highlight in the selected strip.
    pub(super) fn draw(
        &mut self,
        session: &Session,
        focused: bool,
        at_fault: Range<i64>,
        area: Rect,
        buf: &mut Buffer,
    ) {
        let board = session.board();
        let inner = theme::pane(&title(session), focused, area, buf);
        let Some(selected) = board.strip(self.selected) else {
            return;
        };
        let width = usize::from(inner.width);
        let columns = Columns::plan(self.name_width, width);
        let window = self.place_window(columns.reach(selected), columns.cells as i64);

        let margin = Length(u16::from(usize::from(area.height) > OVERHEAD));
        let [titles, list, dates, key] =
            Layout::vertical([margin, Fill(1), margin, margin]).areas(inner);
        Line::styled(columns.titles(), theme::QUIET).render(titles, buf);
        let axis = columns.below_cells(&axis(selected, &window), width);
        Line::styled(axis, theme::QUIET).render(dates, buf);
        legend(width).render(key, buf);

        let selected_row = self
            .rows
            .iter()
            .position(|row| *row == Row::Strip(self.selected))
            .unwrap_or(0);
        // Without the focus the selected row stays plain, so a sign points at it.
        let pointer = if focused { " " } else { "▸" };
        self.scroll.is_quiet = !focused;
        self.scroll
            .draw(selected_row, self.rows.len(), list, buf, |row| {
                match self.rows[row] {
                    Row::Heading { ref words, .. } => heading_line(words, width),
                    Row::Strip(number) if number == self.selected => {
                        columns.line(selected, pointer, window.clone(), &at_fault)
                    }
                    Row::Strip(number) => match board.strip(number) {
                        Some(strip) => columns.line(strip, " ", columns.latest(strip), &(0..0)),
                        None => Line::default(),
                    },
                }
            });
        theme::footnote(&self.footnote(board), area, buf);
    }

    fn footnote(&self, board: Board) -> String {
        let position = format!("{}/{}", self.selected + 1, board.strip_count());
        match board.without_cadence() {
            0 => position,
            others => format!(
                "{} without a cadence · {position}",
                counted(others, "other")
            ),
        }
    }
}

/// The widths of the two columns that depend on the pane.
struct Columns {
    name: usize,
    cells: usize,
}

impl Columns {
    fn plan(longest_name: usize, width: usize) -> Self {
        let name = longest_name
            .clamp(NARROWEST_NAME, WIDEST_NAME.max(width / 4))
            .min(width / 3);
        let cells = width.saturating_sub(name + CADENCE_WIDTH + AGE_WIDTH + 5);
        Self {
            name,
            cells: cells.max(1),
        }
    }

    /// The slots of a strip that scrolling can reach. A job that stopped long ago would fill its
    /// strip with overdue runs and hide how it went, so those get only a third of the cells.
    fn reach(&self, strip: Strip) -> Range<i64> {
        strip.slots(self.cells as i64 / 3 + 1)
    }

    /// The slots on show of a strip that is not scrolled.
    fn latest(&self, strip: Strip) -> Range<i64> {
        let end = self.reach(strip).end;
        end - self.cells as i64..end
    }

    /// Indents `words` to start below the first cell, or further left if a pane of this `width` would
    /// cut them. A date that is cut would be another date, so words that cannot fit are left out.
    fn below_cells(&self, words: &str, width: usize) -> String {
        let Some(spare) = width.checked_sub(text::visible_width(words)) else {
            return String::new();
        };
        let first_cell = self.name + CADENCE_WIDTH + 3;
        " ".repeat(first_cell.min(spare)) + words
    }

    fn titles(&self) -> String {
        let Self { name, cells } = *self;
        format!(
            " {:name$} {:>CADENCE_WIDTH$} {:>cells$} {:>AGE_WIDTH$}",
            "series",
            "every",
            text::clip("one cell a run, newest on the right", cells),
            "last run"
        )
    }

    fn line(
        &self,
        strip: Strip,
        pointer: &'static str,
        slots: Range<i64>,
        highlighted: &Range<i64>,
    ) -> Line<'static> {
        let name = theme::name_cell(&strip.name(), self.name);
        let mut line = Line::from(vec![
            Span::raw(pointer),
            Span::raw(format!("{name} {:>CADENCE_WIDTH$} ", strip.cadence())),
        ]);
        for slot in slots {
            let mut cell = theme::cell(strip.cell(slot));
            if highlighted.contains(&slot) {
                cell = cell.patch_style(theme::SELECTED);
            }
            line.push_span(cell);
        }
        line.push_span(age(strip));
        line
    }
}

fn heading_line(words: &str, width: usize) -> Line<'static> {
    let words = text::clip_middle(words, width.saturating_sub(2));
    Line::styled(format!(" {words}"), theme::STRONG)
}

fn title(session: &Session) -> String {
    let clock = &session.clock;
    let moment = match session.board().moment() {
        Moment::Given(time) => clock.minute(time),
        Moment::Now(_) => "now".into(),
        Moment::NewestSnapshot(time) => format!("its newest snapshot, {}", clock.minute(time)),
    };
    format!("Schedule as of {moment}")
}

/// How long ago the series last ran, with a warning once the next run is overdue.
fn age(strip: Strip) -> Span<'static> {
    let (sign, style) = if strip.is_overdue() {
        ("!", theme::WARNING)
    } else {
        ("", theme::PLAIN)
    };
    let words = match strip.age() {
        Some(age) => format!("{sign}{} ago", age.rough()),
        None => format!("{sign}none"),
    };
    Span::styled(format!(" {words:>AGE_WIDTH$}"), style)
}

/// The due times of the first and last cells on show of the selected strip, below those cells.
fn axis(strip: Strip, window: &Range<i64>) -> String {
    let first = window.start.max(strip.slots(0).start);
    if first >= window.end {
        return String::new();
    }
    let last = window.end - 1;
    let from = strip.stamp(first);
    let to = strip.stamp(last);
    let between = ((window.end - first) as usize).saturating_sub(from.len() + to.len() + 2);
    let axis = if first == last {
        to
    } else if between < 2 {
        format!("{from} to {to}")
    } else {
        format!("{from} {} {to}", "─".repeat(between))
    };
    let len = (window.end - window.start) as usize;
    format!("{axis:>len$}")
}

fn legend(width: usize) -> Line<'static> {
    let mut meanings = vec![(Cell::OnTime, "ran")];
    meanings.extend(Fault::iter().map(|fault| (Cell::Fault(fault), fault.name())));
    meanings.extend([
        (Cell::Overdue, "overdue"),
        (Cell::NotDue, "not due"),
        (Cell::Thinned, "thinned"),
    ]);
    let gap = if width >= 90 { "  " } else { " " };
    let mut line = Line::default();
    for (cell, words) in meanings {
        line.push_span(gap);
        line.push_span(theme::cell(cell));
        line.push_span(Span::styled(format!(" {words}"), theme::QUIET));
    }
    line
}

#[test]
fn the_window_stays_within_the_strip_and_centres_a_slot_that_is_out_of_sight() {
    let mut strips = Strips::default();
    strips.shift(-7);
    assert_eq!(strips.place_window(0..30, 10), 13..23);
    strips.reveal(13);
    assert_eq!(strips.place_window(0..30, 10), 13..23);
    strips.reveal(12);
    assert_eq!(strips.place_window(0..30, 10), 8..18);
    strips.shift(-100);
    assert_eq!(strips.place_window(0..30, 10), 0..10);
    strips.shift(100);
    assert_eq!(strips.place_window(0..30, 10), 20..30);
}
