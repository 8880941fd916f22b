//! `snaptree plan`.

use std::io::{self, Write};

use serde::Serialize;

use super::args::Output;
use super::json::{self, Lazy};
use super::opened::Opened;
use super::outcome::{Outcome, Status, warn};
use super::{details, loading, script};
use crate::forest::{Forest, Ix};
use crate::text::{self, counted};
use crate::view::{Goal, LastCopies, Note, Plan};

const WIDEST_ALIGNED_NAME: usize = 48;

#[derive(Serialize)]
struct Answer<Remove, Keep> {
    remove: Remove,
    keep: Keep,
    #[serde(flatten)]
    freed: json::Bounds,
    optimal: Option<bool>,
    notes: Vec<String>,
}

#[derive(Serialize)]
struct Kept<'a, Names> {
    id: &'a str,
    reasons: Names,
}

/// Prints the plan for a goal as text, as JSON or as commands.
pub(super) fn print(opened: &Opened, goal: &Goal, output: Output, out: &mut impl Write) -> Outcome {
    let Opened {
        view, query, clock, ..
    } = opened;
    let plan = loading::search(|work| Plan::of(view, goal, query, clock, work))?;
    for note in &plan.notes {
        // The script mostly goes to a file, and then nothing else would tell why it is empty.
        let explains_script = output.commands && matches!(note, Note::OutOfReach(_));
        if note.doubts_the_question() || explains_script {
            warn(note);
        }
    }
    let mut status = Status::Clean;
    if output.commands {
        status = script::print(opened, &plan.remove, &plan.notes, out)?;
    } else if output.json {
        write_json(opened, &plan, out)?;
    } else if let Some(shortfall) = plan.shortfall() {
        writeln!(out, "{shortfall}.")?;
        details::write_notes(&plan.notes_besides_shortfall(view), out)?;
    } else {
        write_lines(opened, &plan, out)?;
        write_summary(opened, goal, &plan, out)?;
    }
    Ok(if plan.is_out_of_reach() {
        Status::Findings
    } else {
        status
    })
}

fn write_json(Opened { view, .. }: &Opened, plan: &Plan, out: &mut impl Write) -> io::Result<()> {
    let answer = Answer {
        remove: Lazy(|| plan.remove.iter().map(|&ix| view.forest.id(ix))),
        keep: Lazy(|| {
            plan.kept().map(|(ix, reasons)| Kept {
                id: view.forest.id(ix),
                reasons: Lazy(move || reasons.names()),
            })
        }),
        freed: json::bounds(plan.estimate.freed.as_ref()),
        optimal: plan.is_optimal,
        notes: plan.all_notes(view).iter().map(Note::to_string).collect(),
    };
    json::write(out, &answer)
}

/// Writes each line of the source with how many of its snapshots go, and the verdicts on them.
fn write_lines(opened: &Opened, plan: &Plan, out: &mut impl Write) -> io::Result<()> {
    let view = &opened.view;
    for planned in plan.by_line(view) {
        let snapshots = &planned.line.snapshots;
        let remark = if planned.is_all_filtered {
            ", all filtered"
        } else {
            ""
        };
        writeln!(
            out,
            "{}: remove {} of {}{remark}",
            text::visible(&planned.line.title(view)),
            planned.going,
            counted(snapshots.len(), "snapshot")
        )?;
        if planned.has_details {
            write_verdicts(opened, plan, snapshots, out)?;
        }
    }
    Ok(())
}

/// Writes a row for each snapshot of a line, newest first. A stretch that is passed over shares a row.
fn write_verdicts(
    opened: &Opened,
    plan: &Plan,
    snapshots: &[Ix],
    out: &mut impl Write,
) -> io::Result<()> {
    let forest = &opened.view.forest;
    let width = name_width(forest, plan, snapshots);
    for verdict in plan.verdicts(snapshots) {
        let reasons = verdict.reasons;
        if verdict.is_passed_over() {
            let count = counted(verdict.snapshots.len(), "snapshot");
            writeln!(out, "  keep    {:16}  {count:width$}  {reasons}", "")?;
            continue;
        }
        let ix = verdict.snapshots[0];
        let time = match forest[ix].created {
            Some(time) => opened.clock.minute(time),
            None => "-".into(),
        };
        let name = text::visible(shown_name(forest, ix));
        if reasons.is_empty() {
            writeln!(out, "  remove  {time:16}  {name}")?;
        } else {
            let padding = width.saturating_sub(text::width(&name));
            writeln!(out, "  keep    {time:16}  {name}{:padding$}  {reasons}", "")?;
        }
    }
    Ok(())
}

/// The width of the column that has the names of a line's snapshots, or their counts.
fn name_width(forest: &Forest, plan: &Plan, snapshots: &[Ix]) -> usize {
    let mut width = 0;
    let mut has_count = false;
    for verdict in plan.verdicts(snapshots) {
        if verdict.is_passed_over() {
            has_count = true;
        } else {
            width = width.max(text::visible_width(shown_name(
                forest,
                verdict.snapshots[0],
            )));
        }
    }
    if has_count {
        width = width.max(counted(snapshots.len(), "snapshot").len());
    }
    width.min(WIDEST_ALIGNED_NAME)
}

fn shown_name(forest: &Forest, ix: Ix) -> &str {
    forest.caption(ix).unwrap_or(forest.name(ix))
}

fn write_summary(
    opened: &Opened,
    goal: &Goal,
    plan: &Plan,
    out: &mut impl Write,
) -> io::Result<()> {
    let frees = match &plan.estimate.freed {
        Some(freed) if freed.is_exact_gain() => {
            format!("frees exactly {}", freed.in_full())
        }
        Some(freed) if freed.exact().is_some() => format!("frees {}", freed.in_full()),
        Some(freed) => format!("frees {freed}"),
        None => "frees an unknown amount: this format records no sharing".into(),
    };
    writeln!(
        out,
        "\nRemoving {} {frees}.",
        counted(plan.remove.len(), "snapshot")
    )?;
    if let Some(size) = goal.free
        && !goal.oldest_first
    {
        if plan.is_optimal == Some(true) {
            let size = size.bytes;
            writeln!(
                out,
                "No plan with fewer snapshots is certain to free {size}."
            )?;
        } else {
            writeln!(out, "A plan with fewer snapshots may exist.")?;
        }
    }
    details::write(&plan.estimate.grounds(&opened.view), out)?;
    out.flush()?;
    if let Some(last_copies) =
        loading::search(|work| LastCopies::of(&opened.view, &plan.remove, work))
    {
        writeln!(out, "{}", text::visible(&last_copies.with_advice()))?;
    }
    details::write_notes(&plan.all_notes(&opened.view), out)?;
    if opened.view.forest.capabilities.removal.is_some() && !plan.remove.is_empty() {
        writeln!(
            out,
            "Nothing has been deleted. With --commands, snaptree prints the commands that would."
        )?;
    }
    Ok(())
}
