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
use super::track::Sequel;
use super::{Run, Series};
use crate::units::Timestamp;

/// Two series that ran side by side this often are two jobs.
const SIDE_BY_SIDE: usize = 3;
/// A successor is looked for among this many series that began before the end, and as many after it.
const MOST_TRIED: usize = 16;

/// Adds a finding to each series that has stopped. `all` are those of one volume.
pub(super) fn judge(all: &mut [Series]) {
    let Some(others) = Others::among(all) else {
        return;
    };
    let mut sequels = Vec::new();
    for series in all.iter() {
        for track in &series.tracks {
            sequels.push(others.sequel(series, track.is_by_day));
        }
    }
    let tracks = all.iter_mut().flat_map(|series| &mut series.tracks);
    for (track, sequel) in tracks.zip(sequels) {
        track.judge_end(&sequel);
    }
}

/// The series of a volume, arranged for finding the one that carries on after another.
struct Others<'a> {
    /// The time of the volume's newest snapshot.
    newest: Timestamp,
    /// The runs of each series with a cadence, ordered by that and then by the first run.
    regular: Vec<(Cadence, &'a [Run])>,
    /// The runs of those that are too young to have one, ordered by the first run.
    young: Vec<&'a [Run]>,
}

impl<'a> Others<'a> {
    fn among(all: &'a [Series]) -> Option<Self> {
        let mut others = Self {
            newest: all.iter().filter_map(Series::newest).max()?.time,
            regular: Vec::new(),
            young: Vec::new(),
        };
        for series in all {
            match (series.cadence, series.runs.len()) {
                (Some(cadence), 1..) => others.regular.push((cadence, &series.runs)),
                (None, 1..=3) => others.young.push(&series.runs),
                _ => {}
            }
        }
        others.regular.sort_unstable();
        others.young.sort_unstable();
        Some(others)
    }

    fn sequel(&self, series: &Series, is_by_day: bool) -> Sequel {
        let (Some(cadence), Some(last)) = (series.cadence, series.newest()) else {
            return Sequel::None(self.newest);
        };
        let mut successor = self
            .going_on(last, cadence)
            .find(|other| !ran_side_by_side(&series.runs, other, cadence));
        if is_by_day && successor.is_none() {
            // Judged by whole days, the nights are covered by any daily series that goes on.
            successor = self.going_on(last, Cadence::DAILY).next();
        }
        if let Some(runs) = successor {
            return Sequel::Successor(runs[0].time);
        }
        match self.stand_in(last, cadence) {
            Some(until) => Sequel::StandIn(until.time, self.newest),
            None => Sequel::None(self.newest),
        }
    }

    /// The series of this cadence that have a run after `last`, in the order in which they began.
    fn going_on(&self, last: Run, cadence: Cadence) -> impl Iterator<Item = &'a [Run]> {
        let later = self
            .regular
            .partition_point(|&(own, runs)| (own, runs[0]) <= (cadence, last));
        let near = later.saturating_sub(MOST_TRIED)..self.regular.len().min(later + MOST_TRIED);
        let end = last.time.get() + cadence.length() / 2;
        self.regular[near]
            .iter()
            .filter(move |(own, runs)| *own == cadence && runs[runs.len() - 1].time.get() > end)
            .map(|&(_, runs)| runs)
    }

    /// The last run of a young series that has kept the rhythm since `last`, as a renamed job does.
    fn stand_in(&self, last: Run, cadence: Cadence) -> Option<Run> {
        let length = cadence.length();
        let is_next = |a: &Run, b: &Run| (b.time.get() - a.time.get() - length).abs() <= length / 4;
        let earliest = last.time.get() + length - length / 4;
        let first = self
            .young
            .partition_point(|runs| runs[0].time.get() < earliest);
        self.young[first..]
            .iter()
            .take(MOST_TRIED)
            .filter(|runs| is_next(&last, &runs[0]) && runs.is_sorted_by(is_next))
            .filter_map(|runs| runs.last().copied())
            .max()
    }
}

/// Whether several of a series' due times also had a run of the other, within half a cadence.
fn ran_side_by_side(own: &[Run], other: &[Run], cadence: Cadence) -> bool {
    let half = cadence.length() / 2;
    let mut count = 0;
    // A doubled run counts once.
    let mut counted_until = i64::MIN;
    for run in own {
        let time = run.time.get();
        if time <= counted_until {
            continue;
        }
        let next = other.partition_point(|beside| beside.time.get() < time - half);
        if other
            .get(next)
            .is_some_and(|beside| beside.time.get() <= time + half)
        {
            count += 1;
            counted_until = time + half;
        }
        if count == SIDE_BY_SIDE {
            return true;
        }
    }
    false
}
