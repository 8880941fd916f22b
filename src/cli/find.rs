//! `snaptree find`.

use std::io::{self, Write};

use serde::Serialize;

use super::file_args;
use super::json::{self, Lazy};
use super::opened::Opened;
use super::outcome::{Outcome, Status, warn};
use super::table::{self, Align};
use crate::forest::EntryType;
use crate::text;
use crate::view::{Found, Match, Pattern, View};

#[derive(Serialize)]
struct Answer<Rows> {
    found: Rows,
}

#[derive(Serialize)]
struct Row<'a> {
    volume: &'a str,
    path: String,
    r#type: &'static str,
    versions: usize,
    first: &'a str,
    last: &'a str,
    deleted: bool,
}

/// Prints the paths that match a pattern in any snapshot.
pub(super) fn print(opened: &Opened, args: &file_args::Find, out: &mut impl Write) -> Outcome {
    let view = &opened.view;
    let pattern = Pattern::new(args.pattern.as_encoded_bytes());
    let lineups = opened.lineups()?;
    let mut found = opened.search(|work| Found::of(view, lineups, &pattern, work))?;
    let mut status = opened.report(&found.gaps);
    if args.deleted {
        found.matches.retain(|found| found.is_deleted);
    }
    if args.json {
        write_json(view, &found, out)?;
    } else {
        write_text(opened, &found, out)?;
    }
    if found.matches.is_empty() {
        let what = if args.deleted { "deleted path" } else { "path" };
        warn(format_args!(
            "no {what} matches '{}'",
            args.pattern.display()
        ));
        status = Status::Findings;
    }
    Ok(status)
}

fn write_json(view: &View, found: &Found, out: &mut impl Write) -> io::Result<()> {
    let forest = &view.forest;
    let rows = Lazy(|| {
        found.matches.iter().map(|own| Row {
            volume: found.line(view, own).id_for_files(forest),
            path: found.path(own).rooted(),
            r#type: own.entry_type.name(),
            versions: own.versions,
            first: forest.id(own.first),
            last: forest.id(own.last),
            deleted: own.is_deleted,
        })
    });
    json::write(out, &Answer { found: rows })
}

/// Writes a table for each line that has a match.
fn write_text(opened: &Opened, found: &Found, out: &mut impl Write) -> io::Result<()> {
    let view = &opened.view;
    for (number, matches) in found.by_line().enumerate() {
        if number > 0 {
            writeln!(out)?;
        }
        writeln!(
            out,
            "In {}",
            text::visible(&found.line(view, &matches[0]).title(view))
        )?;
        let columns = [
            ("versions", Align::Right),
            ("last in", Align::Left),
            ("", Align::Left),
            ("path", Align::Left),
        ];
        table::write(
            columns,
            matches.iter().map(|own| cells(opened, found, own)),
            out,
        )?;
    }
    Ok(())
}

fn cells(opened: &Opened, found: &Found, own: &Match) -> [String; 4] {
    let slash = if own.entry_type == EntryType::Dir {
        "/"
    } else {
        ""
    };
    [
        own.versions.to_string(),
        opened.view.labels().dated_id(own.last, &opened.clock),
        if own.is_deleted { "deleted" } else { "" }.into(),
        format!("{}{slash}", found.path(own)),
    ]
}
