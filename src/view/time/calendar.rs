//! Days: their numbers, and a series as one cell for each.

use std::ops::RangeInclusive;

use crate::units::{Clock, Seconds, Timestamp};
use crate::view::{DailyRule, Schedule, Series, Step, Verdict};

/// A calendar runs on to today, unless its newest snapshot is more days ago than this.
const RECENT_DAYS: i64 = 31;

impl DailyRule {
    fn day_length(self) -> i64 {
        i64::try_from(self.period.0).unwrap_or(i64::MAX).max(1)
    }

    /// The number of the day that holds `time`, counted from 1970 on the wall clock. Under another
    /// period than a day, that period takes the day's place.
    pub(crate) fn day_of(self, time: Timestamp, clock: &Clock) -> i64 {
        clock.wall_seconds(time).div_euclid(self.day_length())
    }

    /// A date, with the time if days are shorter than a real one.
    pub(crate) fn stamp(self, time: Timestamp, clock: &Clock) -> String {
        if self.period < Seconds::DAY {
            clock.minute(time)
        } else {
            clock.date(time)
        }
    }

    /// The [stamp](Self::stamp) of a day's start.
    pub(crate) fn day_name(self, day: i64) -> String {
        self.stamp(
            Timestamp::new(day.saturating_mul(self.day_length())),
            &Clock::utc(),
        )
    }
}

impl Schedule {
    /// The days that a calendar of all series spans.
    pub(crate) fn days(&self, rule: DailyRule, clock: &Clock) -> Option<RangeInclusive<i64>> {
        let first = rule.day_of(self.series.iter().map(|series| series.oldest).min()?, clock);
        let last = rule.day_of(
            self.series.iter().map(|series| series.newest.0).max()?,
            clock,
        );
        let today = rule.day_of(clock.now(), clock);
        Some(
            first..=if (0..=RECENT_DAYS).contains(&today.saturating_sub(last)) {
                today
            } else {
                last
            },
        )
    }
}

impl Step {
    /// The days that show this step's verdict.
    pub(crate) fn days(&self, rule: DailyRule, clock: &Clock) -> RangeInclusive<i64> {
        let mut missed = self.missed(rule);
        let (first, last) = missed
            .clone()
            .next()
            .zip(missed.next_back())
            .unwrap_or((self.time, self.time));
        rule.day_of(first, clock)..=rule.day_of(last, clock)
    }
}

impl Series {
    /// The most serious verdict of each of these days; `None` where no run happened or was due.
    pub(crate) fn strip(
        &self,
        days: &RangeInclusive<i64>,
        rule: DailyRule,
        clock: &Clock,
    ) -> Vec<Option<Verdict>> {
        let mut cells = vec![None; days.clone().count()];
        let mut paint = |span: RangeInclusive<i64>, verdict| {
            for day in *span.start().max(days.start())..=*span.end().min(days.end()) {
                let cell = &mut cells[day.abs_diff(*days.start()) as usize];
                *cell = Some(verdict).max(*cell);
            }
        };
        for step in &self.steps {
            let [a, b] = [step.previous, step.time].map(|time| rule.day_of(time, clock));
            // Runs around midnight can skip a date without missing a night, so all between count.
            paint(a.min(b)..=a.max(b), Verdict::OnTime);
            if step.verdict != Verdict::OnTime {
                paint(step.days(rule, clock), step.verdict);
            }
        }
        cells
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::sample::{self, DAY, START};

    #[test]
    fn a_strip_runs_on_to_today() {
        let view = sample::chain(&[DAY, DAY, 3 * DAY, DAY, 60, DAY, DAY + 900, DAY - 900]);
        let (schedule, clock) = (view.schedule(), Clock::stopped_at(START + 11 * DAY));
        let days = schedule.days(view.rule, &clock).unwrap();
        let strip = schedule.series[0].strip(&days, view.rule, &clock);
        let initials: String = strip
            .iter()
            .map(|cell| cell.map_or(".", |verdict| &verdict.name()[..1]))
            .collect();
        assert_eq!(initials, "ooommodole..");
    }
}
