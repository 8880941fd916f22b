//! Fill over time: one figure for each day.

use std::ops::RangeInclusive;

use super::View;
use crate::forest::{Ix, Kind};
use crate::units::{Clock, Ratio, Timestamp, Total};

/// The size-weighted fill of the snapshots of one day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Point {
    pub day: i64,
    /// When one of them was taken.
    pub time: Timestamp,
    pub fill: Ratio,
}

/// The sums behind a point.
struct Day {
    number: i64,
    time: Timestamp,
    stored: Total,
    size: Total,
}

impl Day {
    /// Adds the other if it is the same day, and tells whether it was.
    fn absorb(&mut self, other: &Self) -> bool {
        let is_same = self.number == other.number;
        if is_same {
            self.time = self.time.min(other.time);
            self.stored += other.stored;
            self.size += other.size;
        }
        is_same
    }
}

/// A point for each day that has snapshots, oldest first.
pub(crate) struct Trend(Vec<Point>);

impl Trend {
    pub(super) fn of(view: &View, objects: &[Ix], clock: &Clock) -> Self {
        let snapshots = objects
            .iter()
            .map(|&ix| &view.forest[ix])
            .filter(|object| object.kind == Kind::Snapshot);
        let samples = snapshots
            .filter_map(|object| Some((object.created?, object.stored?, object.size?)))
            .filter(|(_, stored, size)| stored <= size);
        // Neighbours mostly share their day, so merging on the way leaves little to sort.
        let mut days: Vec<Day> = Vec::new();
        for (time, stored, size) in samples {
            let day = Day {
                number: view.rule.day_of(time, clock),
                time,
                stored: stored.into(),
                size: size.into(),
            };
            if !days.last_mut().is_some_and(|last| last.absorb(&day)) {
                days.push(day);
            }
        }
        days.sort_by_key(|day| day.number);
        days.dedup_by(|later, kept| kept.absorb(later));
        let points = days.into_iter().filter_map(|day| {
            Some(Point {
                day: day.number,
                time: day.time,
                fill: Ratio::new(day.stored, day.size)?,
            })
        });
        Self(points.collect())
    }

    /// At most `len` days and their points: the latest ones, or as far back as it takes to show `day`.
    pub(crate) fn window(
        &self,
        len: usize,
        day: Option<i64>,
    ) -> Option<(RangeInclusive<i64>, &[Point])> {
        let (oldest, newest) = (self.0.first()?.day, self.0.last()?.day);
        let reach = i64::try_from(len.checked_sub(1)?).ok()?;
        let first = newest
            .saturating_sub(reach)
            .min(day.unwrap_or(newest))
            .max(oldest);
        let last = first.saturating_add(reach).min(newest);
        let rows = self.0.partition_point(|point| point.day < first)
            ..self.0.partition_point(|point| point.day <= last);
        Some((first..=last, &self.0[rows]))
    }
}

#[cfg(test)]
mod tests {
    use super::super::sample::{self, DAY, START};
    use super::*;

    #[test]
    fn a_day_weighs_its_snapshots_and_the_window_follows_the_selection() {
        let view = sample::view(&[
            ("a", "", 0),
            ("b", "a", 60),
            ("c", "b", 2 * DAY),
            ("d", "c", 9 * DAY),
            ("v", "d", 9 * DAY),
        ]);
        let trend = Trend::of(&view, view.tree().order(), &Clock::utc());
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
