//! `snaptree files`.

mod held;
mod lost;

use std::io::Write;

use super::opened::Opened;
use super::outcome::{Failure, Outcome, Status, warn};
use super::{file_args, loading};
use crate::forest::{Ix, Shortening};
use crate::view::{Asked, EntryPath, Extent, Goal, Inventory, NoFiles, Note, Plan, may_exist};

/// Gives the plan that the arguments ask for, if any, before any time goes into loading.
pub(super) fn goal(args: &file_args::Files) -> Result<Option<Goal>, Failure> {
    let goal = args.goal.goal_if_given()?;
    if goal.is_some() && !args.ids.is_empty() {
        return Err(Failure::Misplaced(
            "files takes either IDs or the options of a plan, and not both",
        ));
    }
    Ok(goal)
}

/// The snapshots that the command is about.
struct Chosen {
    set: Vec<Ix>,
    status: Status,
}

fn choose(opened: &Opened, ids: &[String], goal: Option<&Goal>) -> Result<Chosen, Failure> {
    let Opened {
        view, query, clock, ..
    } = opened;
    if let Some(goal) = goal {
        let plan = loading::search(|work| Plan::of(view, goal, query, clock, work))?;
        for note in &plan.notes {
            if note.doubts_the_question() || matches!(note, Note::OutOfReach(_)) {
                warn(note);
            }
        }
        let status = if plan.is_out_of_reach() {
            Status::Findings
        } else {
            Status::Clean
        };
        return Ok(Chosen {
            set: plan.remove,
            status,
        });
    }
    for doubt in query.doubts(view) {
        warn(doubt);
    }
    let set = query.deletion_set(view, ids, Shortening::Any, clock.now())?;
    if set.is_empty() && query.is_filtered() {
        return Err(Failure::NoMatch(opened.location.clone()));
    }
    Ok(Chosen {
        set,
        status: Status::Clean,
    })
}

/// Prints the paths that hold what deleting a set frees, or the files that it loses.
pub(super) fn print(
    opened: &Opened,
    args: &file_args::Files,
    goal: Option<&Goal>,
    out: &mut impl Write,
) -> Outcome {
    let view = &opened.view;
    opened.search(|_| NoFiles::require_inventory(view))?;
    let Chosen { set, mut status } = choose(opened, &args.ids, goal)?;
    let asked = if args.lost { Asked::Lost } else { Asked::Held };
    let inventory = opened.search(|work| Inventory::of(view, &set, asked, work))?;
    status = status.max(opened.report(&inventory.gaps));

    let path = EntryPath::typed(args.path.as_encoded_bytes());
    let starts = inventory.find(&path);
    if starts.is_empty() && !set.is_empty() && !may_exist(view, &set, &path) {
        // An empty list for a mistyped path would read as "nothing is lost".
        warn(format_args!(
            "none of these snapshots has the path {path}; `snaptree find` searches for a name"
        ));
        status = Status::Findings;
        if !args.json {
            return Ok(status);
        }
    }

    if args.lost {
        if !inventory.is_whole {
            warn(
                "a part of the source cannot be read, so the list may lack files, or name some that are safe",
            );
            status = Status::Findings;
        }
        if args.json {
            lost::write_json(view, &inventory, &starts, out)?;
        } else {
            lost::write_text(opened, &inventory, &starts, out)?;
        }
        return Ok(status);
    }
    let extent = Extent {
        depth: args.depth,
        top: args.top,
    };
    if args.json {
        held::write_json(view, &inventory, &starts, extent, out)?;
    } else {
        held::write_heading(view, &inventory, &set, out)?;
        held::write_rows(view, &inventory, &path, extent, out)?;
    }
    Ok(status)
}
