//! The series of one volume, and what they tell about each other.

use foldhash::HashSet;

use super::cadence::{self, Cadence, DAY};
use super::finding::Finding;
use super::rota::Weekend;
use super::track::Track;
use super::{Cadences, Run, ends, judge};
use crate::forest::{Ix, Kind};
use crate::units::{Clock, Timestamp};
use crate::view::time::series::{self, Job};
use crate::view::{DailyRule, View};

/// A time before this, in the year 1697, is damage.
const EARLIEST: i64 = -(1 << 33);

/// The snapshots that one job has made of one volume.
pub(crate) struct Series {
    /// `autosnap_*_daily`; `*` where snapshots have no names.
    pub name: String,
    pub cadence: Option<Cadence>,
    /// Whether a word in its name gives the cadence.
    is_labelled: bool,
    /// In the order of the source.
    pub snapshots: Vec<Ix>,
    /// How many of those are runs, whatever their time.
    pub run_count: usize,
    /// The runs that have a time which is not in the future, oldest first.
    pub(super) runs: Vec<Run>,
    /// Its own cadence first; then whole days, if it has no label and runs more often than that.
    pub tracks: Vec<Track>,
}

impl Series {
    fn of(view: &View, job: Job, now: Timestamp) -> Self {
        let forest = &view.forest;
        let snapshots = job.snapshots;
        let mut runs = Vec::with_capacity(snapshots.len());
        let mut run_count = 0;
        for &snapshot in &snapshots {
            if forest.is_repeat(snapshot) {
                continue;
            }
            run_count += 1;
            if let Some(time) = forest[snapshot].created
                && time.get() > EARLIEST
                && !time.is_in_future(now)
            {
                runs.push(Run { time, snapshot });
            }
        }
        runs.sort_unstable();
        let example = runs.last().map_or(snapshots[0], |run| run.snapshot);
        let name = job
            .shared_key
            .unwrap_or_else(|| series::pattern(forest, example));
        let label = Cadence::of_label(&name);
        let gaps = runs
            .windows(2)
            .rev()
            .map(|pair| pair[1].time.get() - pair[0].time.get());
        let gaps: Vec<i64> = gaps.take(cadence::MOST_GAPS).collect();
        let cadence = label.or_else(|| Cadence::of_gaps(&gaps, view.rule.period));

        Self {
            name,
            cadence,
            is_labelled: label.is_some(),
            snapshots,
            run_count,
            runs,
            tracks: Vec::new(),
        }
    }

    /// Makes the tracks. With `weekend` given, the runs are not asked about it. Returns what held.
    fn judge(
        &mut self,
        weekend: Option<Weekend>,
        rule: DailyRule,
        clock: &Clock,
    ) -> Option<Weekend> {
        let cadence = self.cadence?;
        let newest = self.newest()?;
        let judgement = judge::by_runs(&self.runs, cadence, self.is_labelled, weekend, rule, clock);
        let weekend = judgement.weekend;
        let mut by_days = None;
        if !self.is_labelled && cadence.length() < DAY {
            let days = judge::by_days(&self.runs, &judgement, clock);
            by_days = Some(Track::new(Cadence::DAILY, true, newest, days));
        }
        self.tracks = vec![Track::new(cadence, false, newest, judgement)];
        self.tracks.extend(by_days);
        Some(weekend)
    }

    pub(crate) fn newest(&self) -> Option<Run> {
        self.runs.last().copied()
    }

    /// The tracks that these cadences take in.
    pub(crate) fn tracks_of(
        &self,
        wanted: Cadences,
        rule: DailyRule,
    ) -> impl Iterator<Item = &Track> {
        let is_wanted =
            move |track: &&Track| wanted == Cadences::All || track.cadence.is_about(rule.period);
        self.tracks.iter().filter(is_wanted)
    }

    /// Each fault once: a missed day is left out where the runs missed on it are a finding too.
    pub(crate) fn findings(&self, wanted: Cadences, rule: DailyRule) -> Vec<(&Track, &Finding)> {
        let tracks = self.tracks_of(wanted, rule);
        let mut all: Vec<_> = tracks
            .flat_map(|track| track.findings.iter().map(move |finding| (track, finding)))
            .collect();
        let key =
            |(_, finding): &(&Track, &Finding)| (finding.run, finding.is_stop(), finding.fault());
        all.sort_by_key(key);
        all.dedup_by_key(|found| key(found));
        all
    }

    /// How many runs were missed.
    pub(crate) fn missed(&self, wanted: Cadences, rule: DailyRule) -> u64 {
        self.findings(wanted, rule)
            .iter()
            .map(|(_, finding)| finding.missed())
            .sum()
    }
}

pub(crate) struct VolumeSchedule {
    /// The volume, or else its last snapshot.
    pub end: Ix,
    /// The volume, if the source lists it.
    pub volume: Option<Ix>,
    /// The volume's id, or else that of its dataset, file or last snapshot.
    pub id: String,
    /// `tank/home`, or `volume 13`.
    pub title: String,
    /// The title without any shortening.
    whole_title: String,
    /// What stands before the name of a series, where series have names.
    scope_sign: Option<&'static str>,
    /// The most frequent first, and those without a cadence last.
    pub series: Vec<Series>,
}

impl VolumeSchedule {
    /// `end` is the volume, or else the last of the `snapshots`.
    pub(super) fn of(
        view: &View,
        end: Ix,
        snapshots: &[Ix],
        clock: &Clock,
        now: Timestamp,
    ) -> Self {
        let forest = &view.forest;
        let mut series: Vec<Series> = series::jobs(forest, snapshots)
            .into_iter()
            .map(|job| Series::of(view, job, now))
            .collect();
        series.sort_by_key(|series| series.cadence.map_or(i64::MAX, Cadence::length));
        judge_each(view, &mut series, clock);
        ends::judge(&mut series);

        // The snapshots of a backing file, or of a deleted subvolume, lead up to another volume.
        let head = view.tree().head(view.tree().branch_of(snapshots[0]));
        let is_volume = |&ix: &Ix| forest[ix].kind == Kind::Volume;
        let heir = Some(head).filter(|head| !forest.sidelined.contains_key(head));
        let volume = [end].into_iter().chain(heir).find(is_volume);
        let labels = view.labels();
        Self {
            end,
            volume,
            id: labels.volume_id(volume.unwrap_or(end)).into(),
            title: labels.volume_title(end),
            whole_title: labels.whole_volume_name(end),
            scope_sign: forest.scope(end).map(|_| forest.conventions.scope_sign),
            series,
        }
    }

    /// `tank/home@autosnap_*_daily`, or `volume 13`.
    pub(crate) fn label(&self, series: &Series) -> String {
        self.label_under(&self.title, series)
    }

    /// The [label](Self::label) for programs, in which a long name is not shortened.
    pub(crate) fn whole_label(&self, series: &Series) -> String {
        self.label_under(&self.whole_title, series)
    }

    fn label_under(&self, title: &str, series: &Series) -> String {
        match self.scope_sign {
            Some(sign) => [title, sign, &series.name].concat(),
            None => title.into(),
        }
    }
}

/// Judges each series by its own runs, with one exception. `vm-101` and `vm-102` are one job for two
/// machines, so if the first has runs at the weekend, the second does not have it off.
fn judge_each(view: &View, all: &mut [Series], clock: &Clock) {
    let mut at_work = HashSet::default();
    let mut doubtful = Vec::new();
    for series in all {
        let weekend = series.judge(None, view.rule, clock);
        if view.forest.series_key(series.snapshots[0]).is_none() {
            continue;
        }
        let stem = series.name.replace(|c: char| c.is_ascii_digit(), "");
        match weekend {
            Some(Weekend::Off) => doubtful.push((stem, series)),
            Some(Weekend::Worked) => _ = at_work.insert((stem, series.cadence)),
            Some(Weekend::Unknown) | None => {}
        }
    }
    for (stem, series) in doubtful {
        if at_work.contains(&(stem, series.cadence)) {
            series.judge(Some(Weekend::Worked), view.rule, clock);
        }
    }
}
