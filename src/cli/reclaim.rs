//! `snaptree reclaim`.

use std::io::Write;

use serde::Serialize;

use super::opened::Opened;
use super::outcome::{Failure, Outcome, Status, warn};
use super::{args, details, json, loading, script};
use crate::forest::{Ix, Shortening};
use crate::text::counted;
use crate::units::Total;
use crate::view::{Consequences, Estimate, Note, Query};

#[derive(Serialize)]
struct Answer<'a> {
    ids: Vec<&'a str>,
    #[serde(flatten)]
    freed: json::Bounds,
    sum_of_exclusive: Option<Total>,
    notes: Vec<String>,
}

/// Refuses a command line that has neither ids nor a filter, before any time goes into loading.
pub(super) fn require_a_set(args: &args::Reclaim, query: &Query) -> Result<(), Failure> {
    if args.ids.is_empty() && !query.is_filtered() {
        return Err(Failure::Misplaced(
            "reclaim needs the snapshots to reckon with: give an ID, or --filter",
        ));
    }
    Ok(())
}

/// The set that the arguments name. A filter that leaves nothing of it is a failure.
fn chosen(opened: &Opened, args: &args::Reclaim) -> Result<Vec<Ix>, Failure> {
    let Opened {
        view, query, clock, ..
    } = opened;
    let shortening = if args.output.commands {
        Shortening::OnlyHashes
    } else {
        Shortening::Any
    };
    let set = query.deletion_set(view, &args.ids, shortening, clock.now())?;
    if set.is_empty() && query.is_filtered() {
        return Err(Failure::NoMatch(opened.location.clone()));
    }
    Ok(set)
}

/// Prints what deleting a set would free, or the commands that delete it.
pub(super) fn print(opened: &Opened, args: &args::Reclaim, out: &mut impl Write) -> Outcome {
    let view = &opened.view;
    let doubts = opened.query.doubts(view);
    for doubt in &doubts {
        warn(doubt);
    }
    let set = chosen(opened, args)?;
    if args.output.commands {
        return script::print(opened, &set, &doubts, out);
    }
    let estimate = loading::search(|work| Estimate::asked(view, &set, work));
    let freed = estimate.freed.as_ref().ok_or_else(|| opened.no_reclaim())?;
    let notes = Consequences::of(view, &set, &doubts, &estimate).notes;
    if args.output.json {
        let answer = Answer {
            ids: set.iter().map(|&ix| view.forest.id(ix)).collect(),
            freed: json::bounds(Some(freed)),
            sum_of_exclusive: estimate.sum_of_exclusive,
            notes: notes.iter().map(Note::to_string).collect(),
        };
        json::write(out, &answer)?;
    } else {
        let objects = counted(estimate.count, "object");
        writeln!(out, "deleting {objects} would free: {}", freed.in_full())?;
        details::write(&estimate.grounds(view), out)?;
        details::write_notes(&notes, out)?;
    }
    Ok(Status::Clean)
}
