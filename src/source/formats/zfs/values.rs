//! Names, properties and dates as `zfs` prints them.

use std::str::FromStr;

use crate::units::{Bytes, Clock, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Property {
    Name,
    Type,
    Creation,
    CreateTxg,
    Used,
    Referenced,
    Written,
    Origin,
    UsedBySnapshots,
    UserRefs,
    Clones,
    Guid,
    /// The name of a hold, in the table of `zfs holds`.
    Tag,
    /// It is known, so that it helps to tell a header, and is not used.
    Unused,
    /// The columns of `zfs get`.
    Key,
    Value,
    Other,
}

impl Property {
    /// What the recommended command asks for.
    pub(super) const WANTED: [Self; 11] = [
        Self::Type,
        Self::Creation,
        Self::CreateTxg,
        Self::Used,
        Self::Referenced,
        Self::Written,
        Self::Origin,
        Self::UsedBySnapshots,
        Self::UserRefs,
        Self::Clones,
        Self::Guid,
    ];

    /// The columns of a plain `zfs list`.
    pub(super) const DEFAULT: [Self; 5] = [
        Self::Name,
        Self::Used,
        Self::Unused,
        Self::Referenced,
        Self::Unused,
    ];

    /// The columns of `zfs list -o space`.
    #[rustfmt::skip]
    pub(super) const SPACE: [Self; 7] = [
        Self::Name, Self::Unused, Self::Used, Self::UsedBySnapshots, Self::Unused, Self::Unused, Self::Unused,
    ];

    pub(super) const GET: [Self; 4] = [Self::Name, Self::Key, Self::Value, Self::Other];
    pub(super) const HOLDS: [Self; 3] = [Self::Name, Self::Tag, Self::Other];

    /// Each with its name, and the word in a header where that differs.
    const WORDS: [(Self, &str, &str); 19] = [
        (Self::Name, "name", ""),
        (Self::Type, "type", ""),
        (Self::Creation, "creation", ""),
        (Self::CreateTxg, "createtxg", ""),
        (Self::Used, "used", ""),
        (Self::Referenced, "referenced", "refer"),
        (Self::Written, "written", ""),
        (Self::Origin, "origin", ""),
        (Self::UsedBySnapshots, "usedbysnapshots", "usedsnap"),
        (Self::UserRefs, "userrefs", ""),
        (Self::Clones, "clones", ""),
        (Self::Tag, "tag", ""),
        (Self::Unused, "available", "avail"),
        (Self::Key, "property", ""),
        (Self::Value, "value", ""),
        (Self::Unused, "mountpoint", ""),
        (Self::Guid, "guid", ""),
        (Self::Unused, "usedbydataset", "usedds"),
        (Self::Unused, "usedbychildren", "usedchild"),
    ];

    pub(super) fn of(word: &str) -> Self {
        let is_it = |(_, name, short): &&(Self, &str, &str)| {
            word.eq_ignore_ascii_case(name) || !word.is_empty() && word.eq_ignore_ascii_case(short)
        };
        Self::WORDS
            .iter()
            .find(is_it)
            .map_or(Self::Other, |&(property, ..)| property)
    }

    pub(super) fn name(self) -> &'static str {
        let entry = Self::WORDS.iter().find(|(property, ..)| *property == self);
        entry.map_or("other", |&(_, name, _)| name)
    }
}

/// The columns of a listing without a header, as they were passed to `zfs list -o`.
#[derive(Clone, Debug)]
pub(super) struct Columns(pub(super) Vec<Property>);

#[derive(Debug, thiserror::Error)]
#[error("one of the columns must be `name`")]
pub(super) struct NoNameColumn;

impl FromStr for Columns {
    type Err = NoNameColumn;

    fn from_str(text: &str) -> Result<Self, NoNameColumn> {
        let columns: Vec<_> = text
            .split(',')
            .flat_map(|word| match word.trim() {
                word if word.eq_ignore_ascii_case("space") => Property::SPACE.to_vec(),
                word => vec![Property::of(word)],
            })
            .collect();
        if columns.contains(&Property::Name) {
            Ok(Self(columns))
        } else {
            Err(NoNameColumn)
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Name<'a> {
    Dataset(&'a str),
    Snapshot(&'a str, &'a str),
    Bookmark,
}

impl<'a> Name<'a> {
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        // Without an early exit, the compiler checks many bytes at a time.
        let is_plain = |part: &str| {
            let is_allowed = |byte: u8| {
                (byte | 0x20).is_ascii_lowercase()
                    | (b'-'..=b':').contains(&byte)
                    | (byte == b'_')
                    | (byte == b' ')
            };
            !part.is_empty() && part.bytes().fold(true, |all, byte| all & is_allowed(byte))
        };
        let Some(at) = memchr::memchr2(b'@', b'#', text.as_bytes()) else {
            return is_plain(text).then_some(Self::Dataset(text));
        };
        let (dataset, rest) = (&text[..at], &text[at + 1..]);
        (is_plain(dataset) && is_plain(rest)).then_some(if text.as_bytes()[at] == b'@' {
            Self::Snapshot(dataset, rest)
        } else {
            Self::Bookmark
        })
    }
}

/// In English, German, French and Spanish.
const MONTHS: [&[&str]; 12] = [
    &["jan", "janv", "ene"],
    &["feb", "févr"],
    &["mar", "mär", "mars"],
    &["apr", "avril", "avr", "abr"],
    &["may", "mai"],
    &["jun", "juin"],
    &["jul", "juil"],
    &["aug", "août", "ago"],
    &["sep", "sept"],
    &["oct", "okt"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];

/// `Tue Jan  2  0:05 2024` in its parts. The two words are in any language.
pub(super) struct Date<'a> {
    month: &'a str,
    day: i8,
    hour: i8,
    minute: i8,
    year: i16,
    /// How many bytes it takes.
    pub(super) len: usize,
}

impl<'a> Date<'a> {
    /// The date with which `text` starts.
    pub(super) fn at_start_of(text: &'a str) -> Option<Self> {
        let mut rest = text;
        let mut word = || {
            let start = rest.trim_start_matches(' ');
            let word;
            (word, rest) = start.split_at(
                start
                    .bytes()
                    .position(|byte| byte == b' ')
                    .unwrap_or(start.len()),
            );
            word
        };
        let (_weekday, month, day) = (word(), word(), word().parse().ok()?);
        let ((hour, minute), year) = (
            word().split_once(':')?,
            Some(word()).filter(|year| year.len() == 4)?,
        );
        Some(Self {
            month,
            day,
            hour: hour.parse().ok()?,
            minute: minute.parse().ok()?,
            year: year.parse().ok()?,
            len: text.len() - rest.len(),
        })
    }

    /// `zfs` prints local time.
    fn instant(&self) -> Option<Timestamp> {
        let word = self.month.trim_end_matches('.').to_lowercase();
        let month = match word.strip_suffix('月') {
            Some(number) => number.parse().ok()?,
            None => MONTHS.iter().position(|words| words.contains(&&*word))? as i8 + 1,
        };
        Clock::local().instant(
            jiff::civil::DateTime::new(self.year, month, self.day, self.hour, self.minute, 0, 0)
                .ok()?,
        )
    }
}

/// Whether a word is a size, exact or rounded.
pub(super) fn is_size(word: &str) -> bool {
    word.parse::<Bytes>().is_ok()
}

/// A number that is all digits.
pub(super) fn integer(text: &str) -> Option<u64> {
    let digits = text.as_bytes();
    let (Some(&first), Some(&last), ..=16) =
        (digits.first_chunk(), digits.last_chunk(), digits.len())
    else {
        return text.parse().ok().filter(|_| !text.starts_with('+'));
    };
    // The two halves overlap. The first loses the digits that the second has, and gets zeros in front.
    let overlap = 8 * (16 - digits.len() as u32);
    let zeros = ZEROS & !u64::MAX.unbounded_shl(overlap);
    let high = eight_digits(u64::from_le_bytes(first).unbounded_shl(overlap) | zeros)?;
    Some(high * 100_000_000 + eight_digits(u64::from_le_bytes(last))?)
}

const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// The number in eight bytes, of which the lowest is the first digit. Each step joins neighbours.
fn eight_digits(bytes: u64) -> Option<u64> {
    let digits = bytes ^ ZEROS;
    if (digits | digits.wrapping_add(0x0606_0606_0606_0606)) & 0xf0f0_f0f0_f0f0_f0f0 != 0 {
        return None;
    }
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    Some((fours & 0xffff) * 10_000 + (fours >> 32))
}

/// `None` for a date that cannot be read, which is no damage: its language may be unknown.
pub(super) fn time(text: &str) -> Option<Timestamp> {
    match integer(text) {
        Some(seconds) => Some(Timestamp::new(seconds.try_into().ok()?)),
        None => Date::at_start_of(text)?.instant(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_of_every_length_are_read_like_the_standard_library_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (0..2200).map(|round| round % 22) {
            let digits = String::from_iter((0..len).map(|_| rng.digit(10)));
            assert_eq!(integer(&digits), digits.parse().ok(), "{digits}");
        }
        assert_eq!(
            [
                "+1",
                "-1",
                "1234567:",
                "1 ",
                "+12345678",
                "1/3456789",
                "12345678é"
            ]
            .map(integer),
            [None; 7]
        );
    }

    #[test]
    fn dates_are_read_in_five_languages() {
        let minute = |text| time(text).map(|time| Clock::local().minute(time));
        for text in [
            "Tue Mar  5  0:05 2024",
            "Di Mär  5  0:05 2024",
            "mar. mars  5  0:05 2024",
            "mar MAR 5 00:05 2024",
            "火  3月  5  0:05 2024",
        ] {
            assert_eq!(minute(text).as_deref(), Some("2024-03-05 00:05"), "{text}");
        }
        assert_eq!(
            ["wt. gru  5  0:05 2024", "Tue Feb 30  0:05 2024", "-"].map(minute),
            [None, None, None]
        );
    }

    #[test]
    fn names_are_told_apart() {
        assert_eq!(
            Name::parse("tank/my Data@a-1_b.c:d"),
            Some(Name::Snapshot("tank/my Data", "a-1_b.c:d"))
        );
        assert_eq!(Name::parse("tank#cursor"), Some(Name::Bookmark));
        assert_eq!(
            [
                "",
                "a@",
                "@a",
                "a@b@c",
                "root@host#",
                "a$",
                "a`b",
                "a{",
                "é"
            ]
            .map(Name::parse),
            [None; 9]
        );
    }
}
