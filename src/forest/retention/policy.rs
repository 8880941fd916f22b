//! The `--keep-*` options, and the way in which `restic forget` applies them.
//!
//! This is grandfather-father-son retention with overlapping rules. Each rule goes through a line on
//! its own, from the newest snapshot to the oldest. It keeps the first snapshot that it meets in each
//! period, until its count is used up. A period without a snapshot costs no count. A rule that has
//! counts left at the end keeps the oldest snapshot too. A snapshot stays if any rule keeps it.
//!
//! | snapshot         | 2 daily | 3 weekly | result |
//! |------------------|---------|----------|--------|
//! | Monday 8th 22:00 | daily   | weekly   | stays  |
//! | Monday 8th 09:00 |         |          | goes   |
//! | Saturday 6th     | daily   | weekly   | stays  |
//! | Friday 5th       |         |          | goes   |
//! | Thursday 4th     |         | oldest   | stays  |

use std::convert::Infallible;
use std::fmt;
use std::str::FromStr;

use jiff::civil::DateTime;

use super::{Reason, Within};

/// How many periods a rule keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Count(u64);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a number, or unlimited")]
pub(crate) struct NotACount;

impl FromStr for Count {
    type Err = NotACount;

    fn from_str(text: &str) -> Result<Self, NotACount> {
        match text {
            "unlimited" => Ok(Self(u64::MAX)),
            _ => text.parse().map(Self).map_err(|_| NotACount),
        }
    }
}

/// The tags that a snapshot must all have. The empty tag asks for a snapshot without any.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TagList(Vec<String>);

impl TagList {
    /// Whether a snapshot with these `tags` satisfies the list.
    pub(crate) fn is_among(&self, tags: &[String]) -> bool {
        let asks_for_none = self.0.first().is_some_and(String::is_empty);
        if asks_for_none && tags.is_empty() {
            return true;
        }
        self.0.iter().all(|wanted| tags.contains(wanted))
    }
}

impl FromStr for TagList {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(Self(text.split(',').map(|tag| tag.trim().into()).collect()))
    }
}

impl fmt::Display for TagList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join(","))
    }
}

/// The rules that say which snapshots to keep. A count or a duration of zero is no rule.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Policy {
    /// For each of [`Self::COUNTED`].
    pub counts: [Count; 6],
    /// For each of [`Self::TIMED`].
    pub durations: [Within; 6],
    pub tags: Vec<TagList>,
}

/// The times of a line's snapshots, newest first, as one tool reads them.
pub(crate) trait Timeline {
    fn len(&self) -> usize;

    /// What tells a snapshot's hour, day, week, month and year. `None` if that is unknown.
    fn wall_clock(&self, position: usize) -> Option<DateTime>;

    /// How many snapshots are less than this much older than the newest one that is not in the future.
    fn count_within(&self, duration: Within) -> usize;
}

impl Policy {
    /// The rules that keep one snapshot in each of a number of periods.
    pub(crate) const COUNTED: [Reason; 6] = [
        Reason::Last,
        Reason::Hourly,
        Reason::Daily,
        Reason::Weekly,
        Reason::Monthly,
        Reason::Yearly,
    ];

    /// The rules that do the same for a length of time.
    pub(crate) const TIMED: [Reason; 6] = [
        Reason::Within,
        Reason::WithinHourly,
        Reason::WithinDaily,
        Reason::WithinWeekly,
        Reason::WithinMonthly,
        Reason::WithinYearly,
    ];

    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether the policy has a rule that needs dates. All but `last` and the tags do.
    pub(crate) fn needs_dates(&self) -> bool {
        self.durations.iter().any(|duration| !duration.is_zero())
            || self.counts[1..].iter().any(|count| count.0 > 0)
    }

    /// Whether a `--keep-tag` rule keeps a snapshot with these `tags`.
    pub(crate) fn keeps_tags(&self, tags: &[String]) -> bool {
        self.tags.iter().any(|list| list.is_among(tags))
    }

    /// Applies every rule but the tags, and tells `keep` the position of each snapshot that a rule keeps.
    pub(crate) fn keep_overlapping(
        &self,
        timeline: &impl Timeline,
        mut keep: impl FnMut(usize, Reason),
    ) {
        for (rule, Count(count)) in Self::COUNTED.into_iter().zip(self.counts) {
            keep_one_a_period(timeline, rule, count, timeline.len(), &mut keep);
        }
        for (rule, duration) in Self::TIMED.into_iter().zip(self.durations) {
            if !duration.is_zero() {
                let recent = timeline.count_within(duration);
                keep_one_a_period(timeline, rule, u64::MAX, recent, &mut keep);
            }
        }
    }
}

/// Keeps the newest snapshot in each of up to `periods` periods, among the first `recent` snapshots.
fn keep_one_a_period(
    timeline: &impl Timeline,
    rule: Reason,
    mut periods: u64,
    recent: usize,
    keep: &mut impl FnMut(usize, Reason),
) {
    let mut last_kept = None;
    for position in 0..recent {
        if periods == 0 {
            return;
        }
        let period = period(timeline, position, rule);
        if period.is_none() || period != last_kept {
            keep(position, rule);
            last_kept = period;
            periods -= 1;
        } else if position + 1 == timeline.len() {
            keep(position, Reason::Oldest);
        }
    }
}

/// A number for the period of a snapshot under a rule; `None` if each snapshot is a period of its own.
/// An hour that comes twice is one.
fn period(timeline: &impl Timeline, position: usize, rule: Reason) -> Option<i64> {
    if matches!(rule, Reason::Last | Reason::Within) {
        return None;
    }
    let civil = timeline.wall_clock(position)?;
    let year = i64::from(civil.year());
    let day = year * 400 + i64::from(civil.day_of_year());
    Some(match rule {
        Reason::Hourly | Reason::WithinHourly => day * 24 + i64::from(civil.hour()),
        Reason::Daily | Reason::WithinDaily => day,
        Reason::Weekly | Reason::WithinWeekly => {
            let week = civil.date().iso_week_date();
            i64::from(week.year()) * 100 + i64::from(week.week())
        }
        Reason::Monthly | Reason::WithinMonthly => year * 12 + i64::from(civil.month()),
        _ => year,
    })
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    impl Timeline for [DateTime; 5] {
        fn len(&self) -> usize {
            5
        }

        fn wall_clock(&self, position: usize) -> Option<DateTime> {
            Some(self[position])
        }

        fn count_within(&self, _: Within) -> usize {
            0
        }
    }

    #[test]
    fn the_example_of_the_overview_keeps_three_of_five() {
        let times = [(8, 22), (8, 9), (6, 12), (5, 12), (4, 12)]
            .map(|(day, hour)| date(2024, 1, day).at(hour, 0, 0, 0));
        let policy = Policy {
            counts: [0, 0, 2, 3, 0, 0].map(Count),
            ..Policy::default()
        };
        let mut kept = Vec::new();
        policy.keep_overlapping(&times, |position, reason| {
            kept.push((position, reason.name()))
        });
        assert_eq!(
            kept,
            [
                (0, "daily"),
                (2, "daily"),
                (0, "weekly"),
                (2, "weekly"),
                (4, "oldest")
            ]
        );
    }
}
