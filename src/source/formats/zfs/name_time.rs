//! The time in a snapshot's name, as the usual tools write it there.

use jiff::civil::{Date, Time};

use crate::units::{Clock, Timestamp};

/// The signs that tools put between hours, minutes and seconds.
const JOINERS: &[u8] = b"-.:h";

/// Finds the time in the part of a name after the `@`. `local` is the zone of the tools that use
/// the machine's. A date anywhere in the name counts before a number of Unix seconds.
pub(super) fn read(name: &str, local: &Clock) -> Option<Timestamp> {
    with_short_year(name, local)
        .or_else(|| numbers_in(name).find_map(|cursor| with_date(name, cursor, local)))
        .or_else(|| numbers_in(name).find_map(unix_seconds))
}

/// A cursor at the first digit of each number in a name.
fn numbers_in(name: &str) -> impl Iterator<Item = Cursor<'_>> {
    let bytes = name.as_bytes();
    (0..bytes.len())
        .filter(|&at| bytes[at].is_ascii_digit() && (at == 0 || !bytes[at - 1].is_ascii_digit()))
        .map(|at| Cursor(&bytes[at..]))
}

/// The rest of a name.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    /// Takes a number of exactly `len` digits.
    fn number<N: TryFrom<i64>>(&mut self, len: usize) -> Option<N> {
        let mut number = 0;
        for digit in self.0.split_off(..len)? {
            if !digit.is_ascii_digit() {
                return None;
            }
            number = 10 * number + i64::from(digit - b'0');
        }
        number.try_into().ok()
    }

    /// Takes the next byte if it is among `bytes`.
    fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        let (&next, rest) = self.0.split_first()?;
        if !bytes.contains(&next) {
            return None;
        }
        self.0 = rest;
        Some(next)
    }

    fn is_at_end_of_number(self) -> bool {
        !self.0.first().is_some_and(u8::is_ascii_digit)
    }
}

/// Reads a name such as `autodaily250301140711`.
fn with_short_year(name: &str, local: &Clock) -> Option<Timestamp> {
    let digits = name
        .strip_prefix("auto")?
        .trim_start_matches(|c: char| c.is_ascii_alphabetic());
    if digits.len() != 12 {
        return None;
    }
    let mut cursor = Cursor(digits.as_bytes());
    let year = 2000 + cursor.number::<i16>(2)?;
    let date = Date::new(year, cursor.number(2)?, cursor.number(2)?).ok()?;
    let time = Time::new(cursor.number(2)?, cursor.number(2)?, cursor.number(2)?, 0).ok()?;
    local.instant(date.to_datetime(time))
}

/// Reads a number such as `1740838031`.
fn unix_seconds(mut cursor: Cursor) -> Option<Timestamp> {
    let seconds = cursor.number(10)?;
    if !(1_000_000_000..2_000_000_000).contains(&seconds) || !cursor.is_at_end_of_number() {
        return None;
    }
    Some(Timestamp::new(seconds))
}

/// Reads `2025-03-01` or `20250301`, and what follows of a time and a zone.
fn with_date(name: &str, mut cursor: Cursor, local: &Clock) -> Option<Timestamp> {
    let year = cursor
        .number(4)
        .filter(|year| (2005..=2099).contains(year))?;
    let first_dash = cursor.one_of(b"-");
    let month = cursor.number(2)?;
    let second_dash = cursor.one_of(b"-");
    if first_dash != second_dash {
        return None;
    }
    let date = Date::new(year, month, cursor.number(2)?).ok()?;
    let TimeOfDay { time, joiner, rest } = match time_of_day(cursor) {
        Some(found) => found,
        None if cursor.is_at_end_of_number() => TimeOfDay {
            time: Time::midnight(),
            joiner: None,
            rest: cursor,
        },
        None => return None,
    };

    let civil = date.to_datetime(time);
    match offset(rest) {
        Some(offset) => Some(Timestamp::new(Clock::utc().instant(civil)?.get() - offset)),
        None if is_in_utc(name, joiner) => Clock::utc().instant(civil),
        None => local.instant(civil),
    }
}

/// Whether the tool behind a name writes UTC without saying so. Of the tools that write
/// `zfs-auto-snap`, the one with `1407` does, and the one with `14h07` does not.
fn is_in_utc(name: &str, joiner: Option<u8>) -> bool {
    name.starts_with("autosnap_")
        || name.starts_with("zrepl_")
        || (name.starts_with("zfs-auto-snap") && joiner.is_none())
}

struct TimeOfDay<'a> {
    time: Time,
    /// The sign between the hour and the minute.
    joiner: Option<u8>,
    /// What follows the time.
    rest: Cursor<'a>,
}

/// Reads the time after a date, such as `_14:07:11`, `-14h07` or `1407`.
fn time_of_day(mut cursor: Cursor) -> Option<TimeOfDay> {
    cursor.one_of(b"-_.:T");
    let hour = cursor.number(2)?;
    let joiner = cursor.one_of(JOINERS);
    let minute = cursor.number(2)?;
    let (second, rest) = seconds(cursor, joiner).unwrap_or((0, cursor));
    if !rest.is_at_end_of_number() {
        return None;
    }
    let time = Time::new(hour, minute, second, 0).ok()?;
    Some(TimeOfDay { time, joiner, rest })
}

/// Reads the seconds, if they follow the minute after the same `joiner`, and gives the rest too.
fn seconds(mut cursor: Cursor, joiner: Option<u8>) -> Option<(i8, Cursor)> {
    if cursor.one_of(JOINERS) != joiner {
        return None;
    }
    let second = cursor.number(2)?;
    // In `14-07-14d`, the end is a lifetime.
    let is_lifetime = matches!(cursor.0, [b'h' | b'd' | b'w' | b'm' | b'y']);
    if is_lifetime || !cursor.is_at_end_of_number() {
        return None;
    }
    Some((second, cursor))
}

/// The seconds ahead of UTC, if the rest of the name is an offset.
fn offset(mut rest: Cursor) -> Option<i64> {
    /// What stands before an offset, with its sign. A name cannot contain a plus sign.
    const SIGNS: [(&[u8], i64); 5] = [
        (b"-GMT-", -1),
        (b"-GMT", 1),
        (b"--", 1),
        (b"_", 1),
        (b"-", -1),
    ];
    // Fractions of a second are passed over.
    if rest.one_of(b".").is_some() {
        while rest.one_of(b"0123456789").is_some() {}
    }
    if let [.., b'Z' | b'U'] = rest.0 {
        return Some(0);
    }
    let (prefix, sign) = SIGNS
        .iter()
        .find(|(prefix, _)| rest.0.starts_with(prefix))?;
    let mut rest = Cursor(&rest.0[prefix.len()..]);
    let hours: i64 = rest.number(2)?;
    rest.one_of(b":");
    let minutes: i64 = rest.number(2)?;
    if hours > 14 || !matches!(minutes, 0 | 30 | 45) || !rest.0.is_empty() {
        return None;
    }
    Some(sign * (hours * 3600 + minutes * 60))
}

#[test]
fn each_tool_is_read_in_its_own_zone() {
    let two_ahead = Clock::utc().in_zone("EET-2");
    let minute = |name| read(name, &two_ahead).map(|time| Clock::utc().minute(time));
    for name in [
        "autosnap_2025-03-01_14:07:11_daily",
        "zfs-auto-snap_daily-2025-03-01-1407",
        "zfs-auto-snap_daily-2025-03-01-16h07",
        "zfs-auto-snap_daily-2025-03-01-14h07U",
        "syncoid_10.0.0.2_2025-03-01:09:07:11-GMT-05:00",
        "zrepl_2025-03-01T15:07:11.000_0100",
        "auto-2025-03-01_09-07-0500",
        "auto-20250301.1607-14d",
        "auto202503011607",
        "autodaily250301160711",
        "2025-03-01-16:07:11-0",
        "__replicate_100-0_1740838031__",
    ] {
        assert_eq!(minute(name).as_deref(), Some("2025-03-01 14:07"), "{name}");
    }
    assert_eq!(
        [
            "977616200",
            "2025-02-30",
            "120250301",
            "20250301999",
            "2025-0301"
        ]
        .map(minute),
        [const { None }; 5]
    );
}
