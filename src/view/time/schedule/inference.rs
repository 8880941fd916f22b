//! Infers the cadence of a series without a label from the gaps between its newest runs.
//!
//! This is period detection by a vote. Retention has thinned the older runs, so only the seven
//! newest gaps take part. Each votes for the usual cadences that it is within a quarter of, and a
//! cadence needs half of the votes.
//!
//! ```text
//! gap in hours, newest first   24  23  48  25  24  168  168
//! votes for                    1d  1d  -   1d  1d  1w   1w     four of seven: the cadence is 1d
//! ```
//!
//! Gaps that are all but equal can also elect an unusual cadence, such as `45m`. Three kinds of job
//! would mislead the vote, and each has a rule of its own:
//!
//! ```text
//! 15m 15m 15m 45m 1h 1h 1h     15m   a grid has thinned all but the last hour: `at_top_of_grid`
//! 15m 23h45m 15m 23h45m ...    1d    the job runs twice each night: `behind_doubles`
//! 2d 2d 3d 2d 2d 3d 2d         1d    it runs on three weekdays: `is_daily_with_holes`
//! ```

use std::cmp::Reverse;

use super::cadence::Cadence::{self, Every, Months};
use super::cadence::{DAY, HOUR, MINUTE, WEEK};
use crate::units::Seconds;

/// How many of the newest gaps vote.
const RECENT: usize = 7;
/// Fewer gaps than this that agree may do so by chance.
const FEWEST_GAPS: usize = 3;
/// How many gaps [`cadence_of`] looks at, in all.
pub(super) const MOST_GAPS: usize = 2 * RECENT;

/// Gaps may stray from one of these by a quarter. Any other cadence needs gaps that are all alike.
#[rustfmt::skip]
const USUAL: [Cadence; 14] = [
    Every(5 * MINUTE), Every(10 * MINUTE), Every(15 * MINUTE), Every(30 * MINUTE),
    Every(HOUR), Every(2 * HOUR), Every(4 * HOUR), Every(6 * HOUR), Every(12 * HOUR),
    Every(DAY), Every(WEEK), Months(1), Months(3), Months(12),
];

/// How far a gap may be from a length, as a part of that length: `Within(4)` allows a quarter.
#[derive(Clone, Copy)]
struct Within(i64);

const ROUGHLY: Within = Within(4);
const CLOSELY: Within = Within(20);
const ALIKE: Within = Within(50);
const EXACTLY: Within = Within(400);

/// The cadence of a series with these `gaps`, which are in seconds and newest first. `period`
/// counts as a usual cadence.
pub(super) fn cadence_of(gaps: &[i64], period: Seconds) -> Option<Cadence> {
    if let Some(cadence) = at_top_of_grid(gaps) {
        return Some(cadence);
    }
    let elected = elect(gaps, period);
    let cadence = behind_doubles(gaps, elected, period).or(elected);
    if cadence.is_none_or(|cadence| cadence.length() > DAY) && is_daily_with_holes(gaps) {
        return Some(Cadence::DAILY);
    }
    cadence
}

fn gaps_near(gaps: &[i64], length: i64, within: Within) -> impl Iterator<Item = i64> {
    gaps.iter()
        .copied()
        .filter(move |gap| (gap - length).abs() <= length / within.0)
}

fn count_near(gaps: &[i64], length: i64, within: Within) -> usize {
    gaps_near(gaps, length, within).count()
}

/// The usual cadence under an hour that the three newest gaps all have. zrepl's grid keeps every run
/// for one hour only, so the gaps before those are already thinned.
fn at_top_of_grid(gaps: &[i64]) -> Option<Cadence> {
    let newest = gaps.get(..FEWEST_GAPS)?;
    USUAL.into_iter().find(|cadence| {
        let length = cadence.length();
        length < HOUR && count_near(newest, length, CLOSELY) == newest.len()
    })
}

/// The cadence that half of the newest gaps agree on.
fn elect(gaps: &[i64], period: Seconds) -> Option<Cadence> {
    let recent = &gaps[..gaps.len().min(RECENT)];
    if recent.len() < FEWEST_GAPS {
        return None;
    }
    let winner = USUAL
        .into_iter()
        .chain(unusual_cadence(period))
        .filter_map(|cadence| Candidate::of(cadence, recent))
        .max();
    let Some(winner) = winner else {
        return repeated_gap(recent, majority(recent)).map(rounded);
    };
    let Some(gap) = repeated_gap(recent, winner.votes.max(majority(recent))) else {
        return Some(winner.cadence);
    };
    // No three months in a row are equally long, so such gaps are a fixed number of days.
    let is_too_even =
        winner.cadence == Months(1) && count_near(recent, gap, EXACTLY) == recent.len();
    if winner.cadence.is_about(Seconds(gap.unsigned_abs())) && !is_too_even {
        Some(winner.cadence)
    } else {
        Some(rounded(gap))
    }
}

/// How many of these gaps must agree: half of them, and enough to rule out chance.
fn majority(gaps: &[i64]) -> usize {
    gaps.len().div_ceil(2).max(FEWEST_GAPS)
}

/// The cadence that `--period` asks for, unless that is a usual one or under a minute.
fn unusual_cadence(period: Seconds) -> Option<Cadence> {
    let seconds = i64::try_from(period.0).ok()?;
    if seconds < MINUTE || USUAL.iter().any(|usual| usual.is_about(period)) {
        return None;
    }
    Some(Every(seconds))
}

/// A cadence that has enough votes. The greatest candidate wins.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    votes: usize,
    /// How far its voters are from the cadence in sum, in thousandths of the cadence.
    error: Reverse<i64>,
    cadence: Cadence,
}

impl Candidate {
    fn of(cadence: Cadence, gaps: &[i64]) -> Option<Self> {
        let length = cadence.length();
        let votes = count_near(gaps, length, ROUGHLY);
        // Two gaps that are only roughly alike are chance, but two close ones can be enough.
        if votes < majority(gaps) && count_near(gaps, length, CLOSELY) < gaps.len().div_ceil(2) {
            return None;
        }
        let error = gaps_near(gaps, length, ROUGHLY)
            .map(|gap| (gap - length).abs() * 1000 / length)
            .sum();
        Some(Self {
            votes,
            error: Reverse(error),
            cadence,
        })
    }
}

/// The gap that the most gaps are alike to, if at least `least` are and it can be a cadence.
fn repeated_gap(gaps: &[i64], least: usize) -> Option<i64> {
    let (count, gap) = gaps
        .iter()
        .map(|&gap| (count_near(gaps, gap, ALIKE), gap))
        .max()?;
    if count < least || gap < MINUTE - 1 {
        return None;
    }
    Some(gap)
}

/// A gap as a cadence, rounded to the largest unit that changes it by no more than a fiftieth.
fn rounded(gap: i64) -> Cadence {
    for unit in [WEEK, DAY, HOUR, MINUTE] {
        let whole = (gap + unit / 2) / unit * unit;
        if (whole - gap).abs() <= gap / 50 {
            return Every(whole.max(MINUTE));
        }
    }
    Every(gap.max(MINUTE))
}

/// The cadence of the long gaps, if the short ones only come from doubled runs. A job that runs
/// twice each night has as many short gaps as long ones, but never three in a row.
fn behind_doubles(gaps: &[i64], elected: Option<Cadence>, period: Seconds) -> Option<Cadence> {
    let short_limit = match elected {
        Some(cadence) => cadence.length() * 5 / 4,
        None => gaps.iter().max()? / 20,
    };
    let has_three_short_in_a_row = gaps
        .windows(3)
        .any(|three| three.iter().all(|&gap| gap <= short_limit));
    if has_three_short_in_a_row {
        return None;
    }
    let longest_short = *gaps.iter().filter(|&&gap| gap <= short_limit).max()?;
    let long = Vec::from_iter(gaps.iter().copied().filter(|&gap| gap > short_limit));
    elect(&long, period).filter(|cadence| longest_short < cadence.length() / 20)
}

/// Whether the gaps are those of a nightly job that misses most nights, that runs on some weekdays
/// only, or whose start wanders by many hours.
fn is_daily_with_holes(gaps: &[i64]) -> bool {
    let wanders = gaps.len() == MOST_GAPS && count_near(gaps, DAY, ROUGHLY) >= RECENT;
    if wanders {
        return true;
    }
    let days = Vec::from_iter(gaps.iter().copied().map_while(in_whole_days));
    let keeps_its_time_of_day = days.len() >= gaps.len().clamp(4, RECENT);
    if !keeps_its_time_of_day {
        return false;
    }
    let single_days = days.iter().filter(|&&days| days == 1).count();
    let recent = &days[..days.len().min(RECENT)];
    single_days >= 2 || repeats_weekly(recent, 2) || repeats_weekly(recent, 3)
}

/// A gap as a number of days, if it is within 90 minutes of one or more whole days.
fn in_whole_days(gap: i64) -> Option<i64> {
    let days = (gap + DAY / 2) / DAY;
    if days <= 0 || (gap - days * DAY).abs() > 90 * MINUTE {
        return None;
    }
    Some(days)
}

/// Whether gaps, in `days`, show at least two weeks with runs on the same weekdays.
fn repeats_weekly(days: &[i64], runs_a_week: usize) -> bool {
    days.len() >= 2 * runs_a_week
        && days
            .windows(runs_a_week)
            .all(|week| week.iter().sum::<i64>() == 7)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_newest_gaps_decide() {
        let cases: [(&[f64], &str); 17] = [
            (&[24., 23., 48., 25., 24., 168., 168.], "1d"),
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
            let cadence = cadence_of(&gaps, Seconds::DAY);
            assert_eq!(
                cadence.map_or("-".into(), |c| c.to_string()),
                expected,
                "{hours:?}"
            );
        }
    }
}
