//! The rows of the panes of the space view.

use ratatui::text::{Line, Span};

use crate::text;
use crate::ui::widgets::theme;
use crate::view::{Holding, LargeVolume, Ranking, Session, Stretch, View};

const COUNT_WIDTH: usize = 9;
const SIZE_WIDTH: usize = 10;
/// `1023 MiB to 1023 GiB`
const BOUNDS_WIDTH: usize = 20;
const WIDEST_NAME: usize = 48;
const WIDEST_BAR: usize = 40;
const WIDEST_PICTURE: usize = 60;
/// Only this many rows are measured for the width of a column.
const MEASURED_ROWS: usize = 200;
const SPAN_TITLE: &str = "first to last";

fn or_dash(cell: Option<impl ToString>) -> String {
    cell.map_or("-".into(), |cell| cell.to_string())
}

/// The widths of the columns of the upper pane.
pub(super) struct VolumeColumns {
    name: usize,
    held: usize,
    bar: usize,
    has_sharing: bool,
}

impl VolumeColumns {
    pub(super) fn plan(ranking: &Ranking, width: u16) -> Self {
        let mut held_width = SIZE_WIDTH;
        for holding in ranking.holdings.iter().take(MEASURED_ROWS) {
            if let Some(held) = &holding.held {
                held_width = held_width.max(held.brief().len());
            }
        }
        let room = usize::from(width).saturating_sub(COUNT_WIDTH + held_width + SIZE_WIDTH + 7);
        let bar = (room / 3).min(WIDEST_BAR);
        Self {
            name: (room - bar).min(WIDEST_NAME),
            held: held_width,
            bar,
            has_sharing: ranking.has_sharing(),
        }
    }

    /// Everything to the left of the bar.
    fn lead(&self, name: &str, count: &str, held: &str) -> String {
        let name = theme::name_cell(name, self.name);
        let held_width = self.held;
        format!("  {name} {count:>COUNT_WIDTH$} {held:>held_width$} ")
    }

    pub(super) fn titles(&self) -> String {
        let held = if self.has_sharing { "held" } else { "stored" };
        let one_by_one = if self.has_sharing { "one by one" } else { "" };
        let lead = self.lead("volume", "snapshots", held);
        let bar = " ".repeat(self.bar);
        format!("{lead}{bar} {one_by_one:>SIZE_WIDTH$}")
    }

    pub(super) fn line(&self, view: &View, ranking: &Ranking, holding: &Holding) -> Line<'static> {
        let name = holding.line(view).title(view);
        let count = or_dash(holding.snapshots(view));
        // Without sharing, the sum is the only figure, and it stands before the bar.
        let (before_bar, after_bar) = match &holding.held {
            Some(held) => (held.brief(), or_dash(holding.one_by_one)),
            None => (or_dash(holding.one_by_one), String::new()),
        };
        let bar = theme::bar(ranking.share_of_largest(holding), self.bar);
        Line::from(vec![
            Span::raw(self.lead(&name, &count, &before_bar)),
            Span::styled(bar, theme::BAR),
            Span::raw(format!(" {after_bar:>SIZE_WIDTH$}")),
        ])
    }
}

/// The widths of the columns of the lower pane.
pub(super) struct StretchColumns {
    span: usize,
    picture: usize,
    frees: usize,
}

impl StretchColumns {
    pub(super) fn plan(session: &Session, stretches: &[Stretch], width: u16) -> Self {
        let mut span = SPAN_TITLE.len();
        let mut frees = "frees".len();
        for stretch in stretches {
            let words = stretch.span(&session.view, &session.clock);
            span = span.max(text::visible_width(&words));
            frees = frees.max(stretch.freed.brief().len());
        }
        let frees = frees.min(BOUNDS_WIDTH);
        let room = usize::from(width).saturating_sub(COUNT_WIDTH + SIZE_WIDTH + frees + 6);
        let span = span.min(room * 3 / 4);
        Self {
            span,
            picture: (room - span).min(WIDEST_PICTURE),
            frees,
        }
    }

    /// Everything between the signs and the picture.
    fn lead(&self, span: &str, count: &str, joint: &str) -> String {
        let span = theme::name_cell(span, self.span);
        format!("{span} {count:>COUNT_WIDTH$}{joint:>SIZE_WIDTH$} ")
    }

    /// Everything to the right of the picture.
    fn tail(&self, frees: &str) -> String {
        format!(" {frees:>width$}", width = self.frees)
    }

    pub(super) fn titles(&self) -> String {
        let lead = self.lead(SPAN_TITLE, "snapshots", "joint");
        let after_old = self.picture.saturating_sub("old".len());
        let ends = text::fit(&format!("old{:>after_old$}", "new"), self.picture);
        format!("  {lead}{ends}{}", self.tail("frees"))
    }

    pub(super) fn line(
        &self,
        session: &Session,
        holding: &Holding,
        stretch: &Stretch,
    ) -> Line<'static> {
        let Session { view, clock, .. } = session;
        let count = stretch.snapshots.len().to_string();
        let mut line = Line::from(vec![
            theme::warning_sign(stretch.first_obstacle(view).is_some()),
            theme::mark_sign(session.marks.has_all(view, &stretch.snapshots)),
            Span::raw(self.lead(&stretch.span(view, clock), &count, &stretch.joint_words())),
        ]);
        for is_in_stretch in stretch.picture(view, holding.line(view), self.picture) {
            line.push_span(theme::history_cell(is_in_stretch));
        }
        line.push_span(self.tail(&stretch.freed.brief()));
        line
    }
}

/// The rows of the pane for volumes that hold data of their own.
pub(super) fn large_volume_lines(
    view: &View,
    all: &[LargeVolume],
    width: u16,
) -> Vec<Line<'static>> {
    let widest = all
        .iter()
        .map(|large| text::visible_width(view.forest.name(large.volume)))
        .max();
    let name_width = widest.unwrap_or(0).min(usize::from(width) / 2);
    let mut lines = Vec::new();
    for large in all {
        let name = theme::name_cell(view.forest.name(large.volume), name_width);
        lines.push(Line::from(vec![
            Span::raw(format!("  {name} {:>SIZE_WIDTH$}  ", large.exclusive)),
            Span::styled(text::visible(large.remark(view)).into_owned(), theme::QUIET),
        ]));
    }
    lines
}
