//! `snaptree reclaim`.

use std::io::{self, Write};

use foldhash::HashSet;
use serde::Serialize;

use super::{Failure, Opened, Outcome, Status, args, json, script, summary};
use crate::forest::{Finder, Ix, Shortening};
use crate::text::counted;
use crate::units::Total;
use crate::view::{Entry, Estimate};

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
    opened.warn_of_filter();
    let set = chosen(opened, args)?;
    if args.output.commands {
        return script::print(opened, &set, out);
    }
    let estimate = Estimate::of(&opened.view, &set);
    let freed = estimate.freed.as_ref().ok_or_else(|| opened.no_reclaim())?;
    if args.output.json {
        let answer = Answer {
            ids: set.iter().map(|&ix| opened.view.forest.id(ix)).collect(),
            freed: json::bounds(Some(freed)),
            sum_of_exclusive: estimate.sum_of_exclusive,
            notes: estimate.notes().map(|note| note.text).collect(),
        };
        json::write(out, &answer)?;
    } else {
        writeln!(
            out,
            "deleting {} would free: {}",
            counted(set.len(), "object"),
            freed.spell(in_full)
        )?;
        write_grounds(opened, &estimate, out)?;
    }
    Ok(Status::Clean)
}

/// `48.0 MiB (50331648 bytes)`
pub(super) fn in_full(bytes: Total) -> String {
    if bytes.0 < 1024 {
        bytes.to_string()
    } else {
        format!("{bytes} ({} bytes)", bytes.0)
    }
}

/// What an estimate rests on, and how to get a better one.
pub(super) fn write_grounds(
    opened: &Opened,
    estimate: &Estimate,
    out: &mut impl Write,
) -> io::Result<()> {
    let alone = estimate.sum_of_exclusive.filter(|_| estimate.count > 1);
    let mut entries = Vec::from_iter(alone.map(|sum| Entry::new("sum of exclusive", in_full(sum))));
    entries.extend(estimate.notes());
    if estimate
        .freed
        .as_ref()
        .is_some_and(|freed| freed.exact().is_none())
    {
        entries.extend(opened.view.overview().advice());
    }
    summary::write_entries(&entries, out)
}
