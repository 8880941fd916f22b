//! The chart of the selected chain's fill: a bar for each day, and a gap for a day without a snapshot.
//!
//! Bars are scaled to the fullest day on show, and drawn in eighths of a cell. In a chart of two
//! rows whose peak is 40%, a day of 25% is 10 eighths high: a full cell, with `▂` above it.

use ratatui::text::{Line, Span};

use crate::forest::{Ix, Kind};
use crate::text;
use crate::ui::widgets::theme;
use crate::units::{Ratio, Seconds, Timestamp};
use crate::view::{Session, Trend};

pub(super) const LABEL_WIDTH: usize = "fill by day  ".len();
/// The fewest rows that a chart with axes needs.
pub(super) const TALL: usize = 5;
/// The rows besides the bars: a blank one, the title and the dates.
const OVERHEAD: usize = 3;
const MOST_BAR_ROWS: usize = 8;
const WIDEST_BAR: usize = 8;
const AXIS_WIDTH: usize = "0.25% ".len();

/// The days that fit, scaled to the fullest of them.
struct Plot {
    /// The height of each day from 0 to 1.
    heights: Vec<Option<f64>>,
    /// The position among `heights` of the selected snapshot's day.
    selected: Option<usize>,
    peak: Ratio,
    first_time: Timestamp,
    last_time: Timestamp,
}

impl Plot {
    /// Scales at most `len` days of a trend: the latest, or as far back as `selected_day`.
    fn of(trend: &Trend, len: usize, selected_day: Option<i64>) -> Option<Self> {
        let (days, points) = trend.window(len, selected_day)?;
        let peak = points
            .iter()
            .map(|point| point.fill)
            .max_by(|a, b| a.approximate().total_cmp(&b.approximate()))?;
        let full_height = peak.approximate().max(f64::MIN_POSITIVE);

        let first_day = *days.start();
        let mut heights = vec![None; days.end().abs_diff(first_day) as usize + 1];
        for point in &points {
            let position = point.day.abs_diff(first_day) as usize;
            heights[position] = Some(point.fill.approximate() / full_height);
        }
        Some(Self {
            heights,
            selected: days.into_iter().position(|day| Some(day) == selected_day),
            peak,
            first_time: points.first()?.time,
            last_time: points.last()?.time,
        })
    }

    /// One of the `rows` of the chart, counted from the bottom.
    fn row(&self, row: usize, rows: usize, bar_width: usize) -> Vec<Span<'static>> {
        let mut spans = Vec::new();
        for (position, height) in self.heights.iter().enumerate() {
            let eighths = match height {
                // A snapshot that stores nothing still shows, unlike a day without one.
                Some(height) => ((height * (8 * rows) as f64).round() as usize).max(1),
                None => 0,
            };
            let cell = theme::column_cell(eighths.saturating_sub(8 * row));
            let style = if self.selected == Some(position) {
                theme::STRONG
            } else {
                theme::BAR
            };
            spans.push(Span::styled(cell.to_string().repeat(bar_width), style));
        }
        spans
    }
}

/// Plots at most `len` days of the selected object's chain.
fn plot_selection(session: &mut Session, len: usize) -> Option<Plot> {
    let ix = session.outline.selected()?;
    let day = day_of_snapshot(session, ix);
    let chain = session.view.tree().chain_of(ix);
    Plot::of(&session.profile(chain).trend, len, day)
}

/// The day of a snapshot under the daily rule. Other objects have none.
fn day_of_snapshot(session: &Session, ix: Ix) -> Option<i64> {
    let object = &session.view.forest[ix];
    if object.kind != Kind::Snapshot {
        return None;
    }
    Some(session.view.rule.day_of(object.created?, &session.clock))
}

/// A whole percentage, or a finer one below 2%, where the nightly changes to a large volume lie.
fn rough_percent(fill: Ratio) -> String {
    match fill.scaled(100) {
        0..2 => fill.percent(),
        percent => format!("{percent}%"),
    }
}

fn title(session: &Session) -> &'static str {
    if session.view.rule.period == Seconds::DAY {
        "fill by day"
    } else {
        "fill trend"
    }
}

/// The chart in one row, after a label. `None` if the chain has no fill to show.
pub(super) fn sparkline(
    session: &mut Session,
    label_width: usize,
    width: u16,
) -> Option<Line<'static>> {
    let plot = plot_selection(session, usize::from(width).saturating_sub(label_width))?;
    let label = text::fit(title(session), label_width);
    let mut line = Line::from(Span::styled(label, theme::QUIET));
    line.extend(plot.row(0, 1, 1));
    Some(line)
}

/// The chart with its axes, in at most `height` rows, which must be [`TALL`] or more.
pub(super) fn tall(session: &mut Session, width: u16, height: usize) -> Vec<Line<'static>> {
    let room = usize::from(width).saturating_sub(AXIS_WIDTH);
    let Some(plot) = plot_selection(session, room) else {
        return Vec::new();
    };
    let rows = (height - OVERHEAD).min(MOST_BAR_ROWS);
    let bar_width = (room / plot.heights.len()).clamp(1, WIDEST_BAR);
    let mut lines = vec![
        Line::default(),
        Line::styled(format!("{}, this chain", title(session)), theme::QUIET),
    ];
    for row in (0..rows).rev() {
        let tick = match row {
            0 => "0%".into(),
            _ if row == rows - 1 => rough_percent(plot.peak),
            _ => String::new(),
        };
        let tick = format!("{tick:>width$} ", width = AXIS_WIDTH - 1);
        let mut line = Line::from(Span::styled(tick, theme::QUIET));
        line.extend(plot.row(row, rows, bar_width));
        lines.push(line);
    }

    let first = session.clock.date(plot.first_time);
    let last = session.clock.date(plot.last_time);
    let last = if first == last {
        String::new()
    } else {
        format!(" {last}")
    };
    let after_first = (plot.heights.len() * bar_width).saturating_sub(first.len());
    let dates = format!("{:AXIS_WIDTH$}{first}{last:>after_first$}", "");
    lines.push(Line::styled(dates, theme::QUIET));
    lines
}
