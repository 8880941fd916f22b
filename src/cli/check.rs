//! `snaptree check`.

use std::io::{self, IsTerminal, Write};

use serde::Serialize;

use super::outcome::is_closed_pipe;
use super::{Failure, Opened, Outcome, Status, args, json};
use crate::text;
use crate::units::{Seconds, Timestamp};
use crate::view::{Finding, Newest};

/// JSON lists this many dates of one gap; `missed` counts them all.
const MOST_DATES: usize = 1000;

#[derive(Serialize)]
struct Report<'a> {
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
        series: &'a str,
        created: Timestamp,
        gap: Seconds,
        missed: usize,
        dates: Vec<String>,
    },
    Stale {
        newest: &'a str,
        created: Timestamp,
        age: Seconds,
    },
}

pub(super) fn print(
    opened: &Opened,
    args: &args::Check,
    since: Option<Timestamp>,
    out: &mut impl Write,
) -> Outcome {
    let Opened {
        view, query, clock, ..
    } = opened;
    let now = clock.now();
    let mut findings = Vec::new();
    if let Some(limit) = args.max_age {
        let all = Newest::all(view);
        // Silence would read as health, though nothing was looked at.
        if all.is_empty() {
            return Err(Failure::NothingDated(opened.location.clone()));
        }
        let stale = all
            .into_iter()
            .filter(|newest| newest.time.age(now) > limit && query.admits(view, newest.of, now));
        findings.extend(stale.map(|newest| stale_item(opened, newest, now, limit)));
    }
    if args.schedule || since.is_some() {
        let is_wanted = |Finding { step, .. }: &&Finding| {
            Some(step.time.max(step.previous)) >= since && query.admits(view, step.snapshot, now)
        };
        findings.extend(
            view.schedule()
                .findings
                .iter()
                .filter(is_wanted)
                .map(|finding| run_item(opened, finding)),
        );
    }

    let problems = view.forest.problems.all();
    let ok = problems.is_empty() && findings.is_empty();
    let written = if args.json {
        json::write(
            out,
            &Report {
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

fn run_item<'a>(
    Opened { view, clock, .. }: &'a Opened,
    Finding { series, step }: &Finding,
) -> Item<'a> {
    let (series, missed) = (
        &view.schedule().series[*series].label,
        step.missed(view.rule),
    );
    Item {
        kind: step.verdict.name(),
        object: view.forest.id(step.snapshot),
        detail: Detail::Run {
            series,
            created: step.time,
            gap: step.gap(),
            missed: missed.len(),
            dates: missed
                .take(MOST_DATES)
                .map(|time| view.rule.stamp(time, clock))
                .collect(),
        },
        message: format!(
            "{series}: {} (snapshot {} of {})",
            step.words(view.rule, clock),
            view.forest.name(step.snapshot),
            clock.minute(step.time)
        ),
    }
}

fn stale_item<'a>(
    Opened { view, clock, .. }: &'a Opened,
    newest: Newest,
    now: Timestamp,
    limit: Seconds,
) -> Item<'a> {
    let age = newest.time.age(now);
    Item {
        kind: "stale",
        object: view.forest.id(newest.of),
        detail: Detail::Stale {
            newest: view.forest.id(newest.snapshot),
            created: newest.time,
            age,
        },
        message: format!(
            "{}: stale: the newest snapshot is {} old, more than {limit} (snapshot {} of {})",
            view.labels().handle(newest.of),
            age.brief(),
            view.forest.name(newest.snapshot),
            clock.minute(newest.time)
        ),
    }
}
