//! Instants and durations, in whole seconds.

use std::fmt;
use std::num::NonZeroU64;
use std::str::FromStr;

use serde::{Serialize, Serializer};

/// An instant in Unix seconds.
///
/// It is stored with the sign bit flipped, which keeps the order and frees zero for `None`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Timestamp(NonZeroU64);

impl Timestamp {
    pub(crate) fn new(seconds: i64) -> Self {
        Self(NonZeroU64::new((seconds ^ i64::MIN).cast_unsigned()).unwrap_or(NonZeroU64::MIN))
    }

    pub(crate) fn get(self) -> i64 {
        self.0.get().cast_signed() ^ i64::MIN
    }

    pub(crate) fn plus(self, span: Seconds) -> Self {
        Self::new(self.get().saturating_add_unsigned(span.0))
    }

    pub(crate) fn minus(self, span: Seconds) -> Self {
        Self::new(self.get().saturating_sub_unsigned(span.0))
    }

    /// How long before `now` it was; zero for an instant still to come.
    pub(crate) fn age(self, now: Self) -> Seconds {
        self.min(now).distance(now)
    }

    /// Whether it lies after `now`, by more than the clocks of two machines differ.
    pub(crate) fn is_in_future(self, now: Self) -> bool {
        self > now.plus(Seconds(600))
    }

    /// The distance between two instants, whichever comes first.
    pub(crate) fn distance(self, other: Self) -> Seconds {
        Seconds(self.0.get().abs_diff(other.0.get()))
    }
}

impl fmt::Debug for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Timestamp({})", self.get())
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_i64(self.get())
    }
}

/// A length of time in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Seconds(pub u64);

impl Seconds {
    pub(crate) const HOUR: Self = Self(3600);
    pub(crate) const DAY: Self = Self(86_400);

    /// The two largest units: `23h 58m`.
    pub(crate) fn brief(self) -> String {
        self.spell(2)
    }

    /// The largest unit: `23h`.
    pub(crate) fn rough(self) -> String {
        match self.0 / Self::DAY.0 {
            days @ 1000.. => format!("{}y", days / 365),
            _ => self.spell(1),
        }
    }

    /// Spells up to `most` neighbouring units, from the largest that is not zero.
    fn spell(self, most: usize) -> String {
        // Gaps cluster around one day, where `24h 10m` says more than `1d 0h`.
        let days = if self.0 < 2 * Self::DAY.0 {
            0
        } else {
            self.0 / Self::DAY.0
        };
        let rest = self.0 - days * Self::DAY.0;
        let units = [
            (days, 'd'),
            (rest / 3600, 'h'),
            (rest / 60 % 60, 'm'),
            (rest % 60, 's'),
        ];
        let parts: Vec<_> = units
            .iter()
            .skip_while(|(count, _)| *count == 0)
            .take(most)
            .filter(|(count, _)| *count > 0)
            .map(|(count, unit)| format!("{count}{unit}"))
            .collect();
        if parts.is_empty() {
            "0s".into()
        } else {
            parts.join(" ")
        }
    }
}

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.spell(4))
    }
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a duration such as 90s, 10m, 26h, 7d, 2w, 6mo or 1d12h")]
pub(crate) struct NotADuration;

/// Cuts a duration into its parts: `1y6mo` gives `("1", "y")` and `("6", "mo")`.
pub(crate) fn counts_and_units(mut text: &str) -> Vec<(&str, &str)> {
    let mut parts = Vec::new();
    while !text.is_empty() {
        let (count, rest) = text.split_at(text.find(is_letter).unwrap_or(text.len()));
        text = rest.trim_start_matches(is_letter);
        parts.push((count, &rest[..rest.len() - text.len()]));
    }
    parts
}

fn is_letter(c: char) -> bool {
    c.is_ascii_alphabetic()
}

impl FromStr for Seconds {
    type Err = NotADuration;

    fn from_str(text: &str) -> Result<Self, NotADuration> {
        if let Ok(seconds) = text.trim().parse() {
            return Ok(Self(seconds));
        }
        let mut total = None;
        for (count, unit) in counts_and_units(text.trim()) {
            let unit = match unit {
                "s" | "S" => 1,
                // A capital M could mean months.
                "m" => 60,
                "h" | "H" => Self::HOUR.0,
                "d" | "D" => Self::DAY.0,
                "w" | "W" => 7 * Self::DAY.0,
                "mo" => 30 * Self::DAY.0,
                "y" | "Y" => 365 * Self::DAY.0,
                _ => return Err(NotADuration),
            };
            let count: u64 = count.trim().parse().map_err(|_| NotADuration)?;
            let sum = count
                .checked_mul(unit)
                .and_then(|n| n.checked_add(total.unwrap_or(0)));
            total = Some(sum.ok_or(NotADuration)?);
        }
        total.map(Self).ok_or(NotADuration)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timestamps_keep_value_and_order() {
        let seconds = [i64::MIN + 1, -1, 0, 1, i64::MAX];
        assert_eq!(seconds.map(|s| Timestamp::new(s).get()), seconds);
        assert!(seconds.map(Timestamp::new).is_sorted());
        assert_eq!(Timestamp::new(-5).distance(Timestamp::new(7)), Seconds(12));
    }

    #[test]
    fn spans_parse() {
        for (text, seconds) in [
            ("0", 0),
            ("600", 600),
            ("10m", 600),
            ("1d 12h", 129_600),
            ("2W", 1_209_600),
            ("2mo1m", 5_184_060),
        ] {
            assert_eq!(text.parse(), Ok(Seconds(seconds)));
        }
        for text in [
            "",
            "d",
            "1x",
            "1h5",
            "-1h",
            "1.5h",
            "1M",
            "1é",
            "99999999999999999d",
        ] {
            assert_eq!(text.parse::<Seconds>(), Err(NotADuration), "{text}");
        }
    }

    #[test]
    fn spans_print() {
        assert_eq!(Seconds(86_298).to_string(), "23h 58m 18s");
        assert_eq!(Seconds(86_298).brief(), "23h 58m");
        assert_eq!(Seconds(86_405).brief(), "24h");
        assert_eq!(Seconds(200_000).brief(), "2d 7h");
        assert_eq!(Seconds(0).brief(), "0s");
    }
}
