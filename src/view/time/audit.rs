//! What `check` finds: the answers to the questions that it was asked about times.
//!
//! Silence reads as health. So a question with nothing to judge is an error here, never an empty list.

use super::expected::{Expectation, Register, Shortfall};
use super::freshness::{Freshness, Stale};
use super::schedule::{Cadences, Fault, Report, Schedule};
use crate::forest::{Ix, Sideline};
use crate::units::{Clock, Seconds, Timestamp};
use crate::view::{Query, View, volumes};

/// What `check` is asked besides the problems.
#[derive(Default)]
pub(crate) struct Questions {
    pub expectations: Vec<Expectation>,
    /// `None` if no schedule is to be inferred.
    pub cadences: Option<Cadences>,
    pub since: Option<Timestamp>,
    /// The kinds of finding that are wanted from a schedule. It is empty for all kinds.
    pub only: Vec<Fault>,
    pub max_age: Option<Seconds>,
}

impl Questions {
    /// Whether any question is about volumes, and not only about their series.
    fn is_about_volumes(&self) -> bool {
        !self.expectations.is_empty() || self.max_age.is_some()
    }

    /// Whether nothing is asked about times.
    pub(crate) fn is_empty(&self) -> bool {
        !self.is_about_volumes() && self.cadences.is_none()
    }

    /// Whether `--since` and `--only` leave a finding in.
    fn asks_for(&self, report: Report) -> bool {
        let finding = report.finding;
        let is_recent = self
            .since
            .is_none_or(|since| finding.time(report.track) >= since);
        is_recent && (self.only.is_empty() || self.only.contains(&finding.fault()))
    }
}

/// Why a question cannot be answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NothingToJudge {
    #[error("nothing passes the filter")]
    NoObject,
    #[error("no volume is left on which a snapshot could be due")]
    NoVolume,
    #[error("no snapshot has a known time that is in the past")]
    NoTimes,
    #[error("the filter leaves no snapshot with a known time")]
    AllFiltered,
    #[error("no series has a cadence")]
    NoCadence,
    #[error("no series runs every {0}")]
    NoneOfPeriod(Seconds),
}

impl NothingToJudge {
    /// Whether there are times, and only the inference has found no schedule in them.
    pub(crate) fn is_lack_of_cadence(self) -> bool {
        matches!(self, Self::NoCadence | Self::NoneOfPeriod(_))
    }
}

/// One thing that `check` reports about times.
#[derive(Clone, Copy)]
pub(crate) enum Finding<'a> {
    /// A volume lacks a snapshot that was expected.
    Shortfall(&'a Shortfall),
    /// A volume's newest snapshot is older than the limit.
    Stale(Stale, Seconds),
    /// A series has a fault.
    Run(Report<'a>),
}

impl Finding<'_> {
    /// The finding as one line of text, which starts with what people call the volume.
    pub(crate) fn message(self, view: &View, clock: &Clock) -> String {
        match self {
            Self::Shortfall(shortfall) => {
                let volume = view.labels().volume_title(shortfall.volume.end);
                format!("{volume}: {}", shortfall.words_with_evidence(view, clock))
            }
            Self::Stale(stale, limit) => stale_message(stale, limit, view, clock),
            Self::Run(report) => run_message(report, view, clock),
        }
    }
}

fn stale_message(stale: Stale, limit: Seconds, view: &View, clock: &Clock) -> String {
    let volume = view.labels().volume_title(stale.of);
    let reason = match stale.age {
        Some(age) => format!(
            "the newest snapshot is {} old, more than {limit}",
            age.brief()
        ),
        None => "all its snapshots are dated in the future".into(),
    };
    let name = view.forest.name(stale.snapshot);
    let time = clock.minute(stale.time);
    format!("{volume}: stale: {reason} (snapshot {name} of {time})")
}

fn run_message(report: Report, view: &View, clock: &Clock) -> String {
    let finding = report.finding;
    let series = report.volume.label(report.series);
    let words = finding.words(report.track, clock);
    let after = if finding.is_stop() { "after " } else { "" };
    let name = view.forest.name(finding.run.snapshot);
    let time = clock.minute(finding.run.time);
    format!("{series}: {words} ({after}snapshot {name} of {time})")
}

/// The answers to all [`Questions`].
///
/// The findings have no words or dates yet, since one stopped job can have missed a million runs.
#[derive(Default)]
pub(crate) struct Audit<'a> {
    source_has_problems: bool,
    shortfalls: Vec<Shortfall>,
    stale: Vec<Finding<'a>>,
    reports: Vec<Report<'a>>,
    /// Why no schedule was judged, though it was asked for and other questions were answered.
    pub unjudged: Option<NothingToJudge>,
    /// The last objects of the histories of which no new snapshots were asked.
    pub left_out: Vec<(Ix, Sideline)>,
}

impl<'a> Audit<'a> {
    /// Answers the questions for the volumes and snapshots that `query` leaves in.
    pub(crate) fn of(
        schedule: &'a Schedule,
        query: &Query,
        questions: &Questions,
    ) -> Result<Self, NothingToJudge> {
        let view = &*schedule.view;
        let mut audit = Self {
            source_has_problems: !view.forest.problems.all().is_empty(),
            ..Self::default()
        };
        if questions.is_empty() {
            return Ok(audit);
        }
        let now = schedule.now;
        if query.is_filtered() && !view.forest.indices().any(|ix| query.admits(view, ix, now)) {
            return Err(NothingToJudge::NoObject);
        }
        if !questions.expectations.is_empty() {
            audit.shortfalls = shortfalls(schedule, query, questions)?;
        }
        // A volume that has never had a snapshot has no age and no schedule, but it has its finding.
        let has_answer = !audit.shortfalls.is_empty();
        if let Some(limit) = questions.max_age {
            match stale(view, query, limit, now) {
                Ok(stale) => audit.stale = stale,
                Err(_) if has_answer => {}
                Err(reason) => return Err(reason),
            }
        }
        if let Some(cadences) = questions.cadences {
            match reports(schedule, query, questions, cadences) {
                Ok(reports) => audit.reports = reports,
                Err(reason) if has_answer || is_harmless(reason, schedule, questions) => {
                    audit.unjudged = Some(reason);
                }
                Err(reason) => return Err(reason),
            }
        }
        if questions.is_about_volumes() {
            audit.left_out = volumes::left_out(&view.forest);
            audit
                .left_out
                .retain(|&(ix, _)| query.filter.names(view, None, Some(ix)));
        }
        Ok(audit)
    }

    /// The verdict of `check`: whether the source has no problems, and nothing was found.
    pub(crate) fn is_ok(&self) -> bool {
        !self.source_has_problems && self.findings().next().is_none()
    }

    /// Every finding. Those about volumes come first, in the order of the tree. Those about runs
    /// follow, newest first.
    pub(crate) fn findings(&self) -> impl Iterator<Item = Finding<'_>> {
        let shortfalls = self.shortfalls.iter().map(Finding::Shortfall);
        let reports = self.reports.iter().copied().map(Finding::Run);
        shortfalls.chain(self.stale.iter().copied()).chain(reports)
    }
}

/// Whether `check` has a true answer although no schedule was judged. That is so if only a cadence is
/// lacking, and another question was judged, or there are problems to report, or the time that it is
/// asked about has yet to begin.
fn is_harmless(reason: NothingToJudge, schedule: &Schedule, questions: &Questions) -> bool {
    if !reason.is_lack_of_cadence() {
        return false;
    }
    questions.is_about_volumes()
        || !schedule.view.forest.problems.all().is_empty()
        || questions.since.is_some_and(|since| since > schedule.now)
}

/// The answer to `--expect`.
fn shortfalls(
    schedule: &Schedule,
    query: &Query,
    questions: &Questions,
) -> Result<Vec<Shortfall>, NothingToJudge> {
    let register = Register::new(&schedule.view, &query.filter, &schedule.clock, schedule.now);
    let verdicts = register.judge_all(&questions.expectations, questions.since);
    if verdicts.volumes == 0 {
        return Err(NothingToJudge::NoVolume);
    }
    if verdicts.lacks_times {
        return Err(NothingToJudge::NoTimes);
    }
    Ok(verdicts.shortfalls)
}

/// The answer to `--max-age`.
fn stale(
    view: &View,
    query: &Query,
    limit: Seconds,
    now: Timestamp,
) -> Result<Vec<Finding<'static>>, NothingToJudge> {
    let freshness = Freshness::of(view, query, now);
    if freshness.is_empty() && query.is_filtered() {
        return Err(NothingToJudge::AllFiltered);
    }
    if freshness.is_empty() {
        return Err(NothingToJudge::NoTimes);
    }
    let stale = freshness.older_than(limit);
    Ok(stale.map(|stale| Finding::Stale(stale, limit)).collect())
}

/// The answer to `--schedule` or `--all-schedules`.
fn reports<'a>(
    schedule: &'a Schedule,
    query: &Query,
    questions: &Questions,
    cadences: Cadences,
) -> Result<Vec<Report<'a>>, NothingToJudge> {
    require_tracks(schedule, query, cadences)?;
    let mut reports = schedule.reports(cadences);
    reports.retain(|&report| questions.asks_for(report) && passes_filter(schedule, query, report));
    Ok(reports)
}

/// Fails unless the filter leaves a series that can be judged at these cadences.
fn require_tracks(
    schedule: &Schedule,
    query: &Query,
    cadences: Cadences,
) -> Result<(), NothingToJudge> {
    let view = &*schedule.view;
    if !schedule.has_runs() {
        return Err(NothingToJudge::NoTimes);
    }
    let mut has_runs = false;
    let mut has_tracks = false;
    for (_, series) in schedule.series_named_by(&query.filter) {
        has_runs |= series.newest().is_some();
        has_tracks |= series.tracks_of(cadences, view.rule).next().is_some();
    }
    if !has_runs {
        return Err(NothingToJudge::AllFiltered);
    }
    if !has_tracks {
        return Err(match cadences {
            Cadences::All => NothingToJudge::NoCadence,
            Cadences::OfPeriod => NothingToJudge::NoneOfPeriod(view.rule.period),
        });
    }
    Ok(())
}

/// Whether the filter leaves a finding in. The snapshot at which a stop is reported is from before
/// the fault, so its age and sizes do not matter.
fn passes_filter(schedule: &Schedule, query: &Query, report: Report) -> bool {
    let view = &*schedule.view;
    let snapshot = report.finding.run.snapshot;
    if !query
        .filter
        .names(view, Some(snapshot), report.volume.volume)
    {
        return false;
    }
    report.finding.is_stop() || query.filter.measures(view, snapshot, schedule.now)
}
