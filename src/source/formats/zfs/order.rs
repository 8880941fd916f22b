//! Putting a dataset's snapshots oldest first, as far as the listing tells.

use foldhash::HashMap;

use super::dataset::{Dataset, Snapshot};
use super::name_time;
use crate::units::{Clock, Seconds, Timestamp};

/// How sure the order of a dataset's snapshots is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Order {
    /// By times, or as listed with nothing against it.
    #[default]
    Known,
    /// As listed, though the sizes are sorted, which may be chance.
    Doubtful,
    /// The listing was sorted by something else, so neighbours in it are none in the dataset.
    Unknown,
}

impl Dataset {
    /// Gives each snapshot without `creation` the time in its name, and sorts. Ties stay as listed.
    /// `has_spelled_dates` tells that the times are local ones.
    pub(super) fn put_in_order(&mut self, has_spelled_dates: bool) {
        let clock = Clock::local();
        let mut snapshots = std::mem::take(&mut self.snapshots);
        for snapshot in snapshots
            .iter_mut()
            .filter(|snapshot| snapshot.figures.created.is_none() && !self.has_bad_date)
        {
            snapshot.figures.created = name_time::read(self.name_of(snapshot), &clock);
            snapshot.has_name_time = snapshot.figures.created.is_some();
        }
        let all = |test: fn(&Snapshot) -> bool| snapshots.iter().all(test);
        let are_dated = all(|snapshot| snapshot.figures.created.is_some());
        let has_name_times = !all(|snapshot| !snapshot.has_name_time);
        if all(|snapshot| snapshot.figures.txg.is_some()) {
            snapshots.sort_by_key(|snapshot| snapshot.figures.txg);
        } else if are_dated && !has_name_times && has_spelled_dates && repeats_an_hour(&snapshots) {
            move_to_second_pass(&mut snapshots, &clock);
        } else if are_dated && (!has_name_times || self.was_sorted_anew(&snapshots)) {
            snapshots.sort_by_key(|snapshot| snapshot.figures.created);
        } else {
            self.order = order_as_listed(&snapshots, are_dated);
        }
        self.snapshots = snapshots;
    }

    /// Tools in different zones share a chain, so times from names may fall in a listing that is in
    /// true order. Those of one series do so only once a year, by under an hour.
    fn was_sorted_anew(&self, snapshots: &[Snapshot]) -> bool {
        if snapshots.is_sorted_by_key(|snapshot| snapshot.figures.created) {
            return false;
        }
        // By series: its last time, and whether its times have fallen before.
        let mut series: HashMap<String, (Timestamp, bool)> = HashMap::default();
        let falls_too_much = |snapshot: &Snapshot| {
            let time = snapshot.figures.created?;
            let key = self
                .name_of(snapshot)
                .replace(|c: char| c.is_ascii_digit(), "");
            let (last, has_fallen) = series.entry(key).or_insert((time, false));
            let fall = time.age(std::mem::replace(last, time));
            (fall > Seconds(0) && (std::mem::replace(has_fallen, true) || fall >= Seconds::HOUR))
                .then_some(())
        };
        snapshots.is_sorted_by_key(|snapshot| self.name_of(snapshot))
            || snapshots.iter().find_map(falls_too_much).is_some()
    }
}

/// Whether the times fall just once, by under an hour, and end later than they began.
fn repeats_an_hour(snapshots: &[Snapshot]) -> bool {
    let time = |snapshot: &Snapshot| snapshot.figures.created;
    let fall =
        |pair: &[Snapshot]| Some(time(&pair[1])?.age(time(&pair[0])?)).filter(|fall| fall.0 > 0);
    let mut falls = snapshots.windows(2).filter_map(fall);
    falls.next().is_some_and(|fall| fall < Seconds::HOUR)
        && falls.next().is_none()
        && snapshots.first().and_then(time) < snapshots.last().and_then(time)
}

/// A date in the hour that autumn repeats is read as its first pass. After the fall, it is the second.
fn move_to_second_pass(snapshots: &mut [Snapshot], clock: &Clock) {
    let mut latest = None;
    for time in snapshots
        .iter_mut()
        .filter_map(|snapshot| snapshot.figures.created.as_mut())
    {
        let second_pass = time.plus(clock.change_near(*time));
        if Some(*time) < latest && clock.wall_seconds(second_pass) == clock.wall_seconds(*time) {
            *time = second_pass;
        }
        latest = latest.max(Some(*time));
    }
}

fn order_as_listed(snapshots: &[Snapshot], are_dated: bool) -> Order {
    // Only the oldest snapshot has written all that it references.
    let wrote_all = |snapshot: &Snapshot| {
        let referenced = snapshot
            .figures
            .referenced
            .filter(|bytes| bytes.get() > 0)?;
        Some(snapshot.figures.written? >= referenced)
    };
    let is_monotonic = |size: fn(&Snapshot) -> Option<_>| {
        snapshots.len() >= 3
            && snapshots.first().map(size) != snapshots.last().map(size)
            && (snapshots.is_sorted_by_key(size) || snapshots.iter().rev().is_sorted_by_key(size))
    };
    match snapshots.split_first() {
        Some((first, rest))
            if wrote_all(first) == Some(false)
                && rest.iter().any(|later| wrote_all(later) == Some(true)) =>
        {
            Order::Unknown
        }
        _ if !are_dated && is_monotonic(|snapshot| snapshot.figures.used) => Order::Doubtful,
        _ => Order::Known,
    }
}
