//! The text and the JSON of the paths that hold what a deletion frees.

use std::io::{self, Write};

use serde::Serialize;

use crate::cli::json::{self, Lazy};
use crate::cli::table::{self, Align};
use crate::forest::{EntryType, Ix};
use crate::units::Total;
use crate::view::{EntryPath, Extent, Inventory, Listed, PathId, View, set_words};

#[derive(Serialize)]
struct Answer<Entries> {
    #[serde(flatten)]
    freed: json::Bounds,
    data: Option<Total>,
    estimated: bool,
    entries: Entries,
}

#[derive(Serialize)]
struct Entry<'a> {
    volume: &'a str,
    path: String,
    r#type: &'static str,
    held: Total,
    alone: Total,
}

pub(super) fn write_json(
    view: &View,
    inventory: &Inventory,
    starts: &[PathId],
    extent: Extent,
    out: &mut impl Write,
) -> io::Result<()> {
    let paths = inventory.largest_first(starts, extent);
    let entries = Lazy(|| {
        paths.iter().map(|&id| Entry {
            volume: inventory.line(view, id).id_for_files(&view.forest),
            path: inventory.path(id).rooted(),
            r#type: inventory.entry_type(id).name(),
            held: inventory.held(id),
            alone: inventory.alone(id),
        })
    });
    let answer = Answer {
        freed: json::bounds(inventory.freed.as_ref()),
        data: inventory.data,
        estimated: inventory.is_estimated,
        entries,
    };
    json::write(out, &answer)
}

pub(super) fn write_heading(
    view: &View,
    inventory: &Inventory,
    set: &[Ix],
    out: &mut impl Write,
) -> io::Result<()> {
    let what = set_words(&view.forest, set);
    match &inventory.freed {
        Some(freed) if !freed.is_unknown() => writeln!(out, "Deleting {what} would free {freed}.")?,
        _ => writeln!(out, "How much deleting {what} would free is unknown.")?,
    }
    if inventory.is_estimated {
        writeln!(out, "{}.", Inventory::ESTIMATE_LEGEND)?;
    }
    Ok(())
}

/// Writes the tree at and below a path. Without an extent, it has only the paths that matter most.
pub(super) fn write_rows(
    view: &View,
    inventory: &Inventory,
    path: &EntryPath,
    extent: Extent,
    out: &mut impl Write,
) -> io::Result<()> {
    let starts = inventory.find(path);
    let is_abridged = extent.depth.is_none() && extent.top.is_none();
    let listed = if is_abridged {
        inventory.culprits(&starts)
    } else {
        inventory.tree(&starts, extent)
    };
    let mut rows = Vec::from_iter(listed.iter().map(|&row| cells(view, inventory, row)));
    if path.is_top() {
        if let Some(bytes) = inventory.without_path() {
            rows.push([
                bytes.to_string(),
                String::new(),
                "(data to which no path leads)".into(),
            ]);
        }
        if let Some(bytes) = inventory.metadata() {
            rows.push([
                bytes.to_string(),
                String::new(),
                "(metadata: directories, and files stored in them)".into(),
            ]);
        }
    }
    if rows.is_empty() {
        return writeln!(out, "No file in {} holds any of that.", path.rooted());
    }
    writeln!(out)?;
    let columns = [
        ("held", Align::Right),
        ("alone", Align::Right),
        ("path", Align::Left),
    ];
    table::write(columns, rows.into_iter(), out)?;
    writeln!(out)?;
    if listed
        .iter()
        .any(|row| inventory.shared(row.path).is_some())
    {
        writeln!(
            out,
            "Where alone is less than held, the rest is also under other names."
        )?;
    }
    if is_abridged && !listed.is_empty() {
        write!(out, "--path and --depth show more. ")?;
    }
    writeln!(out, "--lost lists what would lose its last copy.")
}

/// The first row of each line names the line.
fn cells(view: &View, inventory: &Inventory, Listed { path: id, level }: Listed) -> [String; 3] {
    let mut words = inventory.path(id).to_string();
    if inventory.entry_type(id) == EntryType::Dir {
        words.push('/');
    }
    let title = inventory.line(view, id).title(view);
    let words = match level {
        0 if inventory.is_top(id) => title,
        0 => format!("{title}  {words}"),
        _ => "  ".repeat(level) + &words,
    };
    [
        inventory.held(id).to_string(),
        inventory.alone(id).to_string(),
        words,
    ]
}
