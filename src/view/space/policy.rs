//! Retention policies, with the rules of `restic forget`.

use std::fmt;
use std::str::FromStr;

use jiff::civil::{Date, DateTime};
use strum::{EnumIter, EnumString, IntoEnumIterator, IntoStaticStr};

use crate::units::{Clock, Seconds, Timestamp, counts_and_units};

/// Why a snapshot stays. The first six are the rules that count periods.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, EnumString, IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Reason {
    Last,
    Hourly,
    Daily,
    Weekly,
    Monthly,
    Yearly,
    Within,
    /// A rule had counts left at the end of the line.
    Oldest,
    Newest,
    /// The parent of a volume or a ref.
    Head,
    /// The parent of another line.
    Cloned,
    Held,
    Filtered,
    Undated,
    /// It could go, but enough is freed without it.
    Unneeded,
}

impl Reason {
    pub(crate) const COUNTED: [Self; 6] = [
        Self::Last,
        Self::Hourly,
        Self::Daily,
        Self::Weekly,
        Self::Monthly,
        Self::Yearly,
    ];

    pub(crate) fn name(self) -> &'static str {
        self.into()
    }

    /// A number for the period that holds this time. An hour that comes twice is one.
    fn period(self, civil: DateTime) -> i64 {
        let year = i64::from(civil.year());
        let day = year * 400 + i64::from(civil.day_of_year());
        match self {
            Self::Hourly => day * 24 + i64::from(civil.hour()),
            Self::Daily => day,
            Self::Weekly => {
                let week = civil.date().iso_week_date();
                i64::from(week.year()) * 100 + i64::from(week.week())
            }
            Self::Monthly => year * 12 + i64::from(civil.month()),
            _ => year,
        }
    }
}

/// A set of reasons.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reasons(u16);

impl Reasons {
    pub(super) fn add(&mut self, reason: Reason) {
        self.0 |= 1 << reason as u16;
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn has(self, reason: Reason) -> bool {
        self.0 >> reason as u16 & 1 == 1
    }

    pub(crate) fn names(self) -> impl Iterator<Item = &'static str> {
        Reason::iter()
            .filter(move |&reason| self.has(reason))
            .map(Reason::name)
    }
}

impl fmt::Display for Reasons {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.names()).join(", "))
    }
}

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

/// A length of time on the calendar, as restic reads it: `m` is months.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Within {
    months: i64,
    days: i64,
    hours: u64,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected years, months, days and hours, such as 2m or 1y2m3d4h; m is months here")]
pub(crate) struct NotWithin;

impl FromStr for Within {
    type Err = NotWithin;

    fn from_str(text: &str) -> Result<Self, NotWithin> {
        let mut within = Self::default();
        for (count, unit) in counts_and_units(text) {
            let count: u32 = count.parse().map_err(|_| NotWithin)?;
            match unit {
                "y" => within.months += 12 * i64::from(count),
                "m" | "mo" => within.months += i64::from(count),
                "w" => within.days += 7 * i64::from(count),
                "d" => within.days += i64::from(count),
                "h" => within.hours += u64::from(count),
                _ => return Err(NotWithin),
            }
        }
        Some(within).filter(|_| !text.is_empty()).ok_or(NotWithin)
    }
}

impl Within {
    /// The instant this long before `time`; `None` before the calendar's start. Days overflow, so a
    /// month before 31 March is 3 March.
    fn before(self, time: Timestamp, clock: &Clock) -> Option<Timestamp> {
        let mut start = time;
        if self.months > 0 || self.days > 0 {
            let civil = clock.civil(time)?;
            let month = i64::from(civil.year()) * 12 + i64::from(civil.month() - 1) - self.months;
            let first = Date::new(
                month.div_euclid(12).try_into().ok()?,
                month.rem_euclid(12) as i8 + 1,
                1,
            )
            .ok()?;
            let days = jiff::Span::new()
                .try_days(i64::from(civil.day() - 1) - self.days)
                .ok()?;
            start =
                clock.earliest_instant(first.checked_add(days).ok()?.to_datetime(civil.time()))?;
        }
        Some(start.minus(Seconds(self.hours.saturating_mul(Seconds::HOUR.0))))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Policy {
    /// For each of [`Reason::COUNTED`].
    pub counts: [Count; 6],
    pub within: Within,
}

impl Policy {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether it has a rule that needs dates. All but `last` do.
    pub(super) fn needs_dates(&self) -> bool {
        self.within != Within::default() || self.counts[1..].iter().any(|count| count.0 > 0)
    }

    /// Tells `keep` the position of each snapshot that a rule keeps. `times` are newest first.
    pub(super) fn apply(
        &self,
        times: &[Option<Timestamp>],
        clock: &Clock,
        mut keep: impl FnMut(usize, Reason),
    ) {
        for (rule, Count(mut left)) in Reason::COUNTED.into_iter().zip(self.counts) {
            let mut last_kept = None;
            for (position, time) in times.iter().enumerate() {
                if left == 0 {
                    break;
                }
                let civil = time
                    .filter(|_| rule != Reason::Last)
                    .and_then(|time| clock.civil(time));
                let period = civil.map(|civil| rule.period(civil));
                if period.is_none() || period != last_kept {
                    keep(position, rule);
                    last_kept = period;
                    left -= 1;
                } else if position + 1 == times.len() {
                    keep(position, Reason::Oldest);
                }
            }
        }
        if self.within != Within::default() {
            let now = clock.now();
            let newest = times.iter().flatten().find(|&&time| time <= now);
            let start = newest.and_then(|&newest| self.within.before(newest, clock));
            (0..times.len())
                .take_while(|&position| times[position] > start)
                .for_each(|position| keep(position, Reason::Within));
        }
    }
}

#[test]
fn within_goes_by_the_calendar_and_lets_days_overflow() {
    let berlin = Clock::utc().in_zone("CET-1CEST,M3.5.0,M10.5.0/3");
    for (from, within, start) in [
        ("2021-03-31T12:00", "1m", "2021-03-03 12:00:00 CET"),
        ("2024-02-29T12:00", "1y", "2023-03-01 12:00:00 CET"),
        ("2024-10-28T02:30", "1d", "2024-10-27 02:30:00 CEST"),
        ("2024-04-01T02:30", "1d", "2024-03-31 01:30:00 CET"),
        ("2024-10-27T12:00", "24h", "2024-10-26 13:00:00 CEST"),
    ] {
        let time = berlin.read(from).unwrap().start;
        assert_eq!(
            berlin.full(
                within
                    .parse::<Within>()
                    .unwrap()
                    .before(time, &berlin)
                    .unwrap()
            ),
            start
        );
    }
    assert!(
        ["", "5", "d", "1s", "1é", "-1d"]
            .iter()
            .all(|text| text.parse::<Within>().is_err())
    );
}
