//! `snaptree reclaim`.

use std::io::{self, Write};

use foldhash::HashSet;
use serde::Serialize;

use super::{Failure, Opened, Outcome, Status, args, json, script, summary, warn};
use crate::forest::{Finder, Ix, Shortening};
use crate::text::{self, counted};
use crate::units::Total;
use crate::view::{Consequences, Detail, Estimate, Note};

#[derive(Serialize)]
struct Answer<'a> {
    ids: Vec<&'a str>,
    #[serde(flatten)]
    freed: json::Bounds,
    sum_of_exclusive: Option<Total>,
    notes: Vec<String>,
}

/// The objects that the ids name, or without any all snapshots; and of those, what passes the filter.
fn chosen(opened: &Opened, args: &args::Reclaim) -> Result<Vec<Ix>, Failure> {
    let Opened {
        view, query, clock, ..
    } = opened;
    let ids = &args.ids;
    let mut set: Vec<Ix> = Vec::new();
    if ids.is_empty() {
        set.extend(
            view.forest
                .indices()
                .filter(|&ix| view.forest.is_deletable_snapshot(ix)),
        );
    }
    let shortening = if args.output.commands {
        Shortening::OnlyHashes
    } else {
        Shortening::Any
    };
    let finder = Finder::new(&view.forest, ids.len(), shortening);
    let mut seen = HashSet::default();
    for text in ids {
        set.extend(
            finder
                .several(text)?
                .into_iter()
                .filter(|&ix| seen.insert(ix)),
        );
    }
    let now = clock.now();
    set.retain(|&ix| query.admits(view, ix, now));
    if set.is_empty() && query.is_filtered() {
        return Err(Failure::NoMatch(opened.location.clone()));
    }
    Ok(set)
}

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
    let estimate = Estimate::of(view, &set);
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
        writeln!(
            out,
            "deleting {} would free: {}",
            counted(set.len(), "object"),
            freed.spell(Total::in_full)
        )?;
        write_grounds(opened, &estimate, &notes, out)?;
    }
    Ok(Status::Clean)
}

/// What there is to know about a deletion, and how to get a better figure for it.
pub(super) fn write_grounds(
    opened: &Opened,
    estimate: &Estimate,
    notes: &[Note],
    out: &mut impl Write,
) -> io::Result<()> {
    let mut entries = Vec::new();
    if let Some(sum) = estimate.sum_of_exclusive
        && estimate.count > 1
    {
        entries.push(Detail::new("sum of exclusive", sum.in_full()));
    }
    if let Some(freed) = &estimate.freed
        && freed.exact().is_none()
    {
        entries.extend(opened.view.overview().advice());
    }
    summary::write_details(&entries, out)?;
    write_notes(notes, out)
}

pub(super) fn write_notes(notes: &[Note], out: &mut impl Write) -> io::Result<()> {
    for note in notes {
        writeln!(out, "{}", text::visible(&note.sentence()))?;
    }
    Ok(())
}
