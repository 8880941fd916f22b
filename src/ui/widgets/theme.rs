//! Every style and drawing symbol.
//!
//! Text keeps the terminal's own foreground and background, and accents come from the 16 ANSI
//! colours, so light and dark themes both work. Colour never carries meaning alone.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Widget};

use crate::text;
use crate::units::Ratio;
use crate::view::{Cell, Change, Fault};

pub(crate) const PLAIN: Style = Style::new();
pub(crate) const STRONG: Style = Style::new().bold();
/// Labels, headings and lines: what surrounds the data.
pub(crate) const QUIET: Style = Style::new().dim();
pub(crate) const DAILY: Style = Style::new().fg(Color::Green);
pub(crate) const WARNING: Style = Style::new().fg(Color::Red).bold();
pub(crate) const BAR: Style = Style::new().fg(Color::Cyan);
pub(crate) const SELECTED: Style = Style::new().fg(Color::Reset).not_dim().reversed();
pub(crate) const MARKED: Style = Style::new().fg(Color::Magenta).bold();
pub(crate) const HIT: Style = Style::new().underlined();
pub(crate) const MISTAKE: Style = WARNING.underlined();
pub(crate) const CURRENT_TAB: Style = Style::new().bold().underlined();
const FOCUSED_BORDER: Style = Style::new().fg(Color::Cyan);

/// What the terminal can show, or the user wants to see.
#[derive(Clone, Copy)]
pub(crate) struct Look {
    pub colour: bool,
    pub ascii: bool,
}

impl Look {
    /// Adapts a finished frame, so that no pane has to know.
    pub(crate) fn apply(self, buf: &mut Buffer) {
        for cell in &mut buf.content {
            // Under NO_COLOR, crossterm turns any colour into a reset of reverse and bold too.
            if !self.colour {
                cell.set_fg(Color::Reset);
            }
            if self.ascii
                && let Ok(sign) = cell.symbol().parse::<char>()
            {
                cell.set_char(text::ascii(sign));
            }
        }
    }
}

/// One cell with `!` if there is something to warn of.
pub(crate) fn warning_sign(is_shown: bool) -> Span<'static> {
    Span::styled(if is_shown { "!" } else { " " }, WARNING)
}

/// One cell with `◆` if the row is marked.
pub(crate) fn mark_sign(is_marked: bool) -> Span<'static> {
    Span::styled(if is_marked { "◆" } else { " " }, MARKED)
}

/// The sign in front of an entry, two cells wide.
pub(crate) fn change(change: Option<Change>) -> Span<'static> {
    let style = match change {
        None => PLAIN,
        Some(Change::Added) => STRONG.fg(Color::Green),
        Some(Change::Removed) => STRONG.fg(Color::Red),
        Some(Change::Modified) => STRONG.fg(Color::Magenta),
    };
    Span::styled(format!(" {}", change.map_or(' ', Change::sign)), style)
}

/// One due time in the strip of a schedule.
pub(crate) fn cell(cell: Cell) -> Span<'static> {
    let (sign, style) = match cell {
        Cell::Outside => (" ", PLAIN),
        Cell::OnTime => ("●", DAILY),
        Cell::NotDue => ("·", QUIET),
        Cell::Thinned => ("─", QUIET),
        Cell::Overdue => ("!", WARNING),
        Cell::Fault(Fault::Early) => ("<", STRONG.fg(Color::Magenta)),
        Cell::Fault(Fault::Late) => (">", STRONG.fg(Color::Magenta)),
        Cell::Fault(Fault::Doubled) => ("2", STRONG.fg(Color::Blue)),
        Cell::Fault(Fault::Missed) => ("×", WARNING),
    };
    Span::styled(sign, style)
}

/// A name in a column of exactly `cells`. A longer name loses its middle.
pub(crate) fn name_cell(name: &str, cells: usize) -> String {
    text::fit(&text::clip_middle(name, cells), cells)
}

/// Draws a titled frame and returns the room inside it.
pub(crate) fn pane(title: &str, focused: bool, area: Rect, buf: &mut Buffer) -> Rect {
    let title = format!(" {} ", text::clip_middle(title, title_room(area)));
    let block = if focused {
        Block::bordered()
            .border_type(BorderType::Thick)
            .border_style(FOCUSED_BORDER)
    } else {
        Block::bordered().border_style(QUIET)
    };
    let block = block.title(Line::styled(title, STRONG.fg(Color::Reset).not_dim()));
    let inner = block.inner(area);
    block.render(area, buf);
    inner
}

/// The cells that a [`pane`] has for its title.
pub(crate) fn title_room(area: Rect) -> usize {
    usize::from(area.width).saturating_sub(4)
}

/// Writes a note into the bottom right of a pane's frame, if it fits.
pub(crate) fn footnote(note: &str, area: Rect, buf: &mut Buffer) {
    if footnote_fits(note, area) {
        let border = Rect {
            x: area.x + 2,
            y: area.bottom() - 1,
            width: area.width - 4,
            height: 1,
        };
        Line::from(Span::styled(format!(" {note} "), PLAIN.fg(Color::Reset)))
            .right_aligned()
            .render(border, buf);
    }
}

pub(crate) fn footnote_fits(note: &str, area: Rect) -> bool {
    area.height > 1 && text::width(note) + 6 <= usize::from(area.width)
}

/// Explains why a pane has no rows.
pub(crate) fn placeholder(words: &str, area: Rect, buf: &mut Buffer) {
    let room = usize::from(area.width).saturating_sub(2);
    let lines: Vec<_> = words
        .split('\n')
        .flat_map(|line| text::wrap(line, room))
        .collect();
    let above = usize::from(area.height).saturating_sub(lines.len()) / 2;
    for (line, row) in lines.into_iter().zip(area.rows().skip(above)) {
        Line::raw(line).centered().render(row, buf);
    }
}

/// A bar that grows to the right in halves of a cell, padded to `cells`. It is a line, because
/// blocks merge with those of the next row and turn into a hole in the selected one.
pub(crate) fn bar(share: Option<Ratio>, cells: usize) -> String {
    let all_halves = 2 * cells as u128;
    let halves = match share {
        Some(share) => share.scaled(all_halves).min(all_halves) as usize,
        None => 0,
    };
    (0..cells)
        .map(|cell| [' ', '╸', '━'][halves.saturating_sub(2 * cell).min(2)])
        .collect()
}

/// One cell of a bar that grows upward.
pub(crate) fn column_cell(eighths: usize) -> char {
    [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][eighths.min(8)]
}

/// One cell of the picture that shows where in a history a stretch lies.
pub(crate) fn history_cell(is_in_stretch: bool) -> Span<'static> {
    if is_in_stretch {
        Span::styled("■", BAR)
    } else {
        Span::styled("·", QUIET)
    }
}
