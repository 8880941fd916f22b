//! Time as a job counts it, so that its runs are evenly spaced.
//!
//! A *position* is a number of seconds on the job's own clock, which is the local one or UTC. For a
//! monthly job, every month takes 31 days on it.

use jiff::civil::{Date, Time};

use super::cadence::{Cadence, DAY, HOUR};
use crate::units::{Clock, Timestamp};

const LONGEST_MONTH: i64 = 31 * DAY;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Count {
    Seconds,
    FromStartOfMonth,
    /// For a job that runs on the last day of each month.
    FromEndOfMonth,
}

#[derive(Clone)]
pub(super) struct Scale {
    pub(super) clock: Clock,
    count: Count,
    /// The distance between the positions of two runs.
    pub(super) step: i64,
}

impl Scale {
    pub(super) fn new(cadence: Cadence, clock: &Clock) -> Self {
        let (count, step) = match cadence {
            Cadence::Every(seconds) => (Count::Seconds, seconds),
            Cadence::Months(months) => (Count::FromStartOfMonth, i64::from(months) * LONGEST_MONTH),
        };
        Self {
            // An hourly job runs in the hour that autumn repeats too.
            clock: if step <= HOUR {
                Clock::utc()
            } else {
                clock.clone()
            },
            count,
            step,
        }
    }

    /// The scale on which these runs are most evenly spaced, and their positions on it.
    pub(super) fn fit(cadence: Cadence, clock: &Clock, times: &[Timestamp]) -> (Self, Vec<i64>) {
        let mut best = Self::new(cadence, clock);
        let mut positions = best.positions(times);
        let offset = |(time, position): (&Timestamp, &i64)| position - time.get();
        let mut offsets = times.iter().zip(&positions).map(offset);
        let first = offsets.next();
        let counts: &[Count] = match best.count {
            Count::Seconds if offsets.all(|offset| Some(offset) == first) => {
                return (best, positions);
            }
            Count::Seconds => &[Count::Seconds],
            _ => &[Count::FromStartOfMonth, Count::FromEndOfMonth],
        };
        let mut least = best.unevenness(&positions);
        for &count in counts {
            for clock in [clock.clone(), Clock::utc()] {
                let scale = Self {
                    clock,
                    count,
                    ..best
                };
                let candidate = scale.positions(times);
                let unevenness = scale.unevenness(&candidate);
                if unevenness < least {
                    least = unevenness;
                    best = scale;
                    positions = candidate;
                }
            }
        }
        (best, positions)
    }

    /// Each run is compared with the next three, so that one late run does not decide.
    fn unevenness(&self, positions: &[i64]) -> i64 {
        let pairs = (1..=3).flat_map(|lag| positions.iter().zip(positions.iter().skip(lag)));
        pairs
            .map(|(a, b)| self.deviation(b - a).abs().min(HOUR))
            .sum()
    }

    /// How far a distance is over the nearest whole number of steps, or under it if negative.
    pub(super) fn deviation(&self, distance: i64) -> i64 {
        distance - self.steps(distance) * self.step
    }

    /// A distance in steps, rounded.
    pub(super) fn steps(&self, distance: i64) -> i64 {
        (distance + self.step / 2).div_euclid(self.step)
    }

    pub(super) fn positions(&self, times: &[Timestamp]) -> Vec<i64> {
        times.iter().map(|&time| self.position(time)).collect()
    }

    pub(super) fn position(&self, time: Timestamp) -> i64 {
        let wall = self.clock.wall_seconds(time);
        let civil = (self.count != Count::Seconds).then(|| self.clock.civil(time));
        let Some(date) = civil.flatten().map(|civil| civil.date()) else {
            return wall;
        };
        let month = i64::from(date.year()) * 12 + i64::from(date.month() - 1);
        let day = i64::from(date.day() - 1 + self.days_skipped(date));
        month * LONGEST_MONTH + day * DAY + wall.rem_euclid(DAY)
    }

    /// The days at the start of a month's 31 that this month does not have.
    fn days_skipped(&self, date: Date) -> i8 {
        if self.count == Count::FromEndOfMonth {
            31 - date.days_in_month()
        } else {
            0
        }
    }

    /// The reverse of [`Self::position`]. A day that a month lacks stands for its nearest one.
    pub(super) fn instant(&self, position: i64) -> Timestamp {
        let in_month = || {
            let month = position.div_euclid(LONGEST_MONTH);
            let first = Date::new((month / 12).try_into().ok()?, (month % 12 + 1) as i8, 1).ok()?;
            let day =
                (position.rem_euclid(LONGEST_MONTH) / DAY) as i8 + 1 - self.days_skipped(first);
            let date = first
                .with()
                .day(day.clamp(1, first.days_in_month()))
                .build()
                .ok()?;
            let midnight = Clock::utc().instant(date.to_datetime(Time::midnight()))?;
            Some(midnight.get() + position.rem_euclid(DAY))
        };
        let wall = (self.count != Count::Seconds).then(in_month).flatten();
        self.clock.at_wall_seconds(wall.unwrap_or(position))
    }
}
