//! A scrolling text of any length, whose long lines are wrapped.
//!
//! A script can have many megabytes. Unlike a [`Pager`](super::pager::Pager), this wraps only the
//! lines in sight, so its place is a line and a row of that line.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::Widget;

use super::scroll::Motion;
use crate::text;

/// What stands before each row that continues a line.
const INDENT: &str = "  ";

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    line: usize,
    row: usize,
}

#[derive(Default)]
pub(crate) struct Reader {
    top: Place,
    /// Where the text was last drawn.
    area: Rect,
}

impl Reader {
    pub(crate) fn top_line(&self) -> usize {
        self.top.line
    }

    pub(crate) fn go_to_line(&mut self, line: usize) {
        self.top = Place { line, row: 0 };
    }

    pub(crate) fn travel(&mut self, motion: Motion, lines: &[impl AsRef<str>]) {
        let last = self.last_top(lines);
        let from = self.top.min(last);
        self.top = match (motion, motion.rows(self.area.height)) {
            (Motion::First, _) => Place::default(),
            (Motion::Last, _) => last,
            (_, rows @ ..0) => self.above(from, rows.unsigned_abs(), lines),
            (_, rows) => self.below(from, rows.unsigned_abs(), lines).min(last),
        };
    }

    /// Draws the rows in sight. Returns how many lines below are hidden, in whole or in part.
    pub(crate) fn draw<T: AsRef<str>>(
        &mut self,
        lines: &[T],
        style: impl Fn(&T) -> Style,
        area: Rect,
        buf: &mut Buffer,
    ) -> usize {
        self.area = area;
        let top = self.top.min(self.last_top(lines));
        let mut free_rows = area.rows();
        for (number, line) in lines.iter().enumerate().skip(top.line) {
            let hidden = if number == top.line { top.row } else { 0 };
            for (row, part) in self.wrap(line).into_iter().enumerate().skip(hidden) {
                let Some(free_row) = free_rows.next() else {
                    return lines.len() - number;
                };
                let indent = if row > 0 { INDENT } else { "" };
                Line::styled(format!("{indent}{part}"), style(line)).render(free_row, buf);
            }
        }
        0
    }

    fn wrap(&self, line: &impl AsRef<str>) -> Vec<String> {
        let room = usize::from(self.area.width).saturating_sub(INDENT.len());
        text::wrap(line.as_ref(), room.max(1))
    }

    /// The top at which the last row of the text is the last of the pane.
    fn last_top(&self, lines: &[impl AsRef<str>]) -> Place {
        let end = Place {
            line: lines.len(),
            row: 0,
        };
        self.above(end, self.area.height.into(), lines)
    }

    /// The place that lies `rows` above `place`, or the start of the text.
    fn above(&self, mut place: Place, mut rows: usize, lines: &[impl AsRef<str>]) -> Place {
        while rows > place.row && place.line > 0 {
            rows -= place.row;
            place.line -= 1;
            place.row = self.wrap(&lines[place.line]).len();
        }
        place.row = place.row.saturating_sub(rows);
        place
    }

    /// The place that lies `rows` below `place`. It may be past the end of the text.
    fn below(&self, mut place: Place, rows: usize, lines: &[impl AsRef<str>]) -> Place {
        place.row += rows;
        while let Some(line) = lines.get(place.line)
            && let Some(further) = place.row.checked_sub(self.wrap(line).len())
        {
            place = Place {
                line: place.line + 1,
                row: further,
            };
        }
        place
    }
}

#[test]
fn it_scrolls_by_rows_and_stops_at_both_ends() {
    let lines = ["a", "bbb ccc ddd", "e", "f"];
    let area = Rect::new(0, 0, 5, 2);
    let mut reader = Reader::default();
    // Each screen is two rows of five cells, and then the count of lines below.
    let steps = [
        (Motion::First, "a    bbb  3"),
        (Motion::PageDown, "  ccc  ddd2"),
        (Motion::WheelDown, "e    f    0"),
        (Motion::Up, "  ddde    1"),
        (Motion::WheelUp, "a    bbb  3"),
        (Motion::Up, "a    bbb  3"),
        (Motion::Last, "e    f    0"),
    ];
    for (motion, screen) in steps {
        reader.travel(motion, &lines);
        let mut buf = Buffer::empty(area);
        let left = reader.draw(&lines, |_| Style::new(), area, &mut buf);
        let cells = String::from_iter(buf.content.iter().map(|cell| cell.symbol()));
        assert_eq!(format!("{cells}{left}"), screen);
    }
}
