//! `snaptree plan`.

use std::io::{self, Write};

use serde::Serialize;

use super::args::Output;
use super::json::{self, Lazy};
use super::reclaim::{write_grounds, write_notes};
use super::{Opened, Outcome, Status, script, warn};
use crate::cancel::Cancel;
use crate::forest::{Ix, Reason, Reasons};
use crate::text::{self, counted};
use crate::units::Total;
use crate::view::{Goal, Note, Plan};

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

pub(super) fn print(opened: &Opened, goal: &Goal, output: Output, out: &mut impl Write) -> Outcome {
    let Opened {
        view, query, clock, ..
    } = opened;
    let plan = Plan::of(view, goal, query, clock, &Cancel::default())?;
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
    } else if plan.is_out_of_reach() {
        let notes = plan.all_notes(view);
        writeln!(out, "{}.", notes[0])?;
        write_notes(&notes[1..], out)?;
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
    let kept = |(ix, reasons): (Ix, Reasons)| Kept {
        id: view.forest.id(ix),
        reasons: Lazy(move || reasons.names()),
    };
    let answer = Answer {
        remove: Lazy(|| plan.remove.iter().map(|&ix| view.forest.id(ix))),
        keep: Lazy(|| plan.kept().map(kept)),
        freed: json::bounds(plan.estimate.freed.as_ref()),
        optimal: plan.is_optimal,
        notes: plan.all_notes(view).iter().map(Note::to_string).collect(),
    };
    json::write(out, &answer)
}

/// Each volume with its snapshots, newest first. Those that are merely not needed are only counted.
fn write_lines(
    Opened { view, clock, .. }: &Opened,
    plan: &Plan,
    out: &mut impl Write,
) -> io::Result<()> {
    let is_passed_over = |ix: &Ix| {
        plan.reasons(*ix).has(Reason::Unneeded) || plan.reasons(*ix).has(Reason::Filtered)
    };
    let name = |ix: Ix| view.forest.caption(ix).unwrap_or(view.forest.name(ix));
    for line in view
        .lines()
        .all
        .iter()
        .filter(|line| !line.snapshots.is_empty())
    {
        let going = line
            .snapshots
            .iter()
            .filter(|&&ix| plan.reasons(ix).is_empty())
            .count();
        let is_filtered = |&ix: &Ix| plan.reasons(ix).has(Reason::Filtered);
        let is_all_filtered = line.snapshots.iter().all(is_filtered);
        let remark = if is_all_filtered {
            ", all filtered"
        } else {
            ""
        };
        writeln!(
            out,
            "{}: remove {going} of {}{remark}",
            text::visible(&line.title(view)),
            counted(line.snapshots.len(), "snapshot")
        )?;
        if is_all_filtered || going == 0 && plan.is_optimal.is_some() {
            continue;
        }
        let newest_first: Vec<Ix> = line.snapshots.iter().rev().copied().collect();
        let shown = newest_first.iter().filter(|ix| !is_passed_over(ix));
        let width = shown
            .map(|&ix| text::visible_width(name(ix)))
            .chain(
                newest_first
                    .iter()
                    .any(is_passed_over)
                    .then(|| counted(newest_first.len(), "snapshot").len()),
            )
            .max()
            .unwrap_or(0)
            .min(WIDEST_ALIGNED_NAME);
        for alike in
            newest_first.chunk_by(|a, b| is_passed_over(a) && plan.reasons(*a) == plan.reasons(*b))
        {
            let reasons = plan.reasons(alike[0]);
            if is_passed_over(&alike[0]) {
                writeln!(
                    out,
                    "  keep    {:16}  {:width$}  {reasons}",
                    "",
                    counted(alike.len(), "snapshot")
                )?;
                continue;
            }
            let verb = if reasons.is_empty() { "remove" } else { "keep" };
            let time = view.forest[alike[0]]
                .created
                .map_or("-".into(), |time| clock.minute(time));
            let name = text::visible(name(alike[0]));
            let padding = if reasons.is_empty() {
                0
            } else {
                width.saturating_sub(text::width(&name)) + 2
            };
            writeln!(out, "  {verb:6}  {time:16}  {name}{:padding$}{reasons}", "")?;
        }
    }
    Ok(())
}

fn write_summary(
    opened: &Opened,
    goal: &Goal,
    plan: &Plan,
    out: &mut impl Write,
) -> io::Result<()> {
    let frees = match &plan.estimate.freed {
        Some(freed) if freed.exact().is_some() => {
            format!("frees exactly {}", freed.spell(Total::in_full))
        }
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
    write_grounds(opened, &plan.estimate, &plan.all_notes(&opened.view), out)?;
    if opened.view.forest.capabilities.removal.is_some() && !plan.remove.is_empty() {
        writeln!(
            out,
            "Nothing has been deleted. With --commands, snaptree prints the commands that would."
        )?;
    }
    Ok(())
}
