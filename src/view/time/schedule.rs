//! Did the snapshots run? `check`, the Schedule view and folded rows all ask here.
//!
//! The snapshots of a `volume` are split into series. Each gets a `cadence`, its runs are put on a
//! `scale` and matched to due times by `placing`, and the `timetable` learns from the `rota` which of
//! those count. The `judge` then makes the findings, and a `track` keeps them. Last, `ends` looks
//! for series that have stopped.

mod cadence;
mod ends;
mod finding;
mod judge;
#[cfg(test)]
mod model;
mod placing;
mod rota;
mod scale;
mod timetable;
mod track;
mod volume;

use std::cmp::Reverse;
use std::sync::{Arc, OnceLock};

pub(crate) use finding::Fault;
use finding::Finding;
pub(super) use rota::thinned_gaps;
pub(crate) use track::{Cell, Track};
pub(crate) use volume::{Series, VolumeSchedule};

use crate::forest::{Ix, Kind};
use crate::units::{Clock, Timestamp};
use crate::view::{Filter, View};

/// A snapshot with its time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Run {
    pub time: Timestamp,
    pub snapshot: Ix,
}

/// Which series are judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cadences {
    /// Those of `--period`: by default the nights.
    OfPeriod,
    All,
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
    pub(crate) fn new(view: Arc<View>, clock: &Clock) -> Self {
        Self {
            view,
            clock: clock.clone(),
            now: clock.now(),
            judged: OnceLock::new(),
        }
    }

    /// The schedule of the volume with this number; `None` if that has no snapshots.
    pub(in crate::view) fn judged(&self, number: usize) -> Option<&VolumeSchedule> {
        let volumes = &self.view.volumes().all;
        let slots = self
            .judged
            .get_or_init(|| volumes.iter().map(|_| OnceLock::new()).collect());
        let volume = &volumes[number];
        if volume.snapshots.is_empty() {
            return None;
        }
        let end = self.view.volumes().end_of(&self.view, number)?;
        Some(slots[number].get_or_init(|| {
            Box::new(VolumeSchedule::of(
                &self.view,
                end,
                &volume.snapshots,
                &self.clock,
                self.now,
            ))
        }))
    }

    pub(super) fn number_of(&self, ix: Ix) -> usize {
        self.view.volumes().number_of(&self.view, ix)
    }

    /// Every volume that has snapshots.
    pub(crate) fn volumes(&self) -> impl Iterator<Item = &VolumeSchedule> {
        (0..self.view.volumes().all.len()).filter_map(|number| self.judged(number))
    }

    /// The series that a filter's terms for names pick, through their volume or any snapshot.
    pub(crate) fn series_named_by(
        &self,
        filter: &Filter,
    ) -> impl Iterator<Item = (&VolumeSchedule, &Series)> {
        let all = self
            .volumes()
            .flat_map(|volume| volume.series.iter().map(move |series| (volume, series)));
        all.filter(|(volume, series)| {
            let is_named = |&ix: &Ix| filter.names(&self.view, Some(ix), volume.volume);
            series.snapshots.iter().any(is_named)
        })
    }

    /// Whether any snapshot has a time that is not in the future.
    pub(crate) fn has_runs(&self) -> bool {
        self.newest_time().is_some()
    }

    fn newest_time(&self) -> Option<Timestamp> {
        let series = self.volumes().flat_map(|volume| &volume.series);
        series.filter_map(Series::newest).map(|run| run.time).max()
    }

    /// The time by which runs are overdue: now for a live source, and for a saved one the time of
    /// its newest snapshot, unless the user has given a time.
    pub(super) fn as_of(&self) -> Timestamp {
        if self.view.forest.is_live || self.clock.is_set() {
            return self.now;
        }
        self.newest_time().unwrap_or(self.now)
    }

    fn reports_of<'a>(
        &self,
        volume: &'a VolumeSchedule,
        wanted: Cadences,
    ) -> impl Iterator<Item = Report<'a>> + use<'a> {
        let rule = self.view.rule;
        volume.series.iter().flat_map(move |series| {
            let findings = series.findings(wanted, rule).into_iter();
            findings.map(move |(track, finding)| Report {
                volume,
                series,
                track,
                finding,
            })
        })
    }

    /// Newest first.
    pub(crate) fn reports(&self, wanted: Cadences) -> Vec<Report<'_>> {
        let mut all: Vec<_> = self
            .volumes()
            .flat_map(|volume| self.reports_of(volume, wanted))
            .collect();
        all.sort_by_cached_key(|report| Reverse(report.finding.time(report.track)));
        all
    }

    /// The findings at one snapshot, in words.
    pub(crate) fn words_at(&self, ix: Ix) -> Vec<String> {
        let object = &self.view.forest[ix];
        let Some(time) = object.created.filter(|_| object.kind == Kind::Snapshot) else {
            return Vec::new();
        };
        let run = Run { time, snapshot: ix };
        let volume = self.judged(self.number_of(ix));
        let tracks = volume
            .into_iter()
            .flat_map(|volume| &volume.series)
            .flat_map(|series| &series.tracks);
        let words = tracks.flat_map(|track| {
            let from_here =
                &track.findings[track.findings.partition_point(|finding| finding.run < run)..];
            let here = from_here.iter().take_while(|finding| finding.run == run);
            here.map(|finding| finding.words(track, &self.clock))
        });
        words.collect()
    }

    /// How many nights the volumes of these objects have missed.
    pub(crate) fn nights_missed(&self, objects: &[Ix]) -> u64 {
        let mut numbers: Vec<usize> = objects.iter().map(|&ix| self.number_of(ix)).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let volumes = numbers.into_iter().filter_map(|number| self.judged(number));
        let series = volumes.flat_map(|volume| &volume.series);
        series
            .map(|series| series.missed(Cadences::OfPeriod, self.view.rule))
            .sum()
    }
}
