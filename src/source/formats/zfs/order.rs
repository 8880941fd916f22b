//! Putting a dataset's snapshots oldest first, as far as the listing tells.
//!
//! `zfs list -s` sorts by any property, so the order of the rows is trusted last. The first of these
//! that every snapshot has decides:
//!
//! 1. `createtxg`, which is exact.
//! 2. `creation`. But local times that go `02:40 02:55 02:10 02:25 03:10` show the end of summer
//!    time, and stay as listed.
//! 3. A time from `creation` or from the name, if the rows have plainly been sorted anew.
//!
//! Failing those, the snapshots stay as listed, and their sizes tell how sure that [`Order`] is.

use foldhash::HashMap;

use super::dataset::{Dataset, Order, Snapshot};
use super::name_time;
use crate::units::{Clock, Seconds, Timestamp};

impl Dataset {
    /// Gives each snapshot without `creation` the time in its name, and sorts. Equals stay as listed.
    /// `has_spelled_dates` tells that the times are local ones.
    pub(super) fn put_in_order(&mut self, has_spelled_dates: bool) {
        let clock = Clock::local();
        let mut snapshots = std::mem::take(&mut self.snapshots);
        if !self.has_bad_date {
            self.read_name_times(&mut snapshots, &clock);
        }
        let are_dated = snapshots.iter().all(|snapshot| time_of(snapshot).is_some());
        let has_name_times = snapshots.iter().any(|snapshot| snapshot.has_name_time);
        let all_have_creation = are_dated && !has_name_times;
        if snapshots
            .iter()
            .all(|snapshot| snapshot.figures.txg.is_some())
        {
            snapshots.sort_by_key(|snapshot| snapshot.figures.txg);
        } else if all_have_creation && has_spelled_dates && repeats_an_hour(&snapshots) {
            move_to_second_pass(&mut snapshots, &clock);
        } else if all_have_creation || (are_dated && self.was_sorted_anew(&snapshots)) {
            snapshots.sort_by_key(time_of);
        } else if has_oldest_out_of_place(&snapshots) {
            self.order = Order::Unknown;
        } else if !are_dated && is_sorted_by_used(&snapshots) {
            self.order = Order::Doubtful;
        }
        self.snapshots = snapshots;
    }

    fn read_name_times(&self, snapshots: &mut [Snapshot], clock: &Clock) {
        for snapshot in snapshots {
            if snapshot.figures.created.is_none() {
                snapshot.figures.created = name_time::read(self.name_of(snapshot), clock);
                snapshot.has_name_time = snapshot.figures.created.is_some();
            }
        }
    }

    /// Whether the rows were sorted by something else than time. Tools in different zones share a
    /// dataset, so times from names may fall even in a listing that is in true order.
    fn was_sorted_anew(&self, snapshots: &[Snapshot]) -> bool {
        if snapshots.is_sorted_by_key(time_of) {
            return false;
        }
        snapshots.is_sorted_by_key(|snapshot| self.name_of(snapshot))
            || self.has_falling_series(snapshots)
    }

    /// Whether the times of one series fall by more than the end of summer time explains: twice, or
    /// by an hour. A series is the snapshots whose names differ only in digits.
    fn has_falling_series(&self, snapshots: &[Snapshot]) -> bool {
        struct Series {
            last: Timestamp,
            has_fallen: bool,
        }
        let mut by_stem: HashMap<String, Series> = HashMap::default();
        for snapshot in snapshots {
            let Some(time) = time_of(snapshot) else {
                continue;
            };
            let stem = self
                .name_of(snapshot)
                .replace(|c: char| c.is_ascii_digit(), "");
            let series = by_stem.entry(stem).or_insert(Series {
                last: time,
                has_fallen: false,
            });
            if time < series.last {
                if series.has_fallen || time.distance(series.last) >= Seconds::HOUR {
                    return true;
                }
                series.has_fallen = true;
            }
            series.last = time;
        }
        false
    }
}

fn time_of(snapshot: &Snapshot) -> Option<Timestamp> {
    snapshot.figures.created
}

/// How far the time falls from one snapshot to the next, if it does.
fn fall(first: &Snapshot, next: &Snapshot) -> Option<Seconds> {
    let before = time_of(first)?;
    let after = time_of(next)?;
    if after < before {
        Some(before.distance(after))
    } else {
        None
    }
}

/// Whether the times fall just once, by under an hour, and end later than they began.
fn repeats_an_hour(snapshots: &[Snapshot]) -> bool {
    let mut falls = snapshots
        .windows(2)
        .filter_map(|pair| fall(&pair[0], &pair[1]));
    falls.next().is_some_and(|fall| fall < Seconds::HOUR)
        && falls.next().is_none()
        && snapshots.first().and_then(time_of) < snapshots.last().and_then(time_of)
}

/// A date in the hour that autumn repeats is read as its first pass. After the fall, it is the second.
fn move_to_second_pass(snapshots: &mut [Snapshot], clock: &Clock) {
    let mut latest = None;
    for snapshot in snapshots {
        let Some(time) = &mut snapshot.figures.created else {
            continue;
        };
        let second_pass = time.plus(clock.change_near(*time));
        if Some(*time) < latest && clock.wall_seconds(second_pass) == clock.wall_seconds(*time) {
            *time = second_pass;
        }
        latest = latest.max(Some(*time));
    }
}

/// Whether a later row looks like the oldest snapshot, and the first row does not.
fn has_oldest_out_of_place(snapshots: &[Snapshot]) -> bool {
    let [first, rest @ ..] = snapshots else {
        return false;
    };
    looks_oldest(first) == Some(false) && rest.iter().any(|later| looks_oldest(later) == Some(true))
}

/// Only the oldest snapshot has written all that it references. It is `None` if the sizes do not tell.
fn looks_oldest(snapshot: &Snapshot) -> Option<bool> {
    let referenced = snapshot.figures.referenced?;
    if referenced.get() == 0 {
        return None;
    }
    Some(snapshot.figures.written? >= referenced)
}

/// Whether `used` only rises or only falls, over three snapshots or more.
fn is_sorted_by_used(snapshots: &[Snapshot]) -> bool {
    let [first, _, .., last] = snapshots else {
        return false;
    };
    let used = snapshots.iter().map(|snapshot| snapshot.figures.used);
    first.figures.used != last.figures.used && (used.clone().is_sorted() || used.rev().is_sorted())
}
