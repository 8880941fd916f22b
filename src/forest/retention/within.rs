//! The duration of `--keep-within`.

use std::str::FromStr;

use jiff::civil::Date;

use crate::units::{Clock, Seconds, Timestamp, counts_and_units};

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
        if text.is_empty() {
            return Err(NotWithin);
        }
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
        Ok(within)
    }
}

impl Within {
    pub(super) fn is_zero(self) -> bool {
        self == Self::default()
    }

    /// The instant this long before `time`; `None` before the calendar's start. Days overflow, so a
    /// month before 31 March is 3 March.
    pub(crate) fn before(self, time: Timestamp, clock: &Clock) -> Option<Timestamp> {
        let mut start = time;
        if self.months > 0 || self.days > 0 {
            let civil = clock.civil(time)?;
            let date = self.date_before(civil.date())?;
            start = clock.earliest_instant(date.to_datetime(civil.time()))?;
        }
        Some(start.minus(Seconds(self.hours.saturating_mul(Seconds::HOUR.0))))
    }

    /// Goes back by the months to the first of a month, and counts the days from there.
    fn date_before(self, date: Date) -> Option<Date> {
        let months_since_year_0 =
            i64::from(date.year()) * 12 + i64::from(date.month() - 1) - self.months;
        let year = months_since_year_0.div_euclid(12).try_into().ok()?;
        let month = months_since_year_0.rem_euclid(12) as i8 + 1;
        let first_of_month = Date::new(year, month, 1).ok()?;
        let days = i64::from(date.day() - 1) - self.days;
        first_of_month
            .checked_add(jiff::Span::new().try_days(days).ok()?)
            .ok()
    }
}

#[test]
fn within_goes_by_the_calendar_and_lets_days_overflow() {
    let berlin = Clock::utc().in_zone("CET-1CEST,M3.5.0,M10.5.0/3");
    for (from, within, start) in [
        ("2021-03-31T12:00", "1m", "2021-03-03 12:00:00 CET"),
        ("2021-03-15T12:00", "1mo1d", "2021-02-14 12:00:00 CET"),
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
