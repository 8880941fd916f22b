//! `--commands`: the shell lines that would delete a set of snapshots.

use std::io::Write;

use super::loading;
use super::opened::Opened;
use super::outcome::{Failure, Outcome, Status, warn};
use crate::forest::Ix;
use crate::view::{Note, Review};

/// Prints the script that deletes `set`. `notes` are those from choosing the set.
pub(super) fn print(opened: &Opened, set: &[Ix], notes: &[Note], out: &mut impl Write) -> Outcome {
    let review = loading::search(|work| Review::of(&opened.view, set, notes, work)).ok_or(
        Failure::Unsupported {
            format: opened.format,
            what: "tool for which snaptree can write commands",
        },
    )?;
    write(&review, out)
}

/// Prints a finished script, and names on standard error each object that it leaves out.
pub(super) fn write(review: &Review, out: &mut impl Write) -> Outcome {
    for line in &review.lines {
        writeln!(out, "{}", line.text)?;
    }
    out.flush()?;
    for words in &review.left_out {
        warn(words);
    }
    Ok(if review.left_out.is_empty() {
        Status::Clean
    } else {
        Status::Findings
    })
}
