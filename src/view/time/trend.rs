//! Fill over time: one figure for each day.

use std::ops::RangeInclusive;

use crate::forest::{Ix, Kind};
use crate::units::{Bytes, Clock, Ratio, Timestamp, Total};
use crate::view::{DailyRule, View};

/// The size-weighted fill of the snapshots of one day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Point {
    pub day: i64,
    /// When one of them was taken.
    pub time: Timestamp,
    pub fill: Ratio,
}

/// The time, `stored` and `size` of each snapshot that has a fill, oldest first. Only the days on
/// show are added up: looking up the day of every snapshot would delay the first frame.
pub(crate) struct Trend {
    samples: Vec<(Timestamp, Bytes, Bytes)>,
    rule: DailyRule,
    clock: Clock,
}

impl Trend {
    pub(in crate::view) fn of(
        view: &View,
        objects: impl ExactSizeIterator<Item = Ix>,
        clock: &Clock,
    ) -> Self {
        let mut samples = Vec::with_capacity(objects.len());
        let snapshots = objects
            .map(|ix| &view.forest[ix])
            .filter(|object| object.kind == Kind::Snapshot);
        samples.extend(
            snapshots
                .filter_map(|object| Some((object.created?, object.stored?, object.size?)))
                .filter(|&(_, stored, size)| stored <= size && size.get() > 0),
        );
        samples.sort_unstable_by_key(|&(time, ..)| time);
        Self {
            samples,
            rule: view.rule,
            clock: clock.clone(),
        }
    }

    /// At most `len` days and their points: the latest ones, or as far back as it takes to show `day`.
    pub(crate) fn window(
        &self,
        len: usize,
        day: Option<i64>,
    ) -> Option<(RangeInclusive<i64>, Vec<Point>)> {
        let day_of = |&(time, ..): &(Timestamp, Bytes, Bytes)| self.rule.day_of(time, &self.clock);
        let (oldest, newest) = (day_of(self.samples.first()?), day_of(self.samples.last()?));
        let reach = i64::try_from(len.checked_sub(1)?).ok()?;
        let first = newest
            .saturating_sub(reach)
            .min(day.unwrap_or(newest))
            .max(oldest);
        let days = first..=first.saturating_add(reach).min(newest).max(first);
        let mut rest = &self.samples[self
            .samples
            .partition_point(|sample| day_of(sample) < first)..];
        let points = days.clone().filter_map(|day| {
            let own = rest.split_off(..rest.partition_point(|sample| day_of(sample) <= day))?;
            let (stored, size): (Total, Total) =
                (own.iter().map(|s| s.1).sum(), own.iter().map(|s| s.2).sum());
            Some(Point {
                day,
                time: own.first()?.0,
                fill: Ratio::new(stored, size)?,
            })
        });
        Some((days.clone(), points.collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::sample::{self, DAY, START};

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
