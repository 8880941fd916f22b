//! Time as a job counts it, so that its runs are evenly spaced.
//!
//! A *position* is a number of seconds on the job's own clock, which is the local one or UTC. For a
//! monthly job, every month takes 31 days on it.
//!
//! Nothing records which clock a job follows, so each is tried. A job that runs at 01:00 UTC moves
//! from 02:00 to 03:00 in Berlin when summer time begins. Its runs are evenly spaced only in UTC, and
//! that becomes its scale.

use jiff::civil::{Date, Time};

use super::cadence::{Cadence, DAY, HOUR};
use crate::units::{Clock, Timestamp};

const LONGEST_MONTH: i64 = 31 * DAY;

/// How a scale counts the days.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Count {
    Seconds,
    FromStartOfMonth,
    /// For a job that runs on the last day of each month.
    FromEndOfMonth,
}

/// A mapping between times and the positions of one job.
#[derive(Clone)]
pub(super) struct Scale {
    pub(super) clock: Clock,
    count: Count,
    /// The distance between the positions of two runs.
    pub(super) step: i64,
}

impl Scale {
    /// The plain scale for a cadence, which does not depend on any runs.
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
        let counts: &[Count] = match best.count {
            // Without a change of the clock, local time and UTC are equally good.
            Count::Seconds if has_constant_offset(times, &positions) => return (best, positions),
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

    /// How far positions are from lying whole steps apart. Each is compared with the next three, so
    /// that one late run does not decide.
    fn unevenness(&self, positions: &[i64]) -> i64 {
        let mut sum = 0;
        for lag in 1..=3 {
            for (earlier, later) in positions.iter().zip(positions.iter().skip(lag)) {
                sum += self.deviation(later - earlier).abs().min(HOUR);
            }
        }
        sum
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

    /// Where a time lies on this scale.
    pub(super) fn position(&self, time: Timestamp) -> i64 {
        let wall = self.clock.wall_seconds(time);
        if self.count == Count::Seconds {
            return wall;
        }
        let Some(civil) = self.clock.civil(time) else {
            return wall;
        };
        let date = civil.date();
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

    /// The time at a position: the reverse of [`Self::position`].
    pub(super) fn instant(&self, position: i64) -> Timestamp {
        let wall = match self.count {
            Count::Seconds => position,
            _ => self.wall_seconds_in_month(position).unwrap_or(position),
        };
        self.clock.at_wall_seconds(wall)
    }

    /// What the wall clock shows at a position of a monthly scale, or `None` outside the calendar. A
    /// day that a month lacks stands for its nearest one.
    fn wall_seconds_in_month(&self, position: i64) -> Option<i64> {
        let months = position.div_euclid(LONGEST_MONTH);
        let year = (months / 12).try_into().ok()?;
        let month = (months % 12 + 1) as i8;
        let first = Date::new(year, month, 1).ok()?;

        let day_of_31 = (position.rem_euclid(LONGEST_MONTH) / DAY) as i8 + 1;
        let day = (day_of_31 - self.days_skipped(first)).clamp(1, first.days_in_month());
        let date = Date::new(year, month, day).ok()?;
        let midnight = Clock::utc().instant(date.to_datetime(Time::midnight()))?;
        Some(midnight.get() + position.rem_euclid(DAY))
    }
}

/// Whether each position is equally far from its time.
fn has_constant_offset(times: &[Timestamp], positions: &[i64]) -> bool {
    let mut offsets = times
        .iter()
        .zip(positions)
        .map(|(time, position)| position - time.get());
    let first = offsets.next();
    offsets.all(|offset| Some(offset) == first)
}
