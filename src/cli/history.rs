//! `snaptree history`.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use super::opened::{Opened, Opener};
use super::outcome::{Failure, Outcome, Status, warn};
use super::table::{self, Align};
use super::{file_args, json};
use crate::forest::EntryType;
use crate::source::{Location, OnMount};
use crate::text;
use crate::units::Bytes;
use crate::view::{EntryPath, History, HistoryRow, Lineup, View};

#[derive(Serialize)]
struct Answer<'a> {
    path: String,
    versions: Vec<Version<'a>>,
}

#[derive(Serialize)]
struct Version<'a> {
    volume: &'a str,
    first: &'a str,
    last: &'a str,
    snapshots: usize,
    change: &'static str,
    r#type: Option<&'static str>,
    size: Option<Bytes>,
}

/// Opens the source that the arguments name or imply, and prints the history of their path.
pub(super) fn run(opener: Opener, args: &file_args::History, out: &mut impl Write) -> Outcome {
    let Some(path) = &args.second else {
        return run_on_mount(opener, Path::new(&args.first), args.json, out);
    };
    let opened = opener.open(Location::parse(&args.first))?;
    let path = EntryPath::typed(path.as_encoded_bytes());
    opened.conclude(
        print(&opened, &opened.lineups()?, path, args.json, out)?,
        out,
    )
}

/// Finds the source and the line from a path of the running system.
fn run_on_mount(opener: Opener, typed: &Path, as_json: bool, out: &mut impl Write) -> Outcome {
    let on_mount = OnMount::of(typed)?;
    let mut request = opener.options.request(on_mount.location);
    request.format = Some(on_mount.format);
    let opened = opener.open_request(request)?;
    let mounted = opened.view.forest.capabilities.mounted.as_ref();
    let place = mounted.and_then(|mounted| mounted.place_of(&on_mount.path));
    let place = place.ok_or(Failure::Misplaced(
        "the mount table does not tell which volume has this path; give the source, and the path inside it",
    ))?;
    let mut lineups = opened.lineups()?;
    Lineup::keep_leading_to(&mut lineups, &opened.view, place.object);
    let path = EntryPath::typed(&place.path);
    opened.conclude(print(&opened, &lineups, path, as_json, out)?, out)
}

fn print(
    opened: &Opened,
    lineups: &[Lineup],
    path: EntryPath,
    as_json: bool,
    out: &mut impl Write,
) -> Outcome {
    let view = &opened.view;
    let history = opened.search(|work| History::of(view, lineups, path, work))?;
    let mut status = opened.report(&history.gaps);
    if as_json {
        write_json(view, &history, out)?;
    } else {
        write_text(opened, &history, out)?;
    }
    if !history.has_existed() {
        let those = if history.gaps.is_empty() {
            ""
        } else {
            " that can be read"
        };
        let path = history.path.rooted();
        warn(format_args!(
            "no snapshot{those} has the path {path}; `snaptree find` searches for a name"
        ));
        status = Status::Findings;
    }
    Ok(status)
}

fn write_json(view: &View, history: &History, out: &mut impl Write) -> io::Result<()> {
    let forest = &view.forest;
    let versions = history.rows.iter().map(|row| Version {
        volume: row.line(view).id_for_files(forest),
        first: forest.id(row.first()),
        last: forest.id(row.last()),
        snapshots: row.snapshots(view),
        change: row.event.into(),
        r#type: row.entry_type.map(EntryType::name),
        size: row.size(),
    });
    let answer = Answer {
        path: history.path.rooted(),
        versions: versions.collect(),
    };
    json::write(out, &answer)
}

/// Writes a table for each line that has had the path.
fn write_text(opened: &Opened, history: &History, out: &mut impl Write) -> io::Result<()> {
    let view = &opened.view;
    for (number, rows) in history.rows.chunk_by(HistoryRow::is_in_line_of).enumerate() {
        if number > 0 {
            writeln!(out)?;
        }
        let title = format!(
            "{} in {}",
            history.path.rooted(),
            rows[0].line(view).title(view)
        );
        writeln!(out, "{}", text::visible(&title))?;
        let columns = [
            ("first to last", Align::Left),
            ("snapshots", Align::Right),
            ("change", Align::Left),
            ("size", Align::Right),
            ("ids", Align::Left),
        ];
        table::write(columns, rows.iter().map(|row| cells(opened, row)), out)?;
    }
    Ok(())
}

fn cells(Opened { view, clock, .. }: &Opened, row: &HistoryRow) -> [String; 5] {
    let change: &str = row.event.into();
    [
        row.span(view, clock),
        row.snapshots(view).to_string(),
        change.into(),
        row.size_words(),
        row.ids(view),
    ]
}
