//! Fill over time: one figure for each day.

use std::ops::RangeInclusive;

use crate::forest::{Ix, Kind, Object};
use crate::units::{Bytes, Clock, Ratio, Timestamp, Total};
use crate::view::{DailyRule, View};

/// The size-weighted fill of the snapshots of one day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Point {
    pub day: i64,
    /// When the first of those snapshots was taken.
    pub time: Timestamp,
    pub fill: Ratio,
}

impl Point {
    /// Returns `None` for a day without samples.
    fn of(day: i64, samples: &[Sample]) -> Option<Self> {
        let time = samples.first()?.time;
        let stored: Total = samples.iter().map(|sample| sample.stored).sum();
        let size: Total = samples.iter().map(|sample| sample.size).sum();
        let fill = Ratio::new(stored, size)?;
        Some(Self { day, time, fill })
    }
}

/// The figures of one snapshot that has a time and a fill.
struct Sample {
    time: Timestamp,
    stored: Bytes,
    size: Bytes,
}

impl Sample {
    fn of(object: &Object) -> Option<Self> {
        if object.kind != Kind::Snapshot {
            return None;
        }
        let time = object.created?;
        let stored = object.stored?;
        let size = object.size?;
        if stored > size || size.get() == 0 {
            return None;
        }
        Some(Self { time, stored, size })
    }
}

/// Some consecutive days of a trend, scaled to the fullest of them.
pub(crate) struct Plot {
    /// The height of each day from 0 to 1, or `None` for a day without a snapshot.
    pub heights: Vec<Option<f64>>,
    /// The position among `heights` of the selected snapshot's day.
    pub selected: Option<usize>,
    /// The fill that has the height 1.
    pub peak: Ratio,
    pub first_time: Timestamp,
    pub last_time: Timestamp,
}

/// The fill of some snapshots, day by day.
///
/// Only the days on show are added up: looking up the day of every snapshot would delay the first
/// frame.
pub(crate) struct Trend {
    /// Oldest first.
    samples: Vec<Sample>,
    rule: DailyRule,
    clock: Clock,
}

impl Trend {
    /// The trend of the snapshots among these objects.
    pub(in crate::view) fn of(
        view: &View,
        objects: impl ExactSizeIterator<Item = Ix>,
        clock: &Clock,
    ) -> Self {
        let mut samples = Vec::with_capacity(objects.len());
        samples.extend(objects.filter_map(|ix| Sample::of(&view.forest[ix])));
        samples.sort_unstable_by_key(|sample| sample.time);
        Self {
            samples,
            rule: view.rule,
            clock: clock.clone(),
        }
    }

    /// Scales at most `len` days for a chart: the latest, or as far back as `selected_day`. Returns
    /// `None` if none of those days has a fill.
    pub(crate) fn plot(&self, len: usize, selected_day: Option<i64>) -> Option<Plot> {
        let (days, points) = self.window(len, selected_day)?;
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
        Some(Plot {
            heights,
            selected: days.into_iter().position(|day| Some(day) == selected_day),
            peak,
            first_time: points.first()?.time,
            last_time: points.last()?.time,
        })
    }

    /// At most `len` days and their points: the latest days, or as far back as it takes to show `day`.
    /// A day without a snapshot has no point.
    fn window(&self, len: usize, day: Option<i64>) -> Option<(RangeInclusive<i64>, Vec<Point>)> {
        let days = self.days_on_show(len, day)?;
        let first = self
            .samples
            .partition_point(|sample| self.day_of(sample) < *days.start());
        let mut rest = &self.samples[first..];
        let mut points = Vec::new();
        for day in days.clone() {
            let count = rest.partition_point(|sample| self.day_of(sample) <= day);
            if let Some(point) = Point::of(day, &rest[..count]) {
                points.push(point);
            }
            rest = &rest[count..];
        }
        Some((days, points))
    }

    fn days_on_show(&self, len: usize, wanted: Option<i64>) -> Option<RangeInclusive<i64>> {
        let oldest = self.day_of(self.samples.first()?);
        let newest = self.day_of(self.samples.last()?);
        let reach = i64::try_from(len.checked_sub(1)?).ok()?;
        let first = newest
            .saturating_sub(reach)
            .min(wanted.unwrap_or(newest))
            .max(oldest);
        let last = first.saturating_add(reach).min(newest).max(first);
        Some(first..=last)
    }

    fn day_of(&self, sample: &Sample) -> i64 {
        self.rule.day_of(sample.time, &self.clock)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::sample::{self, DAY, START};

    #[test]
    fn a_plot_is_scaled_to_its_fullest_day_and_keeps_the_gaps() {
        // The fills are 10% and 20%.
        let view = sample::view(&[("a", "", 0), ("b", "a", 2 * DAY)]);
        let trend = Trend::of(&view, view.forest.indices(), &Clock::utc());
        let plot = trend.plot(30, Some(START / DAY + 2)).unwrap();
        assert_eq!(plot.heights, [Some(0.5), None, Some(1.0)]);
        assert_eq!((plot.selected, plot.peak.scaled(100)), (Some(2), 20));
    }

    #[test]
    fn a_day_weighs_its_snapshots_and_the_window_follows_the_selection() {
        let view = sample::view(&[
            ("a", "", 0),
            ("b", "a", 60),
            ("c", "b", 2 * DAY),
            ("d", "c", 9 * DAY),
            ("v", "d", 9 * DAY),
        ]);
        let trend = Trend::of(&view, view.forest.indices(), &Clock::utc());
        let first = START / DAY;
        let shown = |len, day| {
            let (days, points) = trend.window(len, day).unwrap();
            (
                days.start() - first,
                points
                    .iter()
                    .map(|point| point.fill.scaled(100))
                    .collect::<Vec<_>>(),
            )
        };
        assert_eq!(shown(30, None), (0, vec![15, 30, 40]));
        assert_eq!(shown(3, None), (7, vec![40]));
        assert_eq!(shown(3, Some(first)), (0, vec![15, 30]));
    }
}
