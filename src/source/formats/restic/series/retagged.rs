//! Runs to which `restic tag` has added a tag.
//!
//! `restic tag --add keep` takes a run out of its series, which then seems to have missed a night.
//! Such a run has an `original`, still has all the tags of its series, and lies where that series lacks
//! a run. All three are needed, since `restic copy` gives every snapshot an `original`.
//!
//! ```text
//! nightly        ●   ●       ●   ●
//! nightly,keep           ●             goes back to `nightly`
//! nightly,db       ●   ●   ●           a job of its own: `nightly` lacks no run at these times
//! ```

use std::cmp::Reverse;

use super::{Run, TagSet};
use crate::units::Seconds;

/// A set of tags is a job of its own if this many runs were made with it. In a copy, that many must
/// lie beside the runs of the other series.
const SEVERAL: usize = 3;
/// A run is offered to this many series, those with the most runs.
const MOST_HOMES: usize = 32;
/// The rhythm of a series is taken from this many runs on either side.
const NEIGHBOURS: usize = 4;

/// Moves each retagged run to the set that it came from. `sets_of_runs` has positions in `sets`.
pub(super) fn send_home(runs: &[Run], sets: &[TagSet], sets_of_runs: &mut [usize]) {
    let mut members: Vec<Vec<usize>> = vec![Vec::new(); sets.len()];
    for (run, &set) in sets_of_runs.iter().enumerate() {
        members[set].push(run);
    }
    let mut times = Vec::from_iter(members.iter().map(|own| times_of(own, runs)));
    let is_copy = 2 * runs.iter().filter(|run| run.has_original).count() > runs.len();

    let homes = homes(sets, &members);

    let mut smallest_first = Vec::from_iter(0..sets.len());
    smallest_first.sort_by_key(|&set| sets[set].len());
    for set in smallest_first {
        let untouched = members[set].iter().filter(|&&run| !runs[run].has_original);
        if untouched.count() >= SEVERAL {
            continue;
        }
        for &home in &homes {
            if home == set || times[home].is_empty() || !sets[home].is_subset(&sets[set]) {
                continue;
            }
            for run in lacking_in(&times[home], &members[set], runs, is_copy) {
                sets_of_runs[run] = home;
            }
            members[set].retain(|&run| sets_of_runs[run] == set);
        }
        times[set] = times_of(&members[set], runs);
    }
}

fn times_of(members: &[usize], runs: &[Run]) -> Vec<i64> {
    members.iter().map(|&run| runs[run].time).collect()
}

/// The sets to which a run is offered, in that order. `members` has the runs of each set.
fn homes(sets: &[TagSet], members: &[Vec<usize>]) -> Vec<usize> {
    let mut homes = Vec::from_iter(0..sets.len());
    homes.sort_by_key(|&set| Reverse(members[set].len()));
    homes.truncate(MOST_HOMES);
    // The series that has the most tags in common with a run comes first.
    homes.sort_by_key(|&set| Reverse(sets[set].len()));
    homes
}

/// How the time of a run relates to the runs of a series.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    /// The series should have a run there, and has none.
    Lacking,
    /// The series has too few runs, or too uneven ones, to tell.
    Possible,
    /// The series needs no run there.
    Beside,
    /// It is long before the first run of the series, where retention leaves what was marked to stay.
    Earlier,
}

/// Those of the `candidates` that belong to the series with these `times`. Both are oldest first.
fn lacking_in(times: &[i64], candidates: &[usize], runs: &[Run], is_copy: bool) -> Vec<usize> {
    // In a copy, an `original` proves nothing. Several runs are a job there, unless they fill holes.
    let needs_hole = is_copy && candidates.len() >= SEVERAL;
    let mut first = times[0];
    let mut beside = 0;
    let mut joining = Vec::new();
    for &candidate in candidates.iter().rev() {
        let run = &runs[candidate];
        let fit = fit(times, first, run.time);
        let is_inside = times[0] < run.time && run.time < times[times.len() - 1];
        let joins = match fit {
            Fit::Lacking => is_inside || !needs_hole,
            Fit::Possible => !needs_hole && candidates.len() <= times.len(),
            Fit::Beside | Fit::Earlier => false,
        };
        if joins && run.has_original {
            joining.push(candidate);
            first = first.min(run.time);
        }
        if fit == Fit::Beside {
            beside += 1;
        }
    }
    if is_copy && beside >= SEVERAL {
        joining.clear();
    }
    joining
}

/// Judges a run at `time` against the series with these `times`. `first` is the start of the series,
/// which is before `times` once earlier runs have joined it.
fn fit(times: &[i64], first: i64, time: i64) -> Fit {
    let at = times.partition_point(|&other| other < time);
    let neighbours = match at {
        0 => &[first][..],
        _ => &times[at - 1..times.len().min(at + 1)],
    };
    let mut distances = neighbours.iter().map(|other| other.abs_diff(time));
    let nearest = distances.clone().min().unwrap_or_default();
    let around = &times[at.saturating_sub(NEIGHBOURS)..times.len().min(at + NEIGHBOURS)];
    let Some(gap) = steady_gap(around) else {
        let is_apart = nearest >= Seconds::HOUR.0 / 2;
        return if is_apart { Fit::Possible } else { Fit::Beside };
    };
    let slack = gap / 4;
    if at == 0 && nearest > gap + slack {
        Fit::Earlier
    } else if nearest >= gap - slack
        && distances.any(|distance| is_near_multiple(distance, gap, slack))
    {
        Fit::Lacking
    } else {
        Fit::Beside
    }
}

/// The gap from one run to the next, if most gaps are close to it or to a multiple of it.
fn steady_gap(times: &[i64]) -> Option<u64> {
    let mut gaps = Vec::from_iter(times.windows(2).map(|pair| pair[1].abs_diff(pair[0])));
    if gaps.len() < SEVERAL {
        return None;
    }
    gaps.sort_unstable();
    let gap = gaps[(gaps.len() - 1) / 3].max(1);
    let slack = gap / 12;
    let in_step = gaps
        .iter()
        .filter(|&&other| other + slack >= gap && is_near_multiple(other, gap, slack))
        .count();
    if 3 * in_step > 2 * gaps.len() {
        Some(gap)
    } else {
        None
    }
}

/// Whether `distance` is at most `slack` away from a multiple of `gap`.
fn is_near_multiple(distance: u64, gap: u64, slack: u64) -> bool {
    (distance + slack) % gap <= 2 * slack
}
