//! The figures that a monitoring system keeps track of, for each volume and each of its series.

use foldhash::HashSet;

use super::time::schedule::{Cadences, Schedule};
use super::{Query, View};
use crate::forest::{Freed, Ix, Kind};
use crate::units::{Timestamp, Total};

/// The metrics of one volume. A figure that the source does not know is `None`.
pub(crate) struct VolumeGauges<'a> {
    pub id: &'a str,
    pub name: &'a str,
    pub snapshots: Option<usize>,
    /// The time of its newest snapshot. A time in the future does not count.
    pub newest: Option<Timestamp>,
    /// The bounds of what its snapshots hold.
    pub held_at_least: Option<Total>,
    pub held_at_most: Option<Total>,
    /// Whether new snapshots are to be expected. Checks leave the other volumes out.
    pub is_watched: bool,
    /// Its series that have a cadence.
    pub series: Vec<SeriesGauges<'a>>,
}

/// The metrics of one series.
pub(crate) struct SeriesGauges<'a> {
    pub name: &'a str,
    pub cadence: String,
    pub last_run: Timestamp,
    pub missed: u64,
}

impl<'a> VolumeGauges<'a> {
    /// The metrics of every volume that `query` leaves in.
    ///
    /// As for a check, only the filter's terms for names leave a volume out. All of its terms choose
    /// the snapshots that are counted.
    pub(crate) fn all(schedule: &'a Schedule, query: &Query) -> Vec<Self> {
        let view = &*schedule.view;
        let watched =
            HashSet::from_iter(view.watched().iter().filter_map(|watched| watched.number));
        (0..view.volumes().all.len())
            .filter_map(|number| Self::of(schedule, query, number, watched.contains(&number)))
            .collect()
    }

    fn of(schedule: &'a Schedule, query: &Query, number: usize, is_watched: bool) -> Option<Self> {
        let view = &*schedule.view;
        let forest = &view.forest;
        let end = view.volumes().end_of(view, number)?;
        let volume = view.volumes().all[number].object;

        let mut snapshots = snapshots_of(view, number);
        let unfiltered_count = snapshots.len();
        snapshots.retain(|&ix| query.filter.names(view, Some(ix), volume));
        let is_named =
            !snapshots.is_empty() || (volume.is_some() && query.filter.names(view, None, volume));
        if !is_named {
            return None;
        }
        snapshots.retain(|&ix| query.admits_apart_from_names(view, ix, schedule.now));

        let held = held_by(view, &snapshots, volume, unfiltered_count);
        let holds_space = held.as_ref().is_some_and(|held| held.at_least > Total(0));
        // A count of 0 is only known if nothing suggests that snapshots are left unlisted.
        let is_count_known = unfiltered_count > 0 || (!holds_space && !may_omit_snapshots(view));

        let mut gauges = Self {
            id: view.labels().volume_id(end),
            name: match forest.scope(end) {
                Some(scope) => forest.scope_name(scope),
                None => forest.name(end),
            },
            snapshots: None,
            newest: newest_time(view, &snapshots, schedule.now),
            held_at_least: None,
            held_at_most: None,
            is_watched,
            series: SeriesGauges::of_volume(schedule, query, number),
        };
        if is_count_known {
            gauges.snapshots = Some(snapshots.len());
        }
        // From nothing to any amount is no figure.
        if let Some(held) = held
            && (holds_space || (is_count_known && held.at_most.is_some()))
        {
            gauges.held_at_least = Some(held.at_least);
            gauges.held_at_most = held.at_most;
        }
        Some(gauges)
    }
}

impl<'a> SeriesGauges<'a> {
    /// The metrics of each series of a volume that has a cadence and a run, and that the filter names.
    fn of_volume(schedule: &'a Schedule, query: &Query, number: usize) -> Vec<Self> {
        let Some(judged) = schedule.judged(number) else {
            return Vec::new();
        };
        let view = &*schedule.view;
        let volume = view.volumes().all[number].object;
        let mut all = Vec::new();
        for series in &judged.series {
            let (Some(cadence), Some(last)) = (series.cadence, series.newest()) else {
                continue;
            };
            let is_named = series
                .snapshots
                .iter()
                .any(|&ix| query.filter.names(view, Some(ix), volume));
            if is_named {
                all.push(Self {
                    name: &series.name,
                    cadence: cadence.to_string(),
                    last_run: last.time,
                    missed: series.missed(Cadences::All, view.rule),
                });
            }
        }
        all
    }
}

/// The bytes that some of a volume's snapshots hold, if the format can tell. For all of them, it is
/// asked about the volume too, since it may have a figure for the whole.
fn held_by(
    view: &View,
    snapshots: &[Ix],
    volume: Option<Ix>,
    count_of_all: usize,
) -> Option<Freed> {
    let forest = &view.forest;
    let reclaim = forest.capabilities.reclaim.as_ref()?;
    if snapshots.len() < count_of_all {
        return Some(reclaim.freed(forest, snapshots));
    }
    Some(reclaim.held(forest, &[snapshots, volume.as_slice()].concat()))
}

/// The newest time among the snapshots that were surely taken of their volume, up to `now`.
fn newest_time(view: &View, snapshots: &[Ix], now: Timestamp) -> Option<Timestamp> {
    snapshots
        .iter()
        .filter(|&&ix| !view.volumes().is_left_behind(view, ix))
        .filter_map(|&ix| view.forest.backup_time(ix))
        .filter(|time| !time.is_in_future(now))
        .max()
}

/// The snapshots of the volume with this number. A ref has every commit behind it, also those that
/// another ref has too.
fn snapshots_of(view: &View, number: usize) -> Vec<Ix> {
    let forest = &view.forest;
    let volume = &view.volumes().all[number];
    match volume.object {
        Some(alias) if forest.conventions.volumes_are_aliases && !forest.has_scopes() => forest
            .lineage(alias)
            .filter(|&ix| forest[ix].kind == Kind::Snapshot)
            .collect(),
        _ => volume.snapshots.clone(),
    }
}

/// Whether the source may have snapshots that it does not list. A saved listing of datasets alone
/// does not say that they have none.
fn may_omit_snapshots(view: &View) -> bool {
    view.forest.missing_fields.is_some() && view.total().snapshots == 0
}
