//! The date in the path of a subvolume.
//!
//! A received snapshot records only when it arrived, so its path has to tell when it was taken, and
//! the rest of the path tells of what. `backup/vm-1001.20240501T0005_1` is of 1 May at 00:05, and one
//! of `backup/vm-1001.*`. Digits that are no date stay, so `vm-1002` is another machine.

use std::ops::{Range, RangeInclusive};

use jiff::civil::{Date, Time};
use jiff::tz::Offset;

use crate::units::{Clock, Timestamp};

/// Eight digits with another year are some other number.
const YEARS: RangeInclusive<i16> = 1970..=2999;
/// No zone is further from UTC.
const MOST_OFFSET_HOURS: i16 = 14;

pub(super) struct PathDate {
    /// With its time of day, its offset and btrbk's counter.
    span: Range<usize>,
    date: Date,
    time: Time,
    /// `None` for local time.
    offset: Option<Offset>,
}

impl PathDate {
    /// The last date in any part of the path.
    pub(super) fn of(path: &[u8]) -> Option<Self> {
        dates_in(path).last()
    }

    pub(super) fn instant(&self, local: &Clock) -> Option<Timestamp> {
        let civil = self.date.to_datetime(self.time);
        match self.offset {
            Some(offset) => Clock::fixed(offset).instant(civil),
            None => local.instant(civil),
        }
    }

    /// The pieces of the path around this date. `2024-05-01/home.20240501` spells it twice.
    pub(super) fn rest_of(&self, path: &[u8]) -> Vec<Vec<u8>> {
        let mut pieces = Vec::new();
        let mut start = 0;
        for other in dates_in(path) {
            if other.date == self.date && other.span.start >= start {
                pieces.push(path[start..other.span.start].into());
                start = other.span.end;
            }
        }
        pieces.push(path[start.max(self.span.end)..].into());
        pieces
    }
}

fn dates_in(path: &[u8]) -> impl Iterator<Item = PathDate> {
    (0..path.len())
        .filter(|&at| at == 0 || !path[at - 1].is_ascii_digit())
        .filter_map(|at| Reader { path, at }.stamp())
}

/// A place in a path. A method that returns `None` may have moved it.
#[derive(Clone, Copy)]
struct Reader<'a> {
    path: &'a [u8],
    at: usize,
}

impl Reader<'_> {
    fn stamp(mut self) -> Option<PathDate> {
        let start = self.at;
        let date = self.date()?;
        let time = self.attempt(Self::time);
        let offset = match time {
            Some(_) => self.attempt(Self::offset),
            None => None,
        };
        if self.is_at_digit() {
            return None;
        }
        if self.path[..start].ends_with(b".") {
            self.attempt(Self::btrbk_counter);
        }
        Some(PathDate {
            span: start..self.at,
            date,
            time: time.unwrap_or_default(),
            offset,
        })
    }

    /// Moves on only if `read` finds something that no digit follows.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let found = read(&mut ahead)?;
        if ahead.is_at_digit() {
            return None;
        }
        *self = ahead;
        Some(found)
    }

    /// `20240501` or `2024-05-01`
    fn date(&mut self) -> Option<Date> {
        let year = self.number(4)?;
        let sign = self.sign(b"-");
        let month = self.number(2)?;
        let day = self.pair_after(sign)?;
        if !YEARS.contains(&year) {
            return None;
        }
        Date::new(year, month as i8, day as i8).ok()
    }

    /// `T0005`, `-0300`, `183030` or `_18-30-30`
    fn time(&mut self) -> Option<Time> {
        self.sign(b"T-_.: ");
        let hour = self.number(2)?;
        let sign = self.sign(b"-_.:h");
        let minute = self.number(2)?;
        let second = self.attempt(|ahead| ahead.pair_after(sign));
        Time::new(hour as i8, minute as i8, second.unwrap_or(0) as i8, 0).ok()
    }

    /// `+0200`, `-03:30` or `Z`
    fn offset(&mut self) -> Option<Offset> {
        let direction = match self.sign(b"+-Z")? {
            b'+' => 1,
            b'-' => -1,
            _ if self.path.get(self.at).is_some_and(u8::is_ascii_alphabetic) => return None,
            _ => return Some(Offset::UTC),
        };
        let hours = self.number(2)?;
        self.sign(b":");
        let minutes = self.number(2)?;
        if hours > MOST_OFFSET_HOURS || ![0, 30, 45].contains(&minutes) {
            return None;
        }
        Offset::from_seconds(direction * 60 * i32::from(60 * hours + minutes)).ok()
    }

    /// `_1` at the end of the path, for a second snapshot with the same name.
    fn btrbk_counter(&mut self) -> Option<()> {
        self.sign(b"_")?;
        self.number(1)?;
        self.number(1);
        if self.at < self.path.len() {
            return None;
        }
        Some(())
    }

    /// Two digits, joined to what is before them by this sign or by none.
    fn pair_after(&mut self, sign: Option<u8>) -> Option<i16> {
        if let Some(sign) = sign {
            self.sign(&[sign])?;
        }
        self.number(2)
    }

    /// Takes the next byte if it is one of these.
    fn sign(&mut self, signs: &[u8]) -> Option<u8> {
        let &sign = self.path.get(self.at).filter(|byte| signs.contains(byte))?;
        self.at += 1;
        Some(sign)
    }

    /// Takes exactly this many digits, up to four.
    fn number(&mut self, digits: usize) -> Option<i16> {
        let mut number = 0;
        for &byte in self.path.get(self.at..self.at + digits)? {
            number = 10 * number + char::from(byte).to_digit(10)? as i16;
        }
        self.at += digits;
        Some(number)
    }

    fn is_at_digit(&self) -> bool {
        self.path.get(self.at).is_some_and(u8::is_ascii_digit)
    }
}

#[test]
fn the_last_real_day_is_the_date_and_other_digits_stay() {
    let local = Clock::utc().in_zone("CET-1");
    for (path, utc, rest) in [
        ("a.b/home.20240501", "2024-04-30 23:00:00", "a.b/home.*"),
        (
            "vm-1001.20240501T0005_2",
            "2024-04-30 23:05:00",
            "vm-1001.*",
        ),
        ("h.20240501T000507-0200", "2024-05-01 02:05:07", "h.*"),
        ("h.20240501T000507+0545_1", "2024-04-30 18:20:07", "h.*"),
        ("2024-05-01/1001/home", "2024-04-30 23:00:00", "*/1001/home"),
        ("h-2024-05-01-0300", "2024-05-01 02:00:00", "h-*"),
        ("h20240501183030x", "2024-05-01 17:30:30", "h*x"),
        ("2024-05-01_18-30-30/@", "2024-05-01 17:30:30", "*/@"),
        ("h@2024-05-01T18:30:30Z", "2024-05-01 18:30:30", "h@*"),
        ("vm-20240501_101", "2024-04-30 23:00:00", "vm-*_101"),
        ("vm.20240501-9999", "2024-04-30 23:00:00", "vm.*-9999"),
        (
            "2020-01-01/h.20240501",
            "2024-04-30 23:00:00",
            "2020-01-01/h.*",
        ),
        ("2024-05-01/h.20240501", "2024-04-30 23:00:00", "*/h.*"),
    ] {
        let date = PathDate::of(path.as_bytes()).unwrap();
        let instant = Clock::utc().full(date.instant(&local).unwrap());
        assert_eq!(instant, format!("{utc} UTC"), "{path}");
        assert_eq!(date.rest_of(path.as_bytes()).join(&b'*'), rest.as_bytes());
    }
    for path in [
        "h",
        "h.20241301",
        "h.20230229",
        "vm-10010101",
        "120240501",
        "202405011",
        "2024-0501",
    ] {
        assert!(PathDate::of(path.as_bytes()).is_none(), "{path}");
    }
}
