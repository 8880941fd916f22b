//! The title bar: the source on the left, and a tab for each view on the right.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use crate::text::{self, counted};
use crate::ui::widgets::room::Room;
use crate::ui::widgets::theme;
use crate::view::Session;

/// A narrower title bar has room only for the source.
const WIDE_ENOUGH_FOR_TABS: u16 = 78;
const PROGRAM: &str = " snaptree  ";
const SHORTEST_LABEL: usize = 12;
const SEPARATOR: &str = " · ";
const SEPARATOR_WIDTH: usize = 3;

struct Tab {
    label: String,
    /// Where the tab was last drawn.
    area: Rect,
}

pub(crate) struct TitleBar {
    /// Names the source.
    label: String,
    /// Whether the last reload failed.
    pub(crate) is_stale: bool,
    tabs: Vec<Tab>,
}

impl TitleBar {
    pub(crate) fn new(label: String, tab_labels: impl Iterator<Item = String>) -> Self {
        let tabs = tab_labels.map(|label| Tab {
            label,
            area: Rect::ZERO,
        });
        Self {
            label,
            is_stale: false,
            tabs: tabs.collect(),
        }
    }

    /// The position of the tab under the pointer.
    pub(crate) fn tab_at(&self, at: Position) -> Option<usize> {
        self.tabs.iter().position(|tab| tab.area.contains(at))
    }

    /// Draws the bar. `current` is the position of the tab that is on show.
    pub(crate) fn draw(&mut self, session: &Session, current: usize, area: Rect, buf: &mut Buffer) {
        let rest = self.place_tabs(area);
        for (position, tab) in self.tabs.iter().enumerate() {
            let style = if position == current {
                theme::CURRENT_TAB
            } else {
                theme::PLAIN
            };
            Span::styled(&tab.label, style).render(tab.area, buf);
        }
        self.source_line(session, rest.width.into())
            .render(rest, buf);
    }

    /// Lines the tabs up at the right edge, and returns the room to their left.
    fn place_tabs(&mut self, area: Rect) -> Rect {
        let mut rest = area;
        for tab in self.tabs.iter_mut().rev() {
            if area.width < WIDE_ENOUGH_FOR_TABS {
                tab.area = Rect::ZERO;
                continue;
            }
            // A label has a space on either side, and the one after it can be clicked too.
            let width = tab.label.len() as u16 + 1;
            tab.area = Rect {
                x: rest.right() - width,
                width,
                ..rest
            };
            rest.width -= width + 1;
        }
        rest
    }

    /// Names the source. Warnings come before counts where there is no room for both.
    fn source_line(&self, session: &Session, width: usize) -> Line<'static> {
        let warnings = self.warnings(session);
        let for_warnings: usize = warnings.iter().map(|warning| cells(warning)).sum();
        let program = program_name(&self.label, for_warnings, cells(session.format), width);
        let for_label = width.saturating_sub(program.len() + for_warnings + cells(session.format));
        let beside_warnings = width
            .saturating_sub(program.len() + for_warnings)
            .clamp(1, SHORTEST_LABEL);
        let label = text::clip_middle(&self.label, for_label.max(beside_warnings));

        let mut room = Room::new(width.saturating_sub(program.len() + text::width(&label)));
        let mut shown_warnings = Vec::new();
        for warning in warnings {
            if room.take(cells(&warning)) {
                shown_warnings.push(Span::styled(warning, theme::WARNING));
            }
        }
        let facts = facts(session, &mut room).into_iter().map(Span::raw);

        let mut line = Line::from(vec![Span::styled(program, theme::STRONG), Span::raw(label)]);
        for part in facts.chain(shown_warnings) {
            line.push_span(Span::styled(SEPARATOR, theme::QUIET));
            line.push_span(part);
        }
        line
    }

    fn warnings(&self, session: &Session) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.is_stale {
            warnings.push("old data".into());
        }
        let problems = session.view.forest.problems.count();
        if problems > 0 {
            warnings.push(counted(problems, "problem"));
        }
        warnings
    }
}

/// The name of the program. In a narrow bar it gives way to warnings, and to a format that fits then.
fn program_name(label: &str, for_warnings: usize, for_format: usize, width: usize) -> &'static str {
    let needed = text::visible_width(label).min(SHORTEST_LABEL) + for_warnings;
    let hides_warning = PROGRAM.len() + needed > width && for_warnings > 0;
    let hides_format = PROGRAM.len() + needed + for_format > width && needed + for_format < width;
    if hides_warning || hides_format {
        " "
    } else {
        PROGRAM
    }
}

/// The format and the counts, as far as they fit. The count of volumes is the first to go.
fn facts(session: &Session, room: &mut Room) -> Vec<String> {
    let total = session.view.total();
    let format = session.format.to_owned();
    let volumes = counted(total.volumes, "volume");
    let snapshots = counted(total.snapshots, "snapshot");
    if !room.take(cells(&format)) {
        Vec::new()
    } else if !room.take(cells(&snapshots)) {
        vec![format]
    } else if !room.take(cells(&volumes)) {
        vec![format, snapshots]
    } else {
        vec![format, volumes, snapshots]
    }
}

/// The cells that a part of the title takes, with the separator before it.
fn cells(part: &str) -> usize {
    SEPARATOR_WIDTH + part.len()
}
