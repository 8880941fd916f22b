//! Byte counts.

use std::fmt;
use std::iter::Sum;
use std::num::NonZeroU64;
use std::ops::{Add, AddAssign};
use std::str::FromStr;

use serde::{Serialize, Serializer};

/// The size of one thing.
///
/// It holds its value plus one, so an `Option<Bytes>` takes eight bytes and a million objects
/// stay small. `u64::MAX` itself saturates to one less.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bytes(NonZeroU64);

impl Bytes {
    pub(crate) const fn new(count: u64) -> Self {
        Self(NonZeroU64::MIN.saturating_add(count))
    }

    pub(crate) const fn get(self) -> u64 {
        self.0.get() - 1
    }
}

impl fmt::Debug for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bytes({})", self.get())
    }
}

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Total::from(*self).fmt(f)
    }
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.get())
    }
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a size such as 512, 96K or 1.5G")]
pub(crate) struct NotASize;

/// A decimal number as an exact fraction: `1.25` is 125 over 100.
pub(super) struct Decimal {
    pub(super) digits: u128,
    pub(super) scale: u128,
}

/// Reads a decimal number that has a point, a comma or neither.
pub(super) fn decimal(text: &str) -> Option<Decimal> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    if whole.is_empty() || text.ends_with(['.', ',']) || whole.len() + fraction.len() > 24 {
        return None;
    }
    let mut digits = 0;
    for digit in whole.bytes().chain(fraction.bytes()) {
        digits = digits * 10 + u128::from(char::from(digit).to_digit(10)?);
    }
    Some(Decimal {
        digits,
        scale: 10u128.pow(fraction.len() as u32),
    })
}

/// `512`, `96K`, `2,99M`, `1.5GiB`. Every unit is a power of 1024; the result is the nearest byte.
impl FromStr for Bytes {
    type Err = NotASize;

    fn from_str(text: &str) -> Result<Self, NotASize> {
        let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let power = match &text.as_bytes()[number.len()..] {
            [] | [b'B' | b'b'] => 0,
            [prefix] | [prefix, b'B' | b'b'] | [prefix, b'i' | b'I', b'B' | b'b'] => {
                1 + b"KMGTPE"
                    .iter()
                    .position(|unit| unit.eq_ignore_ascii_case(prefix))
                    .ok_or(NotASize)?
            }
            _ => return Err(NotASize),
        };
        let Decimal { digits, scale } = decimal(number).ok_or(NotASize)?;
        let scaled_count = digits.checked_mul(1 << (10 * power)).ok_or(NotASize)?;
        let count = nearest_quotient(scaled_count, scale);
        count.try_into().map(Self::new).map_err(|_| NotASize)
    }
}

/// A size as a person types it. A space may stand before the unit, as in `10 GiB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TypedSize {
    pub bytes: Bytes,
    pub has_unit: bool,
}

impl TypedSize {
    /// Whether two neighbouring words are one size, as `10` and `GiB` are.
    pub(crate) fn is_split(number: &str, unit: &str) -> bool {
        decimal(number).is_some()
            && unit.starts_with(char::is_alphabetic)
            && format!("{number}{unit}").parse::<Bytes>().is_ok()
    }
}

impl FromStr for TypedSize {
    type Err = NotASize;

    fn from_str(text: &str) -> Result<Self, NotASize> {
        let text = text.trim();
        let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let unit = &text[number.len()..];
        Ok(Self {
            bytes: [number.trim_end(), unit].concat().parse()?,
            has_unit: !unit.is_empty(),
        })
    }
}

/// A sum of [`Bytes`], wide enough that no source can overflow it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Total(pub u128);

impl Total {
    /// Rounds the size to the largest unit that fits, with one decimal below 100 of that unit.
    pub(crate) fn rounded(self) -> Rounded {
        const UNITS: [&str; 8] = ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB", "ZiB", "YiB"];
        if self.0 < 1024 {
            return Rounded {
                number: Number::Whole(self.0),
                unit: "B",
            };
        }
        let mut position = 0;
        let mut unit_bytes = 1024;
        while position + 1 < UNITS.len() && nearest_quotient(self.0, unit_bytes) >= 1024 {
            position += 1;
            unit_bytes *= 1024;
        }
        let number = match nearest_quotient(self.0.saturating_mul(10), unit_bytes) {
            tenths @ ..1000 => Number::Tenths(tenths),
            _ => Number::Whole(nearest_quotient(self.0, unit_bytes)),
        };
        Rounded {
            number,
            unit: UNITS[position],
        }
    }

    /// The size both rounded and to the byte: `48.0 MiB (50331648 bytes)`.
    pub(crate) fn in_full(self) -> String {
        if self.0 < 1024 {
            self.to_string()
        } else {
            format!("{self} ({} bytes)", self.0)
        }
    }

    /// The sum as the size of one thing. Only damaged input comes near the limit.
    pub(crate) fn saturated(self) -> Bytes {
        Bytes::new(self.0.try_into().unwrap_or(u64::MAX))
    }
}

impl From<Bytes> for Total {
    fn from(bytes: Bytes) -> Self {
        Self(bytes.get().into())
    }
}

impl<T: Into<Total>> Add<T> for Total {
    type Output = Self;

    fn add(self, other: T) -> Self {
        Self(self.0.saturating_add(other.into().0))
    }
}

impl<T: Into<Total>> AddAssign<T> for Total {
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

impl<T: Into<Total>> Sum<T> for Total {
    fn sum<I: Iterator<Item = T>>(items: I) -> Self {
        items.fold(Self::default(), Add::add)
    }
}

/// A size as people read it: up to four digits and a binary unit, as in `512 B`, `3.9 GiB` or `600 MiB`.
/// Two sizes look the same exactly if these are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rounded {
    pub number: Number,
    pub unit: &'static str,
}

/// The number of a [`Rounded`] size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Number {
    Whole(u128),
    Tenths(u128),
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(whole) => write!(f, "{whole}"),
            Self::Tenths(tenths) => write!(f, "{}.{}", tenths / 10, tenths % 10),
        }
    }
}

impl fmt::Display for Total {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Rounded { number, unit } = self.rounded();
        f.pad(&format!("{number} {unit}"))
    }
}

/// Divides, and rounds half up.
fn nearest_quotient(dividend: u128, divisor: u128) -> u128 {
    dividend.saturating_add(divisor / 2) / divisor
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_print_in_the_largest_unit_that_fits() {
        for (count, text) in [
            (0, "0 B"),
            (1023, "1023 B"),
            (1024, "1.0 KiB"),
            (102_348, "99.9 KiB"),
            (102_349, "100 KiB"),
            (1_048_575, "1.0 MiB"),
            (4_187_593_114, "3.9 GiB"),
            (u64::MAX, "16.0 EiB"),
        ] {
            assert_eq!(Bytes::new(count).to_string(), text);
        }
    }

    #[test]
    fn sizes_parse_to_the_nearest_byte() {
        for (text, count) in [
            ("0B", 0),
            ("96K", 98_304),
            ("1.23G", 1_320_702_444),
            ("2,99M", 3_135_242),
            ("1gib", 1 << 30),
        ] {
            assert_eq!(text.parse(), Ok(Bytes::new(count)));
        }
        for text in [
            "",
            "K",
            "1.K",
            "1.2.3",
            "-1",
            "1Q",
            "1KK",
            "16E",
            "99999999999999999999999E",
        ] {
            assert_eq!(text.parse::<Bytes>(), Err(NotASize), "{text}");
        }
    }

    #[test]
    fn a_typed_size_may_have_a_space_before_its_unit() {
        let read = |text: &str| {
            text.parse()
                .map(|size: TypedSize| (size.bytes.get(), size.has_unit))
        };
        assert_eq!(read("1.5 KiB"), Ok((1536, true)));
        assert_eq!(read("10"), Ok((10, false)));
        assert_eq!(read("1 0K"), Err(NotASize));
        assert!(TypedSize::is_split("10", "GiB"));
        assert!(!TypedSize::is_split("10G", "B") && !TypedSize::is_split("10", "daily"));
    }

    #[test]
    fn an_unknown_size_takes_no_extra_room() {
        assert_eq!(size_of::<Option<Bytes>>(), 8);
    }
}
