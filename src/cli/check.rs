//! `snaptree check`.

use std::io::{self, IsTerminal, Write};

use serde::Serialize;

use super::outcome::is_closed_pipe;
use super::{Failure, Opened, Outcome, Status, json, warn};
use crate::text;
use crate::units::{Seconds, Timestamp};
use crate::view::{Cadences, Fault, Freshness, Report, Stale};

/// JSON lists this many dates of one gap; `missed` counts them all.
const MOST_DATES: usize = 1000;

#[derive(Serialize)]
struct Answer<'a> {
    ok: bool,
    problems: Vec<json::Problem<'a>>,
    findings: Vec<Item<'a>>,
}

#[derive(Serialize)]
struct Item<'a> {
    kind: &'static str,
    object: &'a str,
    #[serde(flatten)]
    detail: Detail<'a>,
    message: String,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Detail<'a> {
    Run {
        series: String,
        cadence: String,
        created: Timestamp,
        gap: Seconds,
        missed: u64,
        dates: Vec<String>,
    },
    Stale {
        newest: &'a str,
        created: Timestamp,
        age: Seconds,
    },
}

/// What `check` is asked besides the problems.
pub(super) struct Questions {
    /// `None` if no schedule is to be judged.
    pub(super) cadences: Option<Cadences>,
    pub(super) since: Option<Timestamp>,
    /// Empty for all kinds.
    pub(super) only: Vec<Fault>,
    pub(super) max_age: Option<Seconds>,
}

const NO_TIMES: &str = "no snapshot has a known time that is in the past";
const ALL_FILTERED: &str = "the filter leaves no snapshot with a known time";

/// Silence would read as health, though nothing was looked at.
fn nothing_to_judge(opened: &Opened, reason: &'static str) -> Failure {
    Failure::NothingToJudge(opened.location.clone(), reason)
}

fn stale_items(opened: &Opened, limit: Seconds) -> Result<Vec<Item<'_>>, Failure> {
    let now = opened.clock.now();
    let freshness = Freshness::of(&opened.view, &opened.query, now);
    if freshness.is_empty() {
        let reason = if opened.query.is_filtered() {
            ALL_FILTERED
        } else {
            NO_TIMES
        };
        return Err(nothing_to_judge(opened, reason));
    }
    Ok(freshness
        .older_than(limit)
        .map(|stale| stale_item(opened, stale, now, limit))
        .collect())
}

fn run_items<'a>(
    opened: &'a Opened,
    questions: &Questions,
    cadences: Cadences,
) -> Result<Vec<Item<'a>>, Failure> {
    let Opened {
        view, query, clock, ..
    } = opened;
    let schedule = opened.schedule();
    if !schedule.has_runs() {
        return Err(nothing_to_judge(opened, NO_TIMES));
    }
    let named: Vec<_> = schedule
        .series_named_by(&query.filter)
        .filter(|(_, series)| series.newest().is_some())
        .collect();
    if named.is_empty() {
        return Err(nothing_to_judge(opened, ALL_FILTERED));
    }
    if named
        .iter()
        .all(|(_, series)| series.tracks_of(cadences, view.rule).next().is_none())
    {
        let which = match cadences {
            Cadences::All => "has a cadence".into(),
            Cadences::OfPeriod => format!("runs every {}", view.rule.period),
        };
        warn(format_args!(
            "{}: no series {which}, so no schedule was judged; `snaptree schedule` lists them",
            opened.location
        ));
    }
    let now = clock.now();
    let is_wanted = |Report {
                         volume,
                         track,
                         finding,
                         ..
                     }: &Report| {
        Some(finding.time(track)) >= questions.since
            && (questions.only.is_empty() || questions.only.contains(&finding.fault()))
            && query
                .filter
                .names(view, Some(finding.run.snapshot), volume.volume)
            && (finding.is_stop() || query.filter.measures(view, finding.run.snapshot, now))
    };
    let reports = schedule.reports(cadences).into_iter().filter(is_wanted);
    Ok(reports.map(|report| run_item(opened, report)).collect())
}

pub(super) fn print(
    opened: &Opened,
    questions: &Questions,
    as_json: bool,
    out: &mut impl Write,
) -> Outcome {
    let view = &opened.view;
    let judges = questions.max_age.is_some() || questions.cadences.is_some();
    if judges && opened.filtered().is_some_and(|kept| kept.objects == 0) {
        return Err(nothing_to_judge(opened, "nothing passes the filter"));
    }
    let mut findings = Vec::new();
    if let Some(limit) = questions.max_age {
        findings.extend(stale_items(opened, limit)?);
    }
    if let Some(cadences) = questions.cadences {
        findings.extend(run_items(opened, questions, cadences)?);
    }

    opened.print_remarks();
    if judges && let Some(advice) = &view.forest.grouping_advice {
        warn(format_args!("{}: note: {advice}", opened.location));
    }
    let problems = view.forest.problems.all();
    let ok = problems.is_empty() && findings.is_empty();
    let written = if as_json {
        json::write(
            out,
            &Answer {
                ok,
                problems: json::problems(&view.forest),
                findings,
            },
        )
    } else if ok && io::stdout().is_terminal() {
        // Cron mails whatever a job prints, so only a person is told that all is well.
        writeln!(out, "no problems")
    } else {
        let mut lines = problems
            .iter()
            .map(|problem| view.labels().problem_line(problem))
            .chain(findings.into_iter().map(|item| item.message));
        lines.try_for_each(|line| writeln!(out, "{}", text::visible(&line)))
    };
    // The status is the answer, whether or not the reader stayed for the details.
    match written {
        Err(error) if !is_closed_pipe(&error) => Err(error.into()),
        _ => Ok(if ok { Status::Clean } else { Status::Findings }),
    }
}

fn run_item<'a>(Opened { view, clock, .. }: &'a Opened, report: Report) -> Item<'a> {
    let Report {
        volume,
        series,
        track,
        finding,
    } = report;
    let label = volume.label(series);
    let dates = finding.missed_times(track).take(MOST_DATES);
    Item {
        kind: finding.fault().name(),
        object: view.forest.id(finding.run.snapshot),
        message: format!(
            "{label}: {} ({}snapshot {} of {})",
            finding.words(track, clock),
            if finding.is_stop() { "after " } else { "" },
            view.forest.name(finding.run.snapshot),
            clock.minute(finding.run.time)
        ),
        detail: Detail::Run {
            series: volume.whole_label(series),
            cadence: track.cadence.to_string(),
            created: finding.run.time,
            gap: finding.gap,
            missed: finding.missed(),
            dates: dates.map(|time| track.stamp(time, clock)).collect(),
        },
    }
}

fn stale_item<'a>(
    Opened { view, clock, .. }: &'a Opened,
    newest: Stale,
    now: Timestamp,
    limit: Seconds,
) -> Item<'a> {
    let age = newest.time.age(now);
    let reason = if newest.time.is_in_future(now) {
        "all its snapshots are dated in the future".into()
    } else {
        format!(
            "the newest snapshot is {} old, more than {limit}",
            age.brief()
        )
    };
    Item {
        kind: "stale",
        object: view.forest.id(newest.of),
        detail: Detail::Stale {
            newest: view.forest.id(newest.snapshot),
            created: newest.time,
            age,
        },
        message: format!(
            "{}: stale: {reason} (snapshot {} of {})",
            view.labels().handle(newest.of),
            view.forest.name(newest.snapshot),
            clock.minute(newest.time)
        ),
    }
}
