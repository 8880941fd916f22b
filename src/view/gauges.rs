//! The figures that a monitoring system keeps track of, for each volume and each of its series.

use foldhash::HashSet;

use super::time::schedule::{Cadences, Schedule};
use super::{Query, View};
use crate::forest::{Ix, Kind};
use crate::units::{Timestamp, Total};

/// A figure that the source does not know is `None`.
pub(crate) struct VolumeGauges<'a> {
    pub id: &'a str,
    pub name: &'a str,
    pub snapshots: Option<usize>,
    /// A time in the future does not count.
    pub newest: Option<Timestamp>,
    /// The bounds of what its snapshots hold.
    pub held_at_least: Option<Total>,
    pub held_at_most: Option<Total>,
    /// Whether new snapshots are to be expected. Checks leave the other volumes out.
    pub is_watched: bool,
    /// Those that have a cadence.
    pub series: Vec<SeriesGauges<'a>>,
}

pub(crate) struct SeriesGauges<'a> {
    pub name: &'a str,
    pub cadence: String,
    pub last_run: Timestamp,
    pub missed: u64,
}

impl<'a> VolumeGauges<'a> {
    /// As for a check, only the filter's terms for names leave a volume out. All of its terms choose
    /// the snapshots that are counted.
    pub(crate) fn all(schedule: &'a Schedule, query: &Query) -> Vec<Self> {
        let view = &*schedule.view;
        let watched = HashSet::from_iter(view.watched().iter().map(|watched| watched.number));
        let mut all = Vec::new();
        for number in 0..view.volumes().all.len() {
            all.extend(Self::of(
                schedule,
                query,
                number,
                watched.contains(&Some(number)),
            ));
        }
        all
    }

    fn of(schedule: &'a Schedule, query: &Query, number: usize, is_watched: bool) -> Option<Self> {
        let view = &*schedule.view;
        let forest = &view.forest;
        let now = schedule.now;
        let end = view.volumes().end_of(view, number)?;
        let volume = view.volumes().all[number].object;
        let is_named = |snapshot: Option<Ix>| query.filter.names(view, snapshot, volume);
        let every_snapshot = snapshots_of(view, number);
        let mut snapshots = every_snapshot.clone();
        snapshots.retain(|&ix| is_named(Some(ix)));
        if snapshots.is_empty() && !(volume.is_some() && is_named(None)) {
            return None;
        }
        snapshots.retain(|&ix| query.admits_apart_from_names(view, ix, now));

        let mut held = None;
        if let Some(reclaim) = &forest.capabilities.reclaim {
            held = Some(if snapshots.len() == every_snapshot.len() {
                reclaim.held(forest, &[&snapshots, volume.as_slice()].concat())
            } else {
                reclaim.freed(forest, &snapshots)
            });
        }
        let holds_space = held.as_ref().is_some_and(|held| held.at_least > Total(0));
        let is_listed = !every_snapshot.is_empty() || !holds_space && !may_omit_snapshots(view);
        // From nothing to any amount is no figure.
        let held = held.filter(|held| holds_space || is_listed && held.at_most.is_some());

        let certain = snapshots
            .iter()
            .filter(|&&ix| !view.volumes().is_left_behind(view, ix));
        let times = certain.filter_map(|&ix| forest.backup_time(ix));
        let mut gauges = Self {
            id: view.labels().volume_id(end),
            name: match forest.scope(end) {
                Some(scope) => forest.scope_name(scope),
                None => forest.name(end),
            },
            snapshots: is_listed.then_some(snapshots.len()),
            newest: times.filter(|time| !time.is_in_future(now)).max(),
            held_at_least: held.as_ref().map(|held| held.at_least),
            held_at_most: held.and_then(|held| held.at_most),
            is_watched,
            series: Vec::new(),
        };
        for series in schedule
            .judged(number)
            .iter()
            .flat_map(|judged| &judged.series)
        {
            if let (Some(cadence), Some(last)) = (series.cadence, series.newest())
                && series.snapshots.iter().any(|&ix| is_named(Some(ix)))
            {
                gauges.series.push(SeriesGauges {
                    name: &series.name,
                    cadence: cadence.to_string(),
                    last_run: last.time,
                    missed: series.missed(Cadences::All, view.rule),
                });
            }
        }
        Some(gauges)
    }
}

/// A ref has every commit behind it, also those that another ref has too.
fn snapshots_of(view: &View, number: usize) -> Vec<Ix> {
    let forest = &view.forest;
    let volume = &view.volumes().all[number];
    match volume.object {
        Some(alias) if forest.conventions.volumes_are_aliases && !forest.has_scopes() => {
            let history = forest.lineage(alias);
            history
                .filter(|&ix| forest[ix].kind == Kind::Snapshot)
                .collect()
        }
        _ => volume.snapshots.clone(),
    }
}

/// A saved listing of datasets alone does not say that they have no snapshots.
fn may_omit_snapshots(view: &View) -> bool {
    view.forest.missing_fields.is_some() && view.total().snapshots == 0
}
