//! Whether a series that ends before its volume does has stopped, or has only been renamed.
//!
//! ```text
//! night-*    ● ● ● ●             renamed: `backup-*` has its cadence, and takes over
//! backup-*           ● ● ● ●
//!
//! users      ● ● ● ● × × × ×     stopped: `orders` ran beside it, so that is another job
//! orders     ● ● ● ● ● ● ● ●
//! ```

use super::cadence::Cadence;
use super::track::{Sequel, Track};
use super::{Run, Series};
use crate::units::Timestamp;

/// Two series that ran side by side this often are two jobs.
const SIDE_BY_SIDE: usize = 3;
/// A successor is looked for among this many series that began before the end, and as many after it.
const MOST_TRIED: usize = 16;
/// A series with more runs than this has enough gaps to show a cadence.
const MOST_RUNS_WHILE_YOUNG: usize = 3;

/// Adds a finding to each series that has stopped. `all` are the series of one volume.
pub(super) fn judge(all: &mut [Series]) {
    let Some(others) = Others::among(all) else {
        return;
    };
    let mut sequels = Vec::new();
    for series in all.iter() {
        for track in &series.tracks {
            sequels.push(others.sequel(series, track));
        }
    }
    let tracks = all.iter_mut().flat_map(|series| &mut series.tracks);
    for (track, sequel) in tracks.zip(sequels) {
        track.judge_end(&sequel);
    }
}

/// A series that has a cadence and at least one run. They sort by cadence, and then by first run.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Regular<'a> {
    cadence: Cadence,
    runs: &'a [Run],
}

/// The series of a volume, arranged for finding the one that carries on after another.
struct Others<'a> {
    /// The time of the volume's newest snapshot.
    newest: Timestamp,
    /// In ascending order.
    regular: Vec<Regular<'a>>,
    /// The runs of each series that is too young to have a cadence, ordered by the first run.
    young: Vec<&'a [Run]>,
}

impl<'a> Others<'a> {
    /// Returns `None` if no series has a run.
    fn among(all: &'a [Series]) -> Option<Self> {
        let newest = all.iter().filter_map(Series::newest).max()?.time;
        let mut regular = Vec::new();
        let mut young = Vec::new();
        for series in all {
            let runs = &series.runs[..];
            if runs.is_empty() {
                continue;
            }
            if let Some(cadence) = series.cadence {
                regular.push(Regular { cadence, runs });
            } else if runs.len() <= MOST_RUNS_WHILE_YOUNG {
                young.push(runs);
            }
        }
        regular.sort_unstable();
        young.sort_unstable();
        Some(Self {
            newest,
            regular,
            young,
        })
    }

    /// What follows the last run of a series, as one of its tracks sees it.
    fn sequel(&self, series: &Series, track: &Track) -> Sequel {
        let newest_of_volume = self.newest;
        let (Some(cadence), Some(last)) = (series.cadence, series.newest()) else {
            return Sequel::None { newest_of_volume };
        };
        let mut successor = self
            .going_on(last, cadence)
            .find(|other| !ran_side_by_side(&series.runs, other, cadence));
        if track.is_by_day && successor.is_none() {
            // Judged by whole days, the nights are covered by any daily series that goes on.
            successor = self.going_on(last, Cadence::DAILY).next();
        }
        if let Some(runs) = successor {
            return Sequel::Successor {
                first_run: runs[0].time,
            };
        }
        match self.stand_in(last, cadence) {
            Some(run) => Sequel::StandIn {
                last_run: run.time,
                newest_of_volume,
            },
            None => Sequel::None { newest_of_volume },
        }
    }

    /// The runs of each series of this cadence that goes on after `last`, in the order in which those
    /// series began.
    fn going_on(&self, last: Run, cadence: Cadence) -> impl Iterator<Item = &'a [Run]> {
        let first_later = self
            .regular
            .partition_point(|other| (other.cadence, other.runs[0]) <= (cadence, last));
        let start = first_later.saturating_sub(MOST_TRIED);
        let end = self.regular.len().min(first_later + MOST_TRIED);
        let end_of_last_slot = last.time.get() + cadence.length() / 2;
        self.regular[start..end]
            .iter()
            .filter(move |other| other.cadence == cadence)
            .map(|other| other.runs)
            .filter(move |runs| runs[runs.len() - 1].time.get() > end_of_last_slot)
    }

    /// The last run of a young series that has kept the rhythm since `last`, as a renamed job does.
    fn stand_in(&self, last: Run, cadence: Cadence) -> Option<Run> {
        let length = cadence.length();
        let earliest = last.time.get() + length - length / 4;
        let first = self
            .young
            .partition_point(|runs| runs[0].time.get() < earliest);
        self.young[first..]
            .iter()
            .take(MOST_TRIED)
            .filter(|runs| keeps_rhythm(last, runs, cadence))
            .filter_map(|runs| runs.last().copied())
            .max()
    }
}

/// Whether `runs` follow on from `last`, each one cadence after the one before, give or take a quarter.
fn keeps_rhythm(last: Run, runs: &[Run], cadence: Cadence) -> bool {
    let length = cadence.length();
    let mut previous = last;
    for &run in runs {
        let gap = run.time.get() - previous.time.get();
        if (gap - length).abs() > length / 4 {
            return false;
        }
        previous = run;
    }
    true
}

/// Whether several of a series' due times also had a run of the other, within half a cadence.
fn ran_side_by_side(own: &[Run], other: &[Run], cadence: Cadence) -> bool {
    let half = cadence.length() / 2;
    let mut count = 0;
    // A doubled run counts once.
    let mut counted_until = i64::MIN;
    for run in own {
        let time = run.time.get();
        if time > counted_until && has_run_near(other, time, half) {
            count += 1;
            counted_until = time + half;
        }
        if count == SIDE_BY_SIDE {
            return true;
        }
    }
    false
}

/// Whether one of the `runs` is at most `reach` seconds from `time`.
fn has_run_near(runs: &[Run], time: i64, reach: i64) -> bool {
    let first = runs.partition_point(|run| run.time.get() < time - reach);
    runs.get(first)
        .is_some_and(|run| run.time.get() <= time + reach)
}
