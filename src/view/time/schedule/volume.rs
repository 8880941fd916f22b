//! The series of one volume, and what they tell about each other.

use foldhash::HashSet;

use super::cadence::{Cadence, DAY};
use super::finding::Finding;
use super::rota::Weekend;
use super::track::Track;
use super::{Cadences, Run, ends, inference, judge, whole_days};
use crate::forest::{Ix, Kind};
use crate::units::{Clock, Seconds, Timestamp};
use crate::view::time::series::{self, Job};
use crate::view::{DailyRule, View};

/// A time before this, in the year 1697, is damage.
const EARLIEST: i64 = -(1 << 33);

/// The snapshots that one job has made of one volume.
pub(crate) struct Series {
    /// `autosnap_*_daily`; `*` where snapshots have no names.
    pub name: String,
    /// `None` for snapshots at no regular times. Such a series has no tracks and no findings.
    pub cadence: Option<Cadence>,
    /// Whether a word in its name gives the cadence.
    is_labelled: bool,
    /// In the order of the source.
    pub snapshots: Vec<Ix>,
    /// How many of the snapshots are runs, whatever their time.
    pub run_count: usize,
    /// The runs that have a time which is not in the future, oldest first.
    pub(super) runs: Vec<Run>,
    /// The track at the series' own cadence. One by whole days follows if the series has no label
    /// and runs more often than daily.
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
        let cadence = label.or_else(|| inferred_cadence(&runs, view.rule.period));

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

    /// Makes the tracks, and returns what the job does at the weekend. Without a `known_weekend`, the
    /// runs decide that. Returns `None` if there is nothing to judge.
    fn judge(
        &mut self,
        known_weekend: Option<Weekend>,
        rule: DailyRule,
        clock: &Clock,
    ) -> Option<Weekend> {
        let cadence = self.cadence?;
        let newest = self.newest()?;
        let by_runs = judge::by_runs(
            &self.runs,
            cadence,
            self.is_labelled,
            known_weekend,
            rule,
            clock,
        );
        let weekend = by_runs.weekend;
        if !self.is_labelled && cadence.length() < DAY {
            let by_days = whole_days::judge(&self.runs, &by_runs, clock);
            self.tracks = vec![
                Track::by_runs(cadence, newest, by_runs),
                Track::by_days(newest, by_days),
            ];
        } else {
            self.tracks = vec![Track::by_runs(cadence, newest, by_runs)];
        }
        Some(weekend)
    }

    /// The newest run that is not in the future.
    pub(crate) fn newest(&self) -> Option<Run> {
        self.runs.last().copied()
    }

    /// The snapshot of the [newest](Self::newest) run or, without such a run, the last in the source.
    pub(crate) fn newest_snapshot(&self) -> Option<Ix> {
        match self.newest() {
            Some(run) => Some(run.snapshot),
            None => self.snapshots.last().copied(),
        }
    }

    /// Whether the series has a cadence and a run. Without both, a count of 0 missed runs means nothing.
    pub(crate) fn is_judged(&self) -> bool {
        self.cadence.is_some() && self.newest().is_some()
    }

    /// Whether the series has a name that says anything.
    pub(in crate::view::time) fn has_name(&self) -> bool {
        self.name != series::ANY_NAME
    }

    /// The tracks whose cadence is `wanted`.
    pub(crate) fn tracks_of(
        &self,
        wanted: Cadences,
        rule: DailyRule,
    ) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(move |track| match wanted {
            Cadences::All => true,
            Cadences::OfPeriod => track.cadence.is_about(rule.period),
        })
    }

    /// The findings of the `wanted` tracks, oldest first. Each fault comes once: a missed day is left
    /// out where the runs missed on it are a finding too.
    pub(crate) fn findings(&self, wanted: Cadences, rule: DailyRule) -> Vec<(&Track, &Finding)> {
        let mut all = Vec::new();
        for track in self.tracks_of(wanted, rule) {
            all.extend(track.findings.iter().map(|finding| (track, finding)));
        }
        // The sort is stable, so of two equal findings that of the first track stays.
        all.sort_by_key(|(_, finding)| identity(finding));
        all.dedup_by_key(|(_, finding)| identity(finding));
        all
    }

    /// How many runs were missed on the `wanted` tracks.
    pub(crate) fn missed(&self, wanted: Cadences, rule: DailyRule) -> u64 {
        self.findings(wanted, rule)
            .iter()
            .map(|(_, finding)| finding.missed())
            .sum()
    }
}

/// The cadence that the newest gaps between these runs show.
fn inferred_cadence(runs: &[Run], period: Seconds) -> Option<Cadence> {
    let gaps: Vec<i64> = runs
        .windows(2)
        .rev()
        .take(inference::MOST_GAPS)
        .map(|pair| pair[1].time.get() - pair[0].time.get())
        .collect();
    inference::cadence_of(&gaps, period)
}

/// What two findings of different tracks have in common if they are about the same fault.
fn identity(finding: &Finding) -> impl Ord + use<> {
    (finding.run, finding.is_stop(), finding.fault())
}

/// The judged series of one volume.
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
    /// Splits a volume's `snapshots` into series, and judges each. `end` is the volume, or else the
    /// last of the snapshots.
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

        let volume = listed_volume(view, end, snapshots[0]);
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

    /// What a message calls one of the volume's series: `tank/home@autosnap_*_daily`, or `volume
    /// 13`.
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

/// The volume that a history of snapshots is reported under, if the source lists one.
fn listed_volume(view: &View, end: Ix, first_snapshot: Ix) -> Option<Ix> {
    let forest = &view.forest;
    if forest[end].kind == Kind::Volume {
        return Some(end);
    }
    // The snapshots of a backing file, or of a deleted subvolume, lead up to another volume.
    let head = view.tree().head_of(first_snapshot);
    if forest[head].kind == Kind::Volume && !forest.sidelined.contains_key(&head) {
        return Some(head);
    }
    None
}

/// What the series of one job for several machines have in common.
#[derive(PartialEq, Eq, Hash)]
struct Family {
    name_without_digits: String,
    cadence: Option<Cadence>,
}

/// Judges each series by its own runs, with one exception. `vm-101` and `vm-102` are one job for two
/// machines, so if the first has runs at the weekend, the second does not have it off.
fn judge_each(view: &View, all: &mut [Series], clock: &Clock) {
    let mut working_weekends = HashSet::default();
    let mut seemingly_off = Vec::new();
    for series in all {
        let weekend = series.judge(None, view.rule, clock);
        // The exception is only for series whose key comes from the format.
        if view.forest.series_key(series.snapshots[0]).is_none() {
            continue;
        }
        let family = Family {
            name_without_digits: series.name.replace(|c: char| c.is_ascii_digit(), ""),
            cadence: series.cadence,
        };
        match weekend {
            Some(Weekend::Off) => seemingly_off.push((family, series)),
            Some(Weekend::Worked) => {
                working_weekends.insert(family);
            }
            Some(Weekend::Unknown) | None => {}
        }
    }
    for (family, series) in seemingly_off {
        if working_weekends.contains(&family) {
            series.judge(Some(Weekend::Worked), view.rule, clock);
        }
    }
}
