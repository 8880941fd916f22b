//! Dates of the local calendar.

use std::fmt;

use jiff::civil::Weekday;

use super::{Clock, Seconds, Timestamp};

const LENGTH: i64 = Seconds::DAY.0.cast_signed();

/// A date, as the number of days since 1970-01-01. It lasts 23 or 25 hours when the clock changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Day(pub i64);

impl Day {
    pub(crate) fn of(time: Timestamp, clock: &Clock) -> Self {
        Self(clock.wall_seconds(time).div_euclid(LENGTH))
    }

    pub(crate) fn plus(self, days: i64) -> Self {
        Self(self.0 + days)
    }

    pub(crate) fn weekday(self) -> Weekday {
        Weekday::Thursday.wrapping_add(self.0)
    }

    pub(crate) fn is_weekend(self) -> bool {
        matches!(self.weekday(), Weekday::Saturday | Weekday::Sunday)
    }
}

/// `2024-01-05`
impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&Clock::utc().date(Timestamp::new(self.0.saturating_mul(LENGTH))))
    }
}

#[test]
fn a_day_is_one_of_the_local_calendar() {
    let sofia = Clock::utc().in_zone("EET-2EEST,M3.5.0/3,M10.5.0/4");
    let late = sofia.read("2024-01-05T22:30:00Z").unwrap().start;
    let day = Day::of(late, &sofia);
    assert_eq!(day.to_string(), "2024-01-06");
    assert_eq!(day.weekday(), Weekday::Saturday);
    assert_eq!(Day::of(late, &Clock::utc()), day.plus(-1));
}
