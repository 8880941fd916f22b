//! The user's time zone, which turns instants into dates.

use std::sync::LazyLock;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::Timestamp;

/// Finding the system's zone reads files, which a command that prints no date need not pay for.
static SYSTEM_ZONE: LazyLock<TimeZone> = LazyLock::new(TimeZone::system);

/// The zone in which times are shown and typed.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    /// `None` stands for the system's zone.
    zone: Option<TimeZone>,
}

impl Clock {
    pub(crate) fn local() -> Self {
        Self { zone: None }
    }

    pub(crate) fn utc() -> Self {
        Self {
            zone: Some(TimeZone::UTC),
        }
    }

    fn zone(&self) -> &TimeZone {
        self.zone.as_ref().unwrap_or_else(|| &SYSTEM_ZONE)
    }

    /// `None` outside the years -9999 to 9999, which only damaged input reaches.
    fn civil(&self, time: Timestamp) -> Option<DateTime> {
        Some(
            self.zone()
                .to_datetime(jiff::Timestamp::from_second(time.get()).ok()?),
        )
    }

    fn format(&self, time: Timestamp, pattern: &str) -> String {
        match self.civil(time) {
            Some(civil) => civil.strftime(pattern).to_string(),
            None => format!("@{}", time.get()),
        }
    }

    /// `2024-01-05`
    pub(crate) fn date(&self, time: Timestamp) -> String {
        self.format(time, "%Y-%m-%d")
    }

    /// `2024-01-05 16:18`
    pub(crate) fn minute(&self, time: Timestamp) -> String {
        self.format(time, "%Y-%m-%d %H:%M")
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
        let instant = jiff::Timestamp::from_second(time.get());
        time.get()
            + instant.map_or(0, |instant| {
                i64::from(self.zone().to_offset(instant).seconds())
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sofia() -> Clock {
        let mut clock = Clock::utc();
        clock.zone = Some(TimeZone::posix("EET-2EEST,M3.5.0/3,M10.5.0/4").unwrap());
        clock
    }

    #[test]
    fn times_are_shown_in_the_zone() {
        let time = Timestamp::new(1_704_471_480);
        assert_eq!(Clock::utc().full(time), "2024-01-05 16:18:00 UTC");
        assert_eq!(sofia().full(time), "2024-01-05 18:18:00 EET");
        assert_eq!(sofia().wall_seconds(time), 1_704_471_480 + 7200);
    }

    #[test]
    fn a_time_outside_the_calendar_stays_a_number() {
        assert_eq!(
            sofia().full(Timestamp::new(i64::MAX)),
            "@9223372036854775807"
        );
    }
}
