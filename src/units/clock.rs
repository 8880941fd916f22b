//! The user's time zone, which turns instants into dates and back.

use std::ops::Range;
use std::sync::LazyLock;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::{Seconds, Timestamp};

/// Finding the system's zone reads files, which a command that prints no date need not pay for.
static SYSTEM_ZONE: LazyLock<TimeZone> = LazyLock::new(TimeZone::system);

/// The zone in which times are shown and typed, and the present moment.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    /// `None` stands for the system's zone.
    zone: Option<TimeZone>,
    present: Present,
}

/// Where a clock has the present moment from.
#[derive(Clone, Copy, Debug)]
enum Present {
    System,
    /// The user has said what time to take it for.
    Given(Timestamp),
    /// In place of the system's time.
    #[cfg(test)]
    Stopped(Timestamp),
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a date such as 2024-01, 2024-01-05 or 2024-01-05T16:18")]
pub(crate) struct NotADate;

impl Clock {
    pub(crate) fn local() -> Self {
        Self {
            zone: None,
            present: Present::System,
        }
    }

    pub(crate) fn utc() -> Self {
        Self {
            zone: Some(TimeZone::UTC),
            present: Present::System,
        }
    }

    /// A clock that is always this far ahead of UTC.
    pub(crate) fn fixed(offset: jiff::tz::Offset) -> Self {
        Self {
            zone: Some(TimeZone::fixed(offset)),
            present: Present::System,
        }
    }

    #[cfg(test)]
    pub(crate) fn stopped_at(seconds: i64) -> Self {
        Self {
            present: Present::Stopped(Timestamp::new(seconds)),
            ..Self::utc()
        }
    }

    /// `rule` is a zone in the notation of `TZ`, such as `CET-1CEST,M3.5.0,M10.5.0/3`.
    #[cfg(test)]
    pub(crate) fn in_zone(self, rule: &str) -> Self {
        Self {
            zone: TimeZone::posix(rule).ok(),
            ..self
        }
    }

    /// The same zone, in which it is always this time.
    pub(crate) fn set_to(self, time: Timestamp) -> Self {
        Self {
            present: Present::Given(time),
            ..self
        }
    }

    /// Whether it has been [set](Self::set_to).
    pub(crate) fn is_set(&self) -> bool {
        matches!(self.present, Present::Given(_))
    }

    pub(crate) fn now(&self) -> Timestamp {
        match self.present {
            Present::System => Timestamp::new(jiff::Timestamp::now().as_second()),
            Present::Given(time) => time,
            #[cfg(test)]
            Present::Stopped(time) => time,
        }
    }

    /// Finds the system's zone now, instead of at its first use.
    pub(crate) fn prepare(&self) {
        self.zone();
    }

    fn zone(&self) -> &TimeZone {
        self.zone.as_ref().unwrap_or_else(|| &SYSTEM_ZONE)
    }

    /// The date and time that the wall clock shows at an instant. It is `None` outside the years 0 to
    /// 9999, which only damaged input reaches.
    pub(crate) fn civil(&self, time: Timestamp) -> Option<DateTime> {
        let civil = self
            .zone()
            .to_datetime(jiff::Timestamp::from_second(time.get()).ok()?);
        if civil.year() < 0 {
            return None;
        }
        Some(civil)
    }

    /// When the wall clock shows this. An hour that summer time repeats means its first pass.
    pub(crate) fn instant(&self, civil: DateTime) -> Option<Timestamp> {
        Some(Timestamp::new(
            self.zone().to_timestamp(civil).ok()?.as_second(),
        ))
    }

    /// Like [`Self::instant`], but a time that summer time skips is taken back, and not forward.
    pub(crate) fn earliest_instant(&self, civil: DateTime) -> Option<Timestamp> {
        let instant = self.zone().to_ambiguous_timestamp(civil).earlier().ok()?;
        Some(Timestamp::new(instant.as_second()))
    }

    /// Reads a typed date as the time that it covers: a month, a day, a minute or a second.
    pub(crate) fn read(&self, text: &str) -> Result<Range<Timestamp>, NotADate> {
        if let Ok(instant) = text.parse::<jiff::Timestamp>() {
            let time = Timestamp::new(instant.as_second());
            return Ok(time..time.plus(Seconds(1)));
        }
        let unit = jiff::Span::new();
        let (rest, length) = match text.len() {
            7 => ("-01", unit.months(1)),
            10 => ("", unit.days(1)),
            16 => ("", unit.minutes(1)),
            19 => ("", unit.seconds(1)),
            _ => return Err(NotADate),
        };
        let start: DateTime = format!("{text}{rest}").parse().map_err(|_| NotADate)?;
        let end = start.saturating_add(length);
        Ok(self.instant(start).ok_or(NotADate)?..self.instant(end).ok_or(NotADate)?)
    }

    /// `2024-01-05`
    pub(crate) fn date(&self, time: Timestamp) -> String {
        match self.civil(time) {
            Some(civil) => civil.date().to_string(),
            None => self.minute(time),
        }
    }

    /// Spells the time from one instant to a later one, without repeating the day or the year:
    /// `2025-03-07 09:00 to 17:30`, `2025-03-07 to 03-10` or `2024-12-30 to 2025-01-02`.
    pub(crate) fn span(&self, first: Timestamp, last: Timestamp) -> String {
        let (Some(from), Some(to)) = (self.civil(first), self.civil(last)) else {
            return format!("{} to {}", self.minute(first), self.minute(last));
        };
        if from.date() == to.date() {
            format!(
                "{} to {:02}:{:02}",
                self.minute(first),
                to.hour(),
                to.minute()
            )
        } else if from.year() == to.year() {
            format!("{} to {:02}-{:02}", from.date(), to.month(), to.day())
        } else {
            format!("{} to {}", from.date(), to.date())
        }
    }

    /// `2024-01-05 16:18`
    pub(crate) fn minute(&self, time: Timestamp) -> String {
        let mut text = String::new();
        self.write_minute(time, &mut text);
        text
    }

    /// Replaces `text` by [`Self::minute`]. A search does this for a million objects at each key.
    pub(crate) fn write_minute(&self, time: Timestamp, text: &mut String) {
        text.clear();
        let Some(civil) = self.civil(time) else {
            return text.push_str(&format!("@{}", time.get()));
        };
        let year = civil.year();
        let pairs = [
            (year / 100) as i8,
            (year % 100) as i8,
            civil.month(),
            civil.day(),
            civil.hour(),
            civil.minute(),
        ];
        let mut bytes = *b"0000-00-00 00:00";
        for (at, pair) in [0, 2, 5, 8, 11, 14].into_iter().zip(pairs) {
            bytes[at] += pair as u8 / 10;
            bytes[at + 1] += pair as u8 % 10;
        }
        text.push_str(str::from_utf8(&bytes).unwrap_or_default());
    }

    /// `2024-01-05 16:18:00 UTC`
    pub(crate) fn full(&self, time: Timestamp) -> String {
        match jiff::Timestamp::from_second(time.get()) {
            Ok(instant) => instant
                .to_zoned_datetime(self.zone().clone())
                .strftime("%Y-%m-%d %H:%M:%S %Z")
                .to_string(),
            Err(_) => self.minute(time),
        }
    }

    /// Seconds since 1970 as the wall clock counts them, so that whole days start at midnight.
    pub(crate) fn wall_seconds(&self, time: Timestamp) -> i64 {
        time.get() + self.offset(time)
    }

    /// The reverse of [`Self::wall_seconds`].
    pub(crate) fn at_wall_seconds(&self, seconds: i64) -> Timestamp {
        let as_if_utc = Timestamp::new(seconds);
        let civil = Self::utc().civil(as_if_utc);
        civil
            .and_then(|civil| self.instant(civil))
            .unwrap_or(as_if_utc)
    }

    /// How many seconds the wall clock is ahead of UTC.
    pub(crate) fn offset(&self, time: Timestamp) -> i64 {
        jiff::Timestamp::from_second(time.get())
            .map_or(0, |instant| self.zone().to_offset(instant).seconds().into())
    }

    /// By how much the clock is put forward or back within two hours of `time`; mostly zero.
    pub(crate) fn change_near(&self, time: Timestamp) -> Seconds {
        let reach = Seconds(2 * Seconds::HOUR.0);
        Seconds(
            self.offset(time.minus(reach))
                .abs_diff(self.offset(time.plus(reach))),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sofia() -> Clock {
        Clock::utc().in_zone("EET-2EEST,M3.5.0/3,M10.5.0/4")
    }

    #[test]
    fn times_are_shown_in_the_zone() {
        let time = Timestamp::new(1_704_471_480);
        assert_eq!(Clock::utc().full(time), "2024-01-05 16:18:00 UTC");
        assert_eq!(sofia().full(time), "2024-01-05 18:18:00 EET");
        assert_eq!(sofia().minute(time), "2024-01-05 18:18");
        assert_eq!(sofia().wall_seconds(time), 1_704_471_480 + 7200);
    }

    #[test]
    fn a_span_repeats_neither_the_day_nor_the_year() {
        let clock = sofia();
        for (first, last, words) in [
            (
                "2025-03-07T00:30",
                "2025-03-07T09:05",
                "2025-03-07 00:30 to 09:05",
            ),
            (
                "2025-03-07T23:30",
                "2025-03-08T00:30",
                "2025-03-07 to 03-08",
            ),
            (
                "2024-03-07T12:00",
                "2025-03-07T12:00",
                "2024-03-07 to 2025-03-07",
            ),
            (
                "0099-03-07T12:00",
                "0100-03-07T12:00",
                "0099-03-07 to 0100-03-07",
            ),
        ] {
            let [first, last] = [first, last].map(|text| clock.read(text).unwrap().start);
            assert_eq!(clock.span(first, last), words);
        }
        assert_eq!(
            clock.span(Timestamp::new(0), Timestamp::new(i64::MAX)),
            "1970-01-01 02:00 to @9223372036854775807"
        );
    }

    #[test]
    fn a_time_outside_the_calendar_stays_a_number() {
        assert_eq!(
            sofia().full(Timestamp::new(i64::MAX)),
            "@9223372036854775807"
        );
    }

    #[test]
    fn a_typed_date_covers_what_it_leaves_open() {
        let read = |text| {
            sofia()
                .read(text)
                .map(|times| (times.start.get(), times.start.distance(times.end).0))
        };
        assert_eq!(read("2024-02"), Ok((1_706_738_400, 29 * 86_400)));
        assert_eq!(read("2024-03-31"), Ok((1_711_836_000, 23 * 3600)));
        assert_eq!(read("2024-01-05 18:18"), Ok((1_704_471_480, 60)));
        assert_eq!(read("2024-01-05T16:18:00Z"), Ok((1_704_471_480, 1)));
        assert_eq!(read("2024-02-30"), Err(NotADate));
    }
}
