//! The ways in which real tools prune. Each is applied after every run, so little history is left.

use super::{DAY, HOUR};
use crate::units::{Clock, Timestamp};

#[derive(Clone, Copy)]
pub(super) enum Keep {
    Last(usize),
    /// A lifetime in seconds. It runs out even after the job has stopped, except for the newest run.
    Within(i64),
    /// The newest run of so many hours, days and weeks that have one, as restic and borg keep.
    Newest([usize; 3]),
    /// The first run of those, as snapper and btrbk keep.
    First([usize; 3]),
    /// zrepl's `1x1h(keep=all) | 24x1h | 14x1d`: the oldest run in each interval, counted back from the newest.
    Grid,
}

impl Keep {
    /// `runs` are oldest first.
    pub(super) fn prune(self, runs: &mut Vec<i64>, now: i64, clock: &Clock) {
        let Some(&newest) = runs.last() else {
            return;
        };
        match self {
            Self::Last(count) => drop(runs.drain(..runs.len().saturating_sub(count))),
            Self::Within(lifetime) => runs.retain(|&run| run == newest || now - run < lifetime),
            Self::Newest(counts) => {
                *runs = by_calendar(runs, counts, clock, |same| same[same.len() - 1])
            }
            Self::First(counts) => *runs = by_calendar(runs, counts, clock, |same| same[0]),
            Self::Grid => {
                let interval = |run: i64| match newest - run {
                    age if age < HOUR => -run,
                    age if age < 25 * HOUR => age / HOUR,
                    age => 25 + (age - 25 * HOUR) / DAY,
                };
                runs.dedup_by_key(|run| interval(*run));
                runs.retain(|&run| interval(run) < 25 + 14);
            }
        }
    }
}

fn by_calendar(
    runs: &[i64],
    counts: [usize; 3],
    clock: &Clock,
    pick: fn(&[i64]) -> i64,
) -> Vec<i64> {
    const FIRST_MONDAY: i64 = 4 * DAY;
    let mut kept = vec![runs[runs.len() - 1]];
    for (count, length) in counts.into_iter().zip([HOUR, DAY, 7 * DAY]) {
        let period = |run: &i64| (clock.wall_seconds(Timestamp::new(*run)) - FIRST_MONDAY) / length;
        let periods = runs.chunk_by(|a, b| period(a) == period(b));
        kept.extend(periods.rev().take(count).map(pick));
    }
    kept.sort_unstable();
    kept.dedup();
    kept
}
