//! The series of one volume, and what they tell about each other.

use super::cadence::{self, Cadence, DAY};
use super::finding::Finding;
use super::track::{Sequel, Track};
use super::{Cadences, Run, judge};
use crate::forest::Ix;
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
    /// In the order of the source.
    pub snapshots: Vec<Ix>,
    /// How many of those are runs, whatever their time.
    pub run_count: usize,
    /// The runs that have a time which is not in the future, oldest first.
    runs: Vec<Run>,
    /// Its own cadence first; then whole days, if it has no label and runs more often than that.
    pub tracks: Vec<Track>,
}

impl Series {
    fn of(view: &View, job: Job, clock: &Clock, now: Timestamp) -> Self {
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

        let mut tracks = Vec::new();
        if let Some((cadence, &newest)) = cadence.zip(runs.last()) {
            let judgement = judge::by_runs(&runs, cadence, label.is_some(), view.rule, clock);
            tracks.push(Track::new(cadence, false, newest, judgement));
            if label.is_none() && cadence.length() < DAY {
                tracks.push(Track::new(
                    Cadence::DAILY,
                    true,
                    newest,
                    judge::by_days(&runs, clock),
                ));
            }
        }
        Self {
            name,
            cadence,
            snapshots,
            run_count,
            runs,
            tracks,
        }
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
    /// `head` is the volume, or else the last of the `snapshots`.
    pub(super) fn of(
        view: &View,
        head: Ix,
        snapshots: &[Ix],
        clock: &Clock,
        now: Timestamp,
    ) -> Self {
        let forest = &view.forest;
        let mut series: Vec<Series> = series::jobs(forest, snapshots)
            .into_iter()
            .map(|job| Series::of(view, job, clock, now))
            .collect();
        series.sort_by_key(|series| series.cadence.map_or(i64::MAX, Cadence::length));
        judge_ends(&mut series);

        let volume = Some(head).filter(|&head| forest[head].kind == crate::forest::Kind::Volume);
        let scope = snapshots.first().and_then(|&ix| forest.scope(ix));
        let handle = || format!("{} {}", forest[head].kind.name(), forest.name(head));
        Self {
            volume,
            id: match scope {
                Some(scope) if volume.is_none() => forest.scope_name(scope).into(),
                _ => forest.id(head).into(),
            },
            title: scope.map_or_else(handle, |scope| forest.scope_title(scope).into()),
            whole_title: scope.map_or_else(handle, |scope| forest.scope_name(scope).into()),
            scope_sign: scope.map(|_| forest.scope_sign),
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

/// Finds the series that have stopped. `all` are sorted by cadence.
fn judge_ends(all: &mut [Series]) {
    let Some(newest) = all.iter().filter_map(Series::newest).max() else {
        return;
    };
    let (regular, irregular) =
        all.split_at_mut(all.partition_point(|series| series.cadence.is_some()));
    let mut young: Vec<&[Run]> = irregular
        .iter()
        .map(|series| &*series.runs)
        .filter(|runs| (1..=3).contains(&runs.len()))
        .collect();
    young.sort_unstable();

    let dailies = Spans::of(
        regular
            .iter()
            .filter(|series| series.cadence == Some(Cadence::DAILY)),
    );
    for peers in regular.chunk_by_mut(|a, b| a.cadence == b.cadence) {
        let spans = Spans::of(peers.iter());
        for series in peers {
            let Some((cadence, last)) = series.cadence.zip(series.newest()) else {
                continue;
            };
            for track in &mut series.tracks {
                // Judged by whole days, it is a daily series, and another of those can carry on.
                let by_day = || {
                    dailies
                        .successor(last, Cadence::DAILY)
                        .filter(|_| track.is_by_day)
                };
                let successor = spans.successor(last, cadence).or_else(by_day);
                track.judge_end(&match (successor, stand_in(&young, last, cadence)) {
                    (Some(first), _) => Sequel::Successor(first),
                    (None, Some(last)) => Sequel::StandIn(last.time, newest.time),
                    (None, None) => Sequel::None(newest.time),
                });
            }
        }
    }
}

/// Some series by the time of their last run: that time, and the first run of any from there on.
struct Spans(Vec<(i64, Timestamp)>);

impl Spans {
    fn of<'a>(all: impl Iterator<Item = &'a Series>) -> Self {
        let span = |series: &Series| Some((series.newest()?.time.get(), series.runs[0].time));
        let mut spans = Vec::from_iter(all.filter_map(span));
        spans.sort_unstable();
        for index in (1..spans.len()).rev() {
            spans[index - 1].1 = spans[index - 1].1.min(spans[index].1);
        }
        Self(spans)
    }

    /// When the first of those began that go on after `last`.
    fn successor(&self, last: Run, cadence: Cadence) -> Option<Timestamp> {
        let later = self
            .0
            .partition_point(|&(end, _)| end <= last.time.get() + cadence.length() / 2);
        self.0.get(later).map(|&(_, first)| first)
    }
}

/// The last run of a young series that has kept the rhythm since `last`, as a renamed job does.
fn stand_in(young: &[&[Run]], last: Run, cadence: Cadence) -> Option<Run> {
    const MOST_TRIED: usize = 8;
    let length = cadence.length();
    let is_next = |a: &Run, b: &Run| (b.time.get() - a.time.get() - length).abs() <= length / 4;
    let first =
        young.partition_point(|runs| runs[0].time.get() < last.time.get() + length - length / 4);
    let keeps_rhythm = |runs: &&&[Run]| is_next(&last, &runs[0]) && runs.is_sorted_by(is_next);
    young[first..]
        .iter()
        .take(MOST_TRIED)
        .filter(keeps_rhythm)
        .filter_map(|runs| runs.last().copied())
        .max()
}
