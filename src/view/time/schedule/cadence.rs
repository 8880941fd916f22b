//! How often a series is meant to run, and the labels in a name that say so.

use std::fmt;

use crate::units::Seconds;

pub(super) const MINUTE: i64 = 60;
pub(super) const HOUR: i64 = 60 * MINUTE;
pub(super) const DAY: i64 = 24 * HOUR;
pub(super) const WEEK: i64 = 7 * DAY;
/// The mean length of a month.
const MONTH: i64 = 2_629_746;

/// The time from one due run of a job to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Cadence {
    /// In seconds, and at least a minute.
    Every(i64),
    Months(u8),
}

use Cadence::{Every, Months};

const LABELS: [(&str, Cadence); 5] = [
    ("hourly", Every(HOUR)),
    ("daily", Every(DAY)),
    ("weekly", Every(WEEK)),
    ("monthly", Months(1)),
    ("yearly", Months(12)),
];

/// One of these words in front of a label changes its meaning, as in `biweekly`.
const MULTIPLIERS: [&str; 5] = ["bi", "semi", "half", "quarter", "twice"];

impl Cadence {
    pub(crate) const DAILY: Self = Every(DAY);

    /// The mean time between two runs, in seconds.
    pub(super) fn length(self) -> i64 {
        match self {
            Every(seconds) => seconds,
            Months(months) => i64::from(months) * MONTH,
        }
    }

    /// Whether this cadence is within a twentieth of `period`. So `--period 30d` means a month.
    pub(super) fn is_about(self, period: Seconds) -> bool {
        self.length().unsigned_abs().abs_diff(period.0) <= period.0 / 20
    }

    /// The cadence that the last label in a series' name gives. `biweekly` and `half-hourly` give
    /// none.
    pub(super) fn of_label(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let (start, cadence) = LABELS
            .iter()
            .filter_map(|&(word, cadence)| Some((name.rfind(word)?, cadence)))
            .max()?;
        if ends_in_multiplier(&name[..start]) {
            return None;
        }
        Some(cadence)
    }
}

/// Whether the last word of `text` is a multiplier: it is in `auto-bi-`, but not in `wasabi-`.
fn ends_in_multiplier(text: &str) -> bool {
    let text = text.trim_end_matches(['-', '_']);
    let before_last_word = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    MULTIPLIERS.contains(&&text[before_last_word.len()..])
}

/// `15m`, `1d` or `3mo`, in the largest unit that gives a whole number.
impl fmt::Display for Cadence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (count, unit) = match *self {
            Months(12) => (1, "y"),
            Months(months) => (months.into(), "mo"),
            Every(seconds) if seconds % WEEK == 0 => (seconds / WEEK, "w"),
            Every(seconds) if seconds % DAY == 0 => (seconds / DAY, "d"),
            Every(seconds) if seconds % HOUR == 0 => (seconds / HOUR, "h"),
            Every(seconds) if seconds % MINUTE == 0 => (seconds / MINUTE, "m"),
            Every(seconds) => (seconds, "s"),
        };
        f.pad(&format!("{count}{unit}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_may_stand_anywhere() {
        let names = [
            "autoDaily",
            "daily-host_weekly",
            "bi-weekly",
            "wasabi-hourly",
            "nightly",
        ];
        let expected = [
            Some(Every(DAY)),
            Some(Every(WEEK)),
            None,
            Some(Every(HOUR)),
            None,
        ];
        assert_eq!(names.map(Cadence::of_label), expected);
    }
}
