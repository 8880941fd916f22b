//! The time in a snapshot's name, as the usual tools write it there.

use jiff::civil::{Date, Time};

use crate::units::{Clock, Timestamp};

/// `name` is the part after the `@`. `local` is the zone of the tools that use the machine's.
pub(super) fn read(name: &str, local: &Clock) -> Option<Timestamp> {
    let bytes = name.as_bytes();
    let starts = (0..bytes.len())
        .filter(|&at| bytes[at].is_ascii_digit() && (at == 0 || !bytes[at - 1].is_ascii_digit()));
    let mut numbers = starts.map(|at| Cursor(&bytes[at..]));
    with_short_year(name, local)
        .or_else(|| {
            numbers
                .clone()
                .find_map(|cursor| with_date(name, cursor, local))
        })
        .or_else(|| numbers.find_map(unix_seconds))
}

/// The rest of a name.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    fn number<N: TryFrom<i64>>(&mut self, len: usize) -> Option<N> {
        let digits = self
            .0
            .split_off(..len)
            .filter(|digits| digits.iter().all(u8::is_ascii_digit))?;
        digits
            .iter()
            .fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0'))
            .try_into()
            .ok()
    }

    /// Takes the next byte if it is one of these.
    fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        self.0.first().filter(|byte| bytes.contains(byte))?;
        self.0.split_off_first().copied()
    }

    fn is_at_end_of_number(self) -> bool {
        !self.0.first().is_some_and(u8::is_ascii_digit)
    }
}

/// `autodaily250301140711`
fn with_short_year(name: &str, local: &Clock) -> Option<Timestamp> {
    let digits = name
        .strip_prefix("auto")?
        .trim_start_matches(|c: char| c.is_ascii_alphabetic());
    let mut cursor = Some(Cursor(digits.as_bytes())).filter(|_| digits.len() == 12)?;
    let date = Date::new(
        2000 + cursor.number::<i16>(2)?,
        cursor.number(2)?,
        cursor.number(2)?,
    )
    .ok()?;
    let time = Time::new(cursor.number(2)?, cursor.number(2)?, cursor.number(2)?, 0).ok()?;
    local.instant(date.to_datetime(time))
}

/// `1740838031`
fn unix_seconds(mut cursor: Cursor) -> Option<Timestamp> {
    let seconds = cursor
        .number(10)
        .filter(|seconds| (1_000_000_000..2_000_000_000).contains(seconds))?;
    cursor
        .is_at_end_of_number()
        .then(|| Timestamp::new(seconds))
}

/// `2025-03-01` or `20250301`, and what follows of a time and a zone.
fn with_date(name: &str, mut cursor: Cursor, local: &Clock) -> Option<Timestamp> {
    let year = cursor
        .number(4)
        .filter(|year| (2005..=2099).contains(year))?;
    let dash = cursor.one_of(b"-");
    let month = cursor.number(2)?;
    (cursor.one_of(b"-") == dash).then_some(())?;
    let date = Date::new(year, month, cursor.number(2)?).ok()?;
    let (time, joiner, rest) = time_of_day(cursor).or_else(|| {
        cursor
            .is_at_end_of_number()
            .then_some((Time::midnight(), None, cursor))
    })?;

    let is_in_utc = name.starts_with("autosnap_")
        || name.starts_with("zrepl_")
        || name.starts_with("zfs-auto-snap") && joiner.is_none();
    let civil = date.to_datetime(time);
    match offset(rest).or(is_in_utc.then_some(0)) {
        Some(offset) => Some(Timestamp::new(Clock::utc().instant(civil)?.get() - offset)),
        None => local.instant(civil),
    }
}

/// The time, the sign between its hour and its minute, and what follows it.
fn time_of_day(mut cursor: Cursor) -> Option<(Time, Option<u8>, Cursor)> {
    cursor.one_of(b"-_.:T");
    let hour = cursor.number(2)?;
    let joiner = cursor.one_of(b"-.:h");
    let minute = cursor.number(2)?;
    let mut longer = cursor;
    let second = (longer.one_of(b"-.:h") == joiner)
        .then(|| longer.number(2))
        .flatten();
    // In `14-07-14d`, the end is a lifetime.
    let second = second.filter(|_| {
        longer.is_at_end_of_number() && !matches!(longer.0, [b'h' | b'd' | b'w' | b'm' | b'y'])
    });
    let (second, rest) = second.map_or((0, cursor), |second| (second, longer));
    let time = Time::new(hour, minute, second, 0).ok()?;
    rest.is_at_end_of_number().then_some((time, joiner, rest))
}

/// The seconds ahead of UTC, if the rest of the name is an offset. Names cannot hold a plus sign.
fn offset(mut rest: Cursor) -> Option<i64> {
    const SIGNS: [(&[u8], i64); 5] = [
        (b"-GMT-", -1),
        (b"-GMT", 1),
        (b"--", 1),
        (b"_", 1),
        (b"-", -1),
    ];
    if rest.one_of(b".").is_some() {
        while rest.one_of(b"0123456789").is_some() {}
    }
    if let [.., b'Z' | b'U'] = rest.0 {
        return Some(0);
    }
    let (mut rest, sign) = SIGNS
        .iter()
        .find_map(|(start, sign)| Some((Cursor(rest.0.strip_prefix(*start)?), sign)))?;
    let hours: i64 = rest.number(2).filter(|&hours| hours <= 14)?;
    rest.one_of(b":");
    let minutes: i64 = rest
        .number(2)
        .filter(|minutes| [0, 30, 45].contains(minutes))?;
    rest.0
        .is_empty()
        .then_some(sign * (hours * 3600 + minutes * 60))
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
