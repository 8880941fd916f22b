//! `--commands`: the shell lines that would delete a set of snapshots.

use std::io::Write;

use super::reclaim::in_full;
use super::{Failure, Opened, Outcome, Status, warn};
use crate::forest::{Ix, Script};
use crate::text::{self, counted};
use crate::view::Estimate;

pub(super) fn print(opened: &Opened, set: &[Ix], out: &mut impl Write) -> Outcome {
    let forest = &opened.view.forest;
    let script = Script::deleting(forest, set).ok_or(Failure::Unsupported {
        format: opened.format,
        what: "tool for which snaptree can write commands",
    })?;
    let left_out = script
        .left_out
        .iter()
        .map(|(ix, reason)| format!("{} is left out: {reason}", forest.id(*ix)));
    let mut comments = Vec::new();
    if !script.covered.is_empty() {
        let freed = Estimate::of(&opened.view, &script.covered).freed;
        let frees = freed.map(|freed| format!(", which frees {}", freed.spell(in_full)));
        comments.push(format!(
            "This deletes {}{}.",
            counted(script.covered.len(), "snapshot"),
            frees.unwrap_or_default()
        ));
        comments.extend(script.advice.iter().cloned());
    }
    for comment in comments.into_iter().chain(left_out.clone()) {
        writeln!(out, "# {}", text::visible(&comment))?;
    }
    script
        .commands
        .iter()
        .try_for_each(|command| writeln!(out, "{command}"))?;
    out.flush()?;
    left_out.for_each(warn);
    Ok(if script.left_out.is_empty() {
        Status::Clean
    } else {
        Status::Findings
    })
}
