//! Did the snapshots run? `check`, the Schedule view and folded rows all ask here.
//!
//! The snapshots of a volume are split into series, and each series goes through these modules:
//!
//! | Module | What it decides |
//! | --- | --- |
//! | `cadence`, `inference` | how often the job is meant to run, by its label or by its newest gaps |
//! | `scale` | the clock and calendar on which its runs are evenly spaced |
//! | `placing` | the due time of each run. Due times are numbered, and a number is a *slot* |
//! | `rota`, `thinning` | which empty slots were not due, and which retention has emptied |
//! | `timetable` | from these, when each slot was due and how many runs each gap lacks |
//! | `judge`, `whole_days` | the findings between the first run and the last |
//! | `ends` | whether the series has stopped, or another has taken over |
//!
//! A [`Track`] keeps the result, and `volume` leads each series through the steps.

mod cadence;
mod ends;
mod finding;
mod inference;
mod judge;
#[cfg(test)]
mod model;
mod placing;
mod rota;
mod scale;
mod thinning;
mod timetable;
mod track;
mod volume;
mod whole_days;

use std::cmp::Reverse;
use std::sync::{Arc, OnceLock};

pub(crate) use finding::Fault;
use finding::Finding;
pub(super) use thinning::thinned_gaps;
pub(crate) use track::{Cell, Track};
pub(crate) use volume::{Series, VolumeSchedule};

use crate::forest::{Ix, Kind};
use crate::units::{Clock, Timestamp};
use crate::view::{Filter, Query, View};

/// One start of a snapshot job: the snapshot that it made, and when.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Run {
    pub time: Timestamp,
    pub snapshot: Ix,
}

/// Which series are judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cadences {
    /// The series that run once in `--period`: by default the nightly ones.
    OfPeriod,
    All,
}

/// The time by which runs are overdue, and where that time comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    /// The user has given it with `--now`.
    Given(Timestamp),
    Now(Timestamp),
    /// A saved source knows nothing of the time after its newest snapshot.
    NewestSnapshot(Timestamp),
}

impl Moment {
    pub(super) fn time(self) -> Timestamp {
        let (Self::Given(time) | Self::Now(time) | Self::NewestSnapshot(time)) = self;
        time
    }
}

/// A finding, and where it belongs.
#[derive(Clone, Copy)]
pub(crate) struct Report<'a> {
    pub volume: &'a VolumeSchedule,
    pub series: &'a Series,
    pub track: &'a Track,
    pub finding: &'a Finding,
}

/// The schedules of a source. Each volume is judged when it is first asked about.
pub(crate) struct Schedule {
    pub(in crate::view) view: Arc<View>,
    pub(super) clock: Clock,
    pub(in crate::view) now: Timestamp,
    /// In the order of the view's volumes.
    judged: OnceLock<Vec<OnceLock<Box<VolumeSchedule>>>>,
}

impl Schedule {
    /// Prepares to judge a source as of the present time of `clock`.
    pub(crate) fn new(view: Arc<View>, clock: &Clock) -> Self {
        Self {
            view,
            clock: clock.clone(),
            now: clock.now(),
            judged: OnceLock::new(),
        }
    }

    /// The schedule of the volume with this number, or `None` if that volume has no snapshots.
    pub(in crate::view) fn judged(&self, number: usize) -> Option<&VolumeSchedule> {
        let volumes = self.view.volumes();
        let snapshots = &volumes.all[number].snapshots;
        if snapshots.is_empty() {
            return None;
        }
        let end = volumes.end_of(&self.view, number)?;
        let cache = self
            .judged
            .get_or_init(|| volumes.all.iter().map(|_| OnceLock::new()).collect());
        let schedule = cache[number].get_or_init(|| {
            Box::new(VolumeSchedule::of(
                &self.view,
                end,
                snapshots,
                &self.clock,
                self.now,
            ))
        });
        Some(schedule)
    }

    /// The number of the volume that an object belongs to.
    pub(super) fn number_of(&self, ix: Ix) -> usize {
        self.view.volumes().number_of(&self.view, ix)
    }

    /// The schedule of every volume that has snapshots.
    pub(crate) fn volumes(&self) -> impl Iterator<Item = &VolumeSchedule> {
        (0..self.view.volumes().all.len()).filter_map(|number| self.judged(number))
    }

    fn all_series(&self) -> impl Iterator<Item = (&VolumeSchedule, &Series)> {
        self.volumes()
            .flat_map(|volume| volume.series.iter().map(move |series| (volume, series)))
    }

    /// The series that a filter's terms for names pick, through their volume or any snapshot.
    pub(super) fn series_named_by(
        &self,
        filter: &Filter,
    ) -> impl Iterator<Item = (&VolumeSchedule, &Series)> {
        self.all_series().filter(|(volume, series)| {
            series
                .snapshots
                .iter()
                .any(|&ix| filter.names(&self.view, Some(ix), volume.volume))
        })
    }

    /// The series that a query lists: those that it [names](Self::series_named_by), if one of their
    /// snapshots, or their volume, also passes the whole query.
    pub(crate) fn series_passing(
        &self,
        query: &Query,
    ) -> impl Iterator<Item = (&VolumeSchedule, &Series)> {
        self.series_named_by(&query.filter)
            .filter(|(volume, series)| {
                series
                    .snapshots
                    .iter()
                    .chain(&volume.volume)
                    .any(|&ix| query.admits(&self.view, ix, self.now))
            })
    }

    /// Whether any snapshot has a time that is not in the future.
    pub(super) fn has_runs(&self) -> bool {
        self.newest_time().is_some()
    }

    fn newest_time(&self) -> Option<Timestamp> {
        self.all_series()
            .filter_map(|(_, series)| series.newest())
            .map(|run| run.time)
            .max()
    }

    /// The time by which runs are overdue: now for a live source, and for a saved one the time of
    /// its newest snapshot, unless the user has given a time.
    pub(super) fn moment(&self) -> Moment {
        if self.clock.is_set() {
            Moment::Given(self.now)
        } else if !self.view.forest.is_live
            && let Some(time) = self.newest_time()
        {
            Moment::NewestSnapshot(time)
        } else {
            Moment::Now(self.now)
        }
    }

    /// The findings of all series whose cadence is `wanted`, newest first.
    pub(crate) fn reports(&self, wanted: Cadences) -> Vec<Report<'_>> {
        let mut reports = Vec::new();
        for (volume, series) in self.all_series() {
            for (track, finding) in series.findings(wanted, self.view.rule) {
                reports.push(Report {
                    volume,
                    series,
                    track,
                    finding,
                });
            }
        }
        reports.sort_by_cached_key(|report| Reverse(report.finding.time(report.track)));
        reports
    }

    /// The findings at one snapshot, in words.
    pub(crate) fn words_at(&self, ix: Ix) -> Vec<String> {
        let object = &self.view.forest[ix];
        let (Kind::Snapshot, Some(time)) = (object.kind, object.created) else {
            return Vec::new();
        };
        let Some(volume) = self.judged(self.number_of(ix)) else {
            return Vec::new();
        };
        let mut words = Vec::new();
        for track in volume.series.iter().flat_map(|series| &series.tracks) {
            for finding in track.findings_at(Run { time, snapshot: ix }) {
                words.push(finding.words(track, &self.clock));
            }
        }
        words
    }

    /// How many nights the volumes of these objects have missed.
    pub(crate) fn nights_missed(&self, objects: &[Ix]) -> u64 {
        let mut numbers: Vec<usize> = objects.iter().map(|&ix| self.number_of(ix)).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
            .into_iter()
            .filter_map(|number| self.judged(number))
            .flat_map(|volume| &volume.series)
            .map(|series| series.missed(Cadences::OfPeriod, self.view.rule))
            .sum()
    }
}
