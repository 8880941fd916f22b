//! The chart of the selected chain's fill: a bar for each day, and a gap for a day without a snapshot.
//!
//! Bars are scaled to the fullest day on show, and drawn in eighths of a cell. In a chart of two
//! rows whose peak is 40%, a day of 25% is 10 eighths high: a full cell, with `▂` above it.

use ratatui::text::{Line, Span};

use crate::text;
use crate::ui::widgets::theme;
use crate::units::Seconds;
use crate::view::{Plot, Session};

pub(super) const LABEL_WIDTH: usize = "fill by day  ".len();
/// The fewest rows that a chart with axes needs.
pub(super) const TALL: usize = 5;
/// The rows besides the bars: a blank one, the title and the dates.
const OVERHEAD: usize = 3;
const MOST_BAR_ROWS: usize = 8;
const WIDEST_BAR: usize = 8;
const AXIS_WIDTH: usize = "0.25% ".len();

/// One of the `rows` of the chart, counted from the bottom.
fn bar_row(plot: &Plot, row: usize, rows: usize, bar_width: usize) -> Vec<Span<'static>> {
    let mut spans = Vec::new();
    for (position, height) in plot.heights.iter().enumerate() {
        let eighths = match height {
            // A snapshot that stores nothing still shows, unlike a day without one.
            Some(height) => ((height * (8 * rows) as f64).round() as usize).max(1),
            None => 0,
        };
        let cell = theme::column_cell(eighths.saturating_sub(8 * row));
        let style = if plot.selected == Some(position) {
            theme::STRONG
        } else {
            theme::BAR
        };
        spans.push(Span::styled(cell.to_string().repeat(bar_width), style));
    }
    spans
}

/// Plots at most `len` days of the selected object's chain.
fn plot_selection(session: &mut Session, len: usize) -> Option<Plot> {
    let ix = session.outline.selected()?;
    let day = session.view.day_of_snapshot(ix, &session.clock);
    let chain = session.view.tree().chain_of(ix);
    session.profile(chain).trend.plot(len, day)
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
    line.extend(bar_row(&plot, 0, 1, 1));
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
            _ if row == rows - 1 => plot.peak.rough_percent(),
            _ => String::new(),
        };
        let tick = format!("{tick:>width$} ", width = AXIS_WIDTH - 1);
        let mut line = Line::from(Span::styled(tick, theme::QUIET));
        line.extend(bar_row(&plot, row, rows, bar_width));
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
