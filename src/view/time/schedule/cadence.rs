//! How often a series runs: from its label, or else from its newest gaps.

use std::fmt;

use crate::units::Seconds;

const MINUTE: i64 = 60;
pub(super) const HOUR: i64 = 60 * MINUTE;
pub(super) const DAY: i64 = 24 * HOUR;
const WEEK: i64 = 7 * DAY;
/// The mean length of a month.
const MONTH: i64 = 2_629_746;

/// The cadence comes from this many of the newest gaps, since retention has thinned the older ones.
const RECENT: usize = 7;
/// How many gaps [`Cadence::of_gaps`] looks at, in all.
pub(super) const MOST_GAPS: usize = 2 * RECENT;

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

/// Gaps may stray from one of these by a quarter. Any other cadence needs gaps that are all alike.
#[rustfmt::skip]
const USUAL: [Cadence; 14] = [
    Every(5 * MINUTE), Every(10 * MINUTE), Every(15 * MINUTE), Every(30 * MINUTE),
    Every(HOUR), Every(2 * HOUR), Every(4 * HOUR), Every(6 * HOUR), Every(12 * HOUR),
    Every(DAY), Every(WEEK), Months(1), Months(3), Months(12),
];

impl Cadence {
    pub(crate) const DAILY: Self = Every(DAY);

    /// The mean time between two runs, in seconds.
    pub(super) fn length(self) -> i64 {
        match self {
            Every(seconds) => seconds,
            Months(months) => i64::from(months) * MONTH,
        }
    }

    /// Whether `--period` means this cadence. `30d` is close enough to a month.
    pub(super) fn is_about(self, period: Seconds) -> bool {
        self.length().unsigned_abs().abs_diff(period.0) <= period.0 / 20
    }

    /// The last label in a series' name. `biweekly` and `half-hourly` are none.
    pub(super) fn of_label(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let found = LABELS
            .iter()
            .filter_map(|&(word, cadence)| Some((name.rfind(word)?, cadence)));
        let (at, cadence) = found.max()?;
        let before = name[..at].trim_end_matches(['-', '_']);
        let is_scaled = ["bi", "semi", "half", "quarter", "twice"]
            .iter()
            .any(|word| {
                let rest = before.strip_suffix(word);
                rest.is_some_and(|rest| !rest.ends_with(|c: char| c.is_ascii_alphabetic()))
            });
        (!is_scaled).then_some(cadence)
    }

    /// `gaps` are in seconds, newest first. `period` counts as a usual cadence.
    pub(super) fn of_gaps(gaps: &[i64], period: Seconds) -> Option<Self> {
        if let Some(cadence) = at_top_of_grid(gaps) {
            return Some(cadence);
        }
        let steady = steady(gaps, period);
        let cadence = behind_doubles(gaps, steady, period).or(steady);
        if cadence.is_none_or(|cadence| cadence.length() > DAY) && is_daily_with_holes(gaps) {
            return Some(Self::DAILY);
        }
        cadence
    }
}

/// The gaps that are within a `part`th of `length`.
fn near(gaps: &[i64], length: i64, part: i64) -> impl Iterator<Item = i64> + Clone {
    gaps.iter()
        .copied()
        .filter(move |gap| (gap - length).abs() <= length / part)
}

/// The usual cadence under an hour that the three newest gaps all have. zrepl's grid keeps every run
/// for one hour only, so the gaps before those are already thinned.
fn at_top_of_grid(gaps: &[i64]) -> Option<Cadence> {
    let newest = gaps.get(..3)?;
    USUAL.into_iter().find(|cadence| {
        let length = cadence.length();
        length < HOUR && near(newest, length, 20).count() == newest.len()
    })
}

/// The cadence that half of the newest gaps agree on.
fn steady(gaps: &[i64], period: Seconds) -> Option<Cadence> {
    let gaps = Some(&gaps[..gaps.len().min(RECENT)]).filter(|gaps| gaps.len() >= 3)?;
    let half = gaps.len().div_ceil(2);
    let given = i64::try_from(period.0)
        .ok()
        .filter(|&seconds| seconds >= MINUTE && !USUAL.iter().any(|usual| usual.is_about(period)));
    let usual = USUAL
        .into_iter()
        .chain(given.map(Every))
        .filter_map(|cadence| {
            let length = cadence.length();
            let agreeing = near(gaps, length, 4);
            let count = agreeing.clone().count();
            // Two gaps that are only roughly alike are chance.
            let is_enough = count >= half.max(3) || near(gaps, length, 20).count() >= half;
            let error: i64 = agreeing
                .map(|gap| (gap - length).abs() * 1000 / length)
                .sum();
            is_enough.then_some((count, -error, cadence))
        });
    let usual = usual.max();

    let alike = gaps
        .iter()
        .map(|&gap| (near(gaps, gap, 50).count(), gap))
        .max();
    let least = usual.map_or(0, |(count, ..)| count).max(half).max(3);
    let exact = alike.filter(|&(count, gap)| count >= least && gap >= MINUTE - 1);
    match (usual, exact) {
        // No three months in a row are equally long.
        (Some((.., Months(1))), Some((_, gap))) if near(gaps, gap, 400).count() == gaps.len() => {
            Some(rounded(gap))
        }
        (Some((.., usual)), Some((_, gap))) if usual.is_about(Seconds(gap.unsigned_abs())) => {
            Some(usual)
        }
        (_, Some((_, gap))) => Some(rounded(gap)),
        (usual, None) => usual.map(|(.., cadence)| cadence),
    }
}

/// In the largest unit that changes it by no more than a fiftieth.
fn rounded(gap: i64) -> Cadence {
    let in_units = [WEEK, DAY, HOUR, MINUTE].map(|unit| (gap + unit / 2) / unit * unit);
    let close = in_units
        .into_iter()
        .find(|whole| (whole - gap).abs() <= gap / 50);
    Every(close.unwrap_or(gap).max(MINUTE))
}

/// A job that runs twice each night has as many short gaps as long ones, but never three in a row.
fn behind_doubles(gaps: &[i64], steady_one: Option<Cadence>, period: Seconds) -> Option<Cadence> {
    let longest = *gaps.iter().max()?;
    let is_short =
        |gap: &i64| *gap <= steady_one.map_or(longest / 20, |short| short.length() * 5 / 4);
    if gaps.windows(3).any(|three| three.iter().all(is_short)) {
        return None;
    }
    let longest_short = gaps.iter().copied().filter(is_short).max()?;
    let long: Vec<_> = gaps.iter().copied().filter(|gap| !is_short(gap)).collect();
    steady(&long, period).filter(|cadence| longest_short < cadence.length() / 20)
}

/// Whether the gaps are those of a nightly job that misses most nights, that runs on some weekdays
/// only, or whose start wanders by many hours.
fn is_daily_with_holes(gaps: &[i64]) -> bool {
    let whole_days = |gap: &i64| {
        let days = (gap + DAY / 2) / DAY;
        (days > 0 && (gap - days * DAY).abs() <= 90 * MINUTE).then_some(days)
    };
    let days: Vec<i64> = gaps.iter().map_while(whole_days).collect();
    let recent = &days[..days.len().min(RECENT)];
    let repeats_weekly = |runs: usize| {
        recent.len() >= 2 * runs
            && recent
                .windows(runs)
                .all(|week| week.iter().sum::<i64>() == 7)
    };
    let nights_in_a_row = days.iter().filter(|&&days| days == 1).count();
    let is_same_time_of_day = days.len() >= gaps.len().clamp(4, RECENT);
    is_same_time_of_day && (nights_in_a_row >= 2 || repeats_weekly(2) || repeats_weekly(3))
        || gaps.len() == MOST_GAPS && near(gaps, DAY, 4).count() >= RECENT
}

impl fmt::Display for Cadence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (count, unit) = match *self {
            Months(12) => (1, "y"),
            Months(months) => (months.into(), "mo"),
            Every(seconds) => [(WEEK, "w"), (DAY, "d"), (HOUR, "h"), (MINUTE, "m")]
                .into_iter()
                .find(|(length, _)| seconds % length == 0)
                .map_or((seconds, "s"), |(length, unit)| (seconds / length, unit)),
        };
        f.pad(&format!("{count}{unit}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_newest_gaps_decide() {
        let cases: [(&[f64], &str); 16] = [
            (&[24., 24.], "-"),
            (&[24., 48., 24.], "1d"),
            (&[25.5, 22.5, 25.5, 22.5, 25.5, 22.5, 25.5], "1d"),
            (&[1., 1., 1., 1., 24., 24., 24., 24., 24.], "1h"),
            (&[0.25, 23.75, 0.25, 23.75, 0.25, 23.75, 0.25], "1d"),
            (&[24., 48., 48., 72., 48., 24., 48.], "1d"),
            (&[48., 48., 72., 48., 48., 72., 48.], "1d"),
            (&[48., 48., 24., 48., 48., 48., 48.], "2d"),
            (&[4., 20., 4., 20., 4., 20., 4.], "4h"),
            (&[0.25, 0.25, 0.25, 0.75, 1., 1., 1.], "15m"),
            (&[0.25, 0.25, 1., 1., 1., 1., 1.], "1h"),
            (&[3., 3., 3.], "3h"),
            (&[0.75, 0.75, 0.75], "45m"),
            (&[744., 720., 744., 672.], "1mo"),
            (&[672., 672., 672., 672.], "4w"),
            (&[345., 522., 80., 1003.], "-"),
        ];
        for (hours, expected) in cases {
            let gaps: Vec<_> = hours.iter().map(|hours| (hours * 3600.) as i64).collect();
            let cadence = Cadence::of_gaps(&gaps, Seconds::DAY);
            assert_eq!(
                cadence.map_or("-".into(), |c| c.to_string()),
                expected,
                "{hours:?}"
            );
        }
    }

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
