//! `snaptree check`.

use std::io::{self, IsTerminal, Write};

use serde::Serialize;

use super::json::{self, Lazy};
use super::opened::Opened;
use super::outcome::{Failure, Outcome, Status, is_closed_pipe, warn};
use crate::text::{self, counted};
use crate::units::{Seconds, Timestamp};
use crate::view::{Audit, Fault, Finding, NothingToJudge, Questions, Report};

/// JSON lists this many dates of one finding; `missed` counts them all.
const MOST_DATES: usize = 1000;
const EXPECT_ADVICE: &str = "say what is due, as in --expect daily";

#[derive(Serialize)]
struct Answer<'a, Items> {
    ok: bool,
    problems: Vec<json::Problem<'a>>,
    findings: Items,
    left_out: Vec<LeftOut<'a>>,
}

#[derive(Serialize)]
struct LeftOut<'a> {
    object: &'a str,
    reason: &'static str,
}

#[derive(Serialize)]
struct Item<'a> {
    kind: &'static str,
    object: &'a str,
    #[serde(flatten)]
    evidence: Evidence<'a>,
    message: String,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Evidence<'a> {
    Run {
        series: String,
        cadence: String,
        created: Timestamp,
        gap: Seconds,
        missed: u64,
        dates: Vec<String>,
    },
    Shortfall {
        expected: Vec<String>,
        newest: Option<&'a str>,
        created: Option<Timestamp>,
        missed: usize,
        dates: Vec<String>,
    },
    Stale {
        newest: &'a str,
        created: Timestamp,
        age: Seconds,
    },
}

/// Prints the source's problems and the findings of the audit.
pub(super) fn print(
    opened: &Opened,
    questions: &Questions,
    as_json: bool,
    out: &mut impl Write,
) -> Outcome {
    let schedule = opened.schedule();
    let audit =
        Audit::of(&schedule, &opened.query, questions).map_err(|reason| refusal(opened, reason))?;
    print_notes(opened, questions, &audit);
    let written = if as_json {
        write_json(opened, &audit, out)
    } else {
        write_text(opened, &audit, out)
    };
    // The status is the answer, whether or not the reader stayed for the details.
    match written {
        Err(error) if !is_closed_pipe(&error) => Err(error.into()),
        _ if audit.is_ok() => Ok(Status::Clean),
        _ => Ok(Status::Findings),
    }
}

fn refusal(opened: &Opened, reason: NothingToJudge) -> Failure {
    let forest = &opened.view.forest;
    let mut advice = Vec::new();
    if reason.is_lack_of_cadence() {
        advice.push(format!("{EXPECT_ADVICE}, or see `snaptree schedule`"));
        advice.extend(forest.grouping_advice.clone());
    }
    if let count @ 1.. = forest.problems.all().len() {
        let problems = counted(count, "problem");
        advice.push(format!(
            "the source has {problems}, which `check` without options lists"
        ));
    }
    Failure::NothingToJudge {
        location: opened.location.clone(),
        reason,
        advice,
    }
}

fn print_notes(opened: &Opened, questions: &Questions, audit: &Audit) {
    let location = &opened.location;
    if let Some(reason) = audit.unjudged {
        let advice = if questions.expectations.is_empty() {
            EXPECT_ADVICE
        } else {
            "--expect was judged all the same"
        };
        warn(format_args!(
            "{location}: {reason}, so no schedule was judged; {advice}"
        ));
    }
    opened.print_remarks();
    if !questions.is_empty()
        && let Some(advice) = &opened.view.forest.grouping_advice
    {
        warn(format_args!("{location}: note: {advice}"));
    }
}

fn write_text(opened: &Opened, audit: &Audit, out: &mut impl Write) -> io::Result<()> {
    let view = &opened.view;
    for problem in view.forest.problems.all() {
        write_line(out, &view.labels().problem_line(problem))?;
    }
    for finding in audit.findings() {
        write_line(out, &finding.message(view, &opened.clock))?;
    }
    // Cron mails whatever a job prints, so only a person is told what needs no action.
    if io::stdout().is_terminal() {
        for &(ix, reason) in &audit.left_out {
            write_line(
                out,
                &format!("not judged: {}: {reason}", view.labels().mention(ix)),
            )?;
        }
        if audit.is_ok() {
            write_line(out, "no problems")?;
        }
    }
    Ok(())
}

fn write_line(out: &mut impl Write, words: &str) -> io::Result<()> {
    writeln!(out, "{}", text::visible(words))
}

fn write_json(opened: &Opened, audit: &Audit, out: &mut impl Write) -> io::Result<()> {
    let forest = &opened.view.forest;
    let mut left_out = Vec::new();
    for &(ix, reason) in &audit.left_out {
        left_out.push(LeftOut {
            object: forest.id(ix),
            reason: reason.name(),
        });
    }
    let answer = Answer {
        ok: audit.is_ok(),
        problems: json::problems(forest),
        findings: Lazy(|| audit.findings().map(|finding| item(opened, finding))),
        left_out,
    };
    json::write(out, &answer)
}

fn item<'a>(Opened { view, clock, .. }: &'a Opened, finding: Finding) -> Item<'a> {
    let forest = &view.forest;
    let message = finding.message(view, clock);
    match finding {
        Finding::Shortfall(shortfall) => Item {
            kind: Fault::Missed.name(),
            object: view.labels().volume_id(shortfall.volume.end),
            evidence: Evidence::Shortfall {
                expected: shortfall.expectations().map(ToString::to_string).collect(),
                newest: shortfall.newest().map(|run| forest.id(run.snapshot)),
                created: shortfall.newest().map(|run| run.time),
                missed: shortfall.date_count(),
                dates: shortfall
                    .dates()
                    .take(MOST_DATES)
                    .map(|day| day.to_string())
                    .collect(),
            },
            message,
        },
        Finding::Stale(stale, _) => Item {
            kind: "stale",
            object: forest.id(stale.of),
            evidence: Evidence::Stale {
                newest: forest.id(stale.snapshot),
                created: stale.time,
                age: stale.age_or_zero(),
            },
            message,
        },
        Finding::Run(Report {
            volume,
            series,
            track,
            finding,
        }) => {
            let times = finding.missed_times(track).take(MOST_DATES);
            Item {
                kind: finding.fault().name(),
                object: forest.id(finding.run.snapshot),
                evidence: Evidence::Run {
                    series: volume.whole_label(series),
                    cadence: track.cadence.to_string(),
                    created: finding.run.time,
                    gap: finding.gap,
                    missed: finding.missed(),
                    dates: times.map(|time| track.stamp(time, clock)).collect(),
                },
                message,
            }
        }
    }
}
