//! The quotient of two byte sums.

use std::cmp::Ordering;

use super::Total;
use super::bytes::{Decimal, decimal};

/// A fraction with a denominator above zero. Digits come from integer division, rounded half up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ratio {
    part: u128,
    whole: u128,
}

impl Ratio {
    /// The share that `part` is of `whole`. It is `None` when `whole` is zero: such a ratio is undefined.
    pub(crate) fn new(part: impl Into<Total>, whole: impl Into<Total>) -> Option<Self> {
        let Total(part) = part.into();
        let Total(whole) = whole.into();
        if whole == 0 {
            return None;
        }
        Some(Self { part, whole })
    }

    /// Reads `80%` or `0.5%`.
    pub(crate) fn from_percent(text: &str) -> Option<Self> {
        if text.len() >= 16 {
            return None;
        }
        let Decimal { digits, scale } = decimal(text.strip_suffix('%')?)?;
        Some(Self {
            part: digits,
            whole: scale * 100,
        })
    }

    /// Compares two ratios by value. That is exact as long as all four numbers fit 64 bits.
    pub(crate) fn compare(self, other: Self) -> Ordering {
        self.part
            .saturating_mul(other.whole)
            .cmp(&other.part.saturating_mul(self.whole))
    }

    /// The ratio times `scale`, rounded half up.
    pub(crate) fn scaled(self, scale: u128) -> u128 {
        self.part
            .saturating_mul(scale)
            .saturating_add(self.whole / 2)
            / self.whole
    }

    /// Six decimals: `0.030048`.
    pub(crate) fn decimal(self) -> String {
        let millionths = self.scaled(1_000_000);
        format!("{}.{:06}", millionths / 1_000_000, millionths % 1_000_000)
    }

    /// A percentage with two decimals: `3.00%`.
    pub(crate) fn percent(self) -> String {
        let hundredths = self.scaled(10_000);
        format!("{}.{:02}%", hundredths / 100, hundredths % 100)
    }

    /// A whole percentage, or a [finer](Self::percent) one below 2%, where the nightly changes to a
    /// large volume lie.
    pub(crate) fn rough_percent(self) -> String {
        match self.scaled(100) {
            0..2 => self.percent(),
            percent => format!("{percent}%"),
        }
    }

    /// The ratio as a float: for JSON numbers, charts and ranking, never for printed digits.
    pub(crate) fn approximate(self) -> f64 {
        self.part as f64 / self.whole as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_round_half_up() {
        for (part, whole, decimal, percent) in [
            (1500, 4000, "0.375000", "37.50%"),
            (1, 2_000_000, "0.000001", "0.00%"),
            (1, 2_000_001, "0.000000", "0.00%"),
            (1, 20_000, "0.000050", "0.01%"),
            (2, 3, "0.666667", "66.67%"),
            ((1 << 90) - 1, 1 << 90, "1.000000", "100.00%"),
        ] {
            let ratio = Ratio::new(Total(part), Total(whole)).unwrap();
            assert_eq!(ratio.decimal(), decimal);
            assert_eq!(ratio.percent(), percent);
        }
    }

    #[test]
    fn a_rough_percentage_has_decimals_until_it_rounds_to_two() {
        for (part, words) in [(149, "1.49%"), (150, "2%"), (3750, "38%")] {
            let ratio = Ratio::new(Total(part), Total(10_000)).unwrap();
            assert_eq!(ratio.rough_percent(), words);
        }
    }

    #[test]
    fn a_share_of_nothing_is_undefined() {
        assert_eq!(Ratio::new(Total(0), Total(0)), None);
    }
}
