//! The chart of the selected chain's fill: one column for each day, none for a day without.

use ratatui::text::{Line, Span};

use crate::text;
use crate::ui::widgets::theme;
use crate::units::{self, Ratio, Timestamp};
use crate::view::Session;

pub(super) const LABEL_WIDTH: usize = "fill by day  ".len();
/// The fewest lines that a chart with axes needs.
pub(super) const TALL: usize = 5;
const MOST_BAR_ROWS: usize = 8;
const AXIS_WIDTH: usize = "0.25% ".len();

/// The days that fit, scaled to the fullest of them.
struct Plot {
    /// The height of each day from 0 to 1.
    columns: Vec<Option<f64>>,
    selected: Option<usize>,
    peak: Ratio,
    times: (Timestamp, Timestamp),
}

impl Plot {
    fn of(session: &mut Session, len: usize) -> Option<Self> {
        let ix = session.outline.selected()?;
        let day = session.view.forest[ix]
            .created
            .filter(|_| session.view.forest[ix].kind == crate::forest::Kind::Snapshot);
        let day = day.map(|time| session.view.rule.day_of(time, &session.clock));
        let (days, points) = session
            .profile(session.view.tree().chain_of(ix))
            .trend
            .window(len, day)?;
        let peak = points
            .iter()
            .map(|point| point.fill)
            .max_by(|a, b| a.approximate().total_cmp(&b.approximate()))?;
        let column = |day: i64| day.abs_diff(*days.start()) as usize;
        let mut columns = vec![None; column(*days.end()) + 1];
        for point in &points {
            columns[column(point.day)] =
                Some(point.fill.approximate() / peak.approximate().max(f64::MIN_POSITIVE));
        }
        Some(Self {
            columns,
            selected: day.filter(|day| days.contains(day)).map(column),
            peak,
            times: (points.first()?.time, points.last()?.time),
        })
    }

    /// Nightly changes to a large volume stay below one percent.
    fn peak_label(&self) -> String {
        match self.peak.scaled(100) {
            0..2 => self.peak.percent(),
            percent => format!("{percent}%"),
        }
    }

    /// One line of a chart `rows` high, counted from the bottom, with columns `stretch` wide.
    fn row(&self, row: usize, rows: usize, stretch: usize) -> impl Iterator<Item = Span<'static>> {
        self.columns.iter().enumerate().map(move |(index, height)| {
            // A snapshot that stores nothing still shows, unlike a day without one.
            let eighths = height.map_or(0, |height| {
                ((height * (8 * rows) as f64).round() as usize).max(1)
            });
            let cell = theme::column_cell(eighths.saturating_sub(8 * row))
                .to_string()
                .repeat(stretch);
            Span::styled(
                cell,
                if self.selected == Some(index) {
                    theme::STRONG
                } else {
                    theme::BAR
                },
            )
        })
    }
}

fn title(session: &Session) -> &'static str {
    if session.view.rule.period == units::Seconds::DAY {
        "fill by day"
    } else {
        "fill trend"
    }
}

pub(super) fn sparkline(session: &mut Session, labels: usize, width: u16) -> Option<Line<'static>> {
    let plot = Plot::of(session, usize::from(width).saturating_sub(labels))?;
    let mut line = Line::from(Span::styled(
        text::fit(title(session), labels),
        theme::QUIET,
    ));
    line.extend(plot.row(0, 1, 1));
    Some(line)
}

pub(super) fn tall(session: &mut Session, width: u16, height: usize) -> Vec<Line<'static>> {
    let room = usize::from(width).saturating_sub(AXIS_WIDTH);
    let Some(plot) = Plot::of(session, room) else {
        return Vec::new();
    };
    let (rows, stretch) = (
        (height - 3).min(MOST_BAR_ROWS),
        (room / plot.columns.len()).clamp(1, 8),
    );
    let mut lines = vec![
        Line::default(),
        Line::styled(format!("{}, this chain", title(session)), theme::QUIET),
    ];
    for row in (0..rows).rev() {
        let axis = match row {
            0 => "0%".into(),
            _ if row == rows - 1 => plot.peak_label(),
            _ => String::new(),
        };
        let mut line = Line::from(Span::styled(
            format!("{axis:>0$} ", AXIS_WIDTH - 1),
            theme::QUIET,
        ));
        line.extend(plot.row(row, rows, stretch));
        lines.push(line);
    }
    let (first, last) = (
        session.clock.date(plot.times.0),
        session.clock.date(plot.times.1),
    );
    let last = if first == last {
        String::new()
    } else {
        format!(" {last}")
    };
    let between = (plot.columns.len() * stretch).saturating_sub(first.len());
    lines.push(Line::styled(
        format!("{:AXIS_WIDTH$}{first}{last:>between$}", ""),
        theme::QUIET,
    ));
    lines
}
