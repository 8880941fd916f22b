//! The upper pane: the strips, and in each a cell for each due run.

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
use crate::view::{Board, Cell, Fault, Session, Strip};

/// The lines besides the list: the frame, the titles, the dates and the legend.
const OVERHEAD: usize = 5;
const CADENCE_WIDTH: usize = 5;
const AGE_WIDTH: usize = 9;
const NAME_WIDTHS: (usize, usize) = (10, 28);

/// A line of the list.
#[derive(PartialEq, Eq)]
enum Row {
    /// What stands above this strip and the following ones.
    Heading(usize, String),
    Strip(usize),
}

#[derive(Default)]
pub(super) struct Strips {
    selected: usize,
    /// How many cells before its end the window on the selected strip ends.
    back: i64,
    /// A slot of the selected strip to bring into view with the next frame.
    pub(super) wanted: Option<i64>,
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
        if std::mem::replace(&mut self.selected, strip) != strip {
            self.back = 0;
        }
    }

    pub(super) fn travel(&mut self, motion: Motion, board: Board) {
        let strip = self
            .scroll
            .travel(motion, self.selected, board.strip_count());
        self.select(strip);
    }

    pub(super) fn strip_at(&self, at: Position) -> Option<usize> {
        let (Row::Heading(strip, _) | Row::Strip(strip)) =
            self.rows.get(self.scroll.row_at(at)?)?;
        Some(*strip)
    }

    pub(super) fn shift(&mut self, cells: i64) {
        self.back = self.back.saturating_sub(cells);
    }

    pub(super) fn forget_rows(&mut self) {
        self.rows.clear();
    }

    /// The height that shows every strip.
    pub(super) fn wanted_height(&mut self, board: Board) -> usize {
        if self.rows.is_empty() {
            let mut previous = None;
            for (row, strip) in board.strips().enumerate() {
                if let Some(heading) = strip.heading(previous.replace(strip)) {
                    self.rows.push(Row::Heading(row, heading));
                }
                self.rows.push(Row::Strip(row));
                self.name_width = self.name_width.max(text::visible_width(&strip.name()));
            }
            self.selected = self.selected.min(board.strip_count().saturating_sub(1));
        }
        self.rows.len() + OVERHEAD
    }

    /// The `len` slots on show of the selected strip, which has `all`.
    fn window(&mut self, all: Range<i64>, len: i64) -> Range<i64> {
        if let Some(back) = self.wanted.take().map(|slot| all.end - 1 - slot)
            && !(self.back..self.back.saturating_add(len)).contains(&back)
        {
            self.back = back - len / 2;
        }
        self.back = self.back.min(all.end - all.start - len).max(0);
        all.end - self.back - len..all.end - self.back
    }

    /// `marked` are the slots to highlight in the selected strip.
    pub(super) fn draw(
        &mut self,
        session: &Session,
        focused: bool,
        marked: Range<i64>,
        area: Rect,
        buf: &mut Buffer,
    ) {
        let board = session.board();
        let inner = theme::pane(&title(session), focused, area, buf);
        let Some(selected) = board.strip(self.selected) else {
            return;
        };
        let width = usize::from(inner.width);
        let names = self
            .name_width
            .clamp(NAME_WIDTHS.0, NAME_WIDTHS.1.max(width / 4))
            .min(width / 3);
        let len = width
            .saturating_sub(names + CADENCE_WIDTH + AGE_WIDTH + 5)
            .max(1);
        // A job that stopped long ago would fill its strip with overdue runs, and hide how it went.
        let on_show = |strip: Strip| strip.slots(len as i64 / 3 + 1);
        let window = self.window(on_show(selected), len as i64);

        let margin = Length(u16::from(usize::from(area.height) > OVERHEAD));
        let [titles, list, dates, key] =
            Layout::vertical([margin, Fill(1), margin, margin]).areas(inner);
        let heading = format!(
            " {:names$} {:>CADENCE_WIDTH$} {:>len$} {:>AGE_WIDTH$}",
            "series",
            "every",
            text::clip("one cell a run, newest on the right", len),
            "last run"
        );
        Line::styled(heading, theme::QUIET).render(titles, buf);
        let lead = " ".repeat(names + CADENCE_WIDTH + 3);
        Line::styled(lead + &axis(selected, &window), theme::QUIET).render(dates, buf);
        legend(width).render(key, buf);

        self.scroll.is_quiet = !focused;
        let at = self
            .rows
            .iter()
            .position(|row| *row == Row::Strip(self.selected));
        self.scroll
            .draw((at.unwrap_or(0), self.rows.len()), list, buf, |row| {
                let number = match &self.rows[row] {
                    Row::Heading(_, heading) => {
                        let heading = text::clip_middle(heading, width.saturating_sub(2));
                        return Line::styled(format!(" {heading}"), theme::STRONG);
                    }
                    Row::Strip(number) => *number,
                };
                let Some(strip) = board.strip(number) else {
                    return Line::default();
                };
                let is_selected = number == self.selected;
                let end = on_show(strip).end;
                let slots = if is_selected {
                    window.clone()
                } else {
                    end - len as i64..end
                };
                let label = text::fit(&text::clip_middle(&strip.name(), names), names);
                let mut line = Line::from(vec![
                    Span::raw(if is_selected && !focused { "▸" } else { " " }),
                    Span::raw(format!("{label} {:>CADENCE_WIDTH$} ", strip.cadence())),
                ]);
                line.extend(slots.map(|slot| {
                    let is_marked = is_selected && marked.contains(&slot);
                    theme::cell(strip.cell(slot)).patch_style(if is_marked {
                        theme::SELECTED
                    } else {
                        theme::PLAIN
                    })
                }));
                line.push_span(age(strip));
                line
            });
        let position = format!("{}/{}", self.selected + 1, board.strip_count());
        let note = match board.without_cadence() {
            0 => position,
            others => format!(
                "{} without a cadence · {position}",
                counted(others, "other")
            ),
        };
        theme::footnote(&note, area, buf);
    }
}

fn title(session: &Session) -> String {
    let time = session.clock.minute(session.board().as_of());
    if session.clock.is_set() {
        format!("Schedule as of {time}")
    } else if session.view.forest.is_live || !session.schedule.has_runs() {
        "Schedule as of now".into()
    } else {
        format!("Schedule as of its newest snapshot, {time}")
    }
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
    let len = (window.end - window.start) as usize;
    let ends = [strip.stamp(first), strip.stamp(window.end - 1)];
    let between = ((window.end - first) as usize).saturating_sub(ends[0].len() + ends[1].len() + 2);
    let axis = match between {
        _ if first == window.end - 1 => ends[1].clone(),
        ..2 => format!("{} to {}", ends[0], ends[1]),
        _ => format!("{} {} {}", ends[0], "─".repeat(between), ends[1]),
    };
    format!("{axis:>len$}")
}

fn legend(width: usize) -> Line<'static> {
    let faults = Fault::iter().map(|fault| (Cell::Fault(fault), fault.name()));
    let others = [
        (Cell::Overdue, "overdue"),
        (Cell::NotDue, "not due"),
        (Cell::Thinned, "thinned"),
    ];
    let gap = if width >= 90 { "  " } else { " " };
    let entries = [(Cell::OnTime, "ran")]
        .into_iter()
        .chain(faults)
        .chain(others);
    let spans = entries.flat_map(|(cell, words)| {
        [
            Span::raw(gap),
            theme::cell(cell),
            Span::styled(format!(" {words}"), theme::QUIET),
        ]
    });
    spans.collect()
}
