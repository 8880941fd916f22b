//! The text and the JSON of the paths that hold what a deletion frees.

use std::io::{self, Write};

use serde::Serialize;

use crate::cli::details;
use crate::cli::json::{self, Lazy};
use crate::cli::table::{self, Align, or_dash};
use crate::forest::{EntryType, Freed, Ix};
use crate::units::Total;
use crate::view::{EntryPath, Extent, Inventory, Listed, Note, PathId, View, set_words};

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
    /// Only where the path may hold more than `held`.
    #[serde(skip_serializing_if = "Option::is_none")]
    at_most: Option<Total>,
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
            at_most: inventory.held_at_most(id),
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
    let caveats = inventory.freed.iter().flat_map(Freed::why_gain_differs);
    details::write_notes(&Vec::from_iter(caveats.map(Note::Caveat)), out)?;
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
    let mut rows = Vec::new();
    for &row in &listed {
        let mut cells = cells(view, inventory, row);
        if !is_abridged && let Some(most) = inventory.held_at_most(row.path) {
            cells[2] += &format!("  (may hold up to {most})");
        }
        rows.push(cells);
    }
    if path.is_top() {
        if let Some(bytes) = inventory.without_path() {
            rows.push([
                bytes.to_string(),
                String::new(),
                "(data to which no path leads)".into(),
            ]);
        }
        if let Some(bytes) = inventory.untraced() {
            rows.push([
                bytes.to_string(),
                String::new(),
                "(the rest: changes inside files, zvols and metadata)".into(),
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
    let suspects = if is_abridged {
        inventory.suspects(&starts)
    } else {
        Vec::new()
    };
    if rows.is_empty() && suspects.is_empty() {
        return writeln!(out, "No file in {} holds any of that.", path.rooted());
    }
    writeln!(out)?;
    if !rows.is_empty() {
        let columns = [
            ("held", Align::Right),
            ("alone", Align::Right),
            ("path", Align::Left),
        ];
        table::write(columns, rows.into_iter(), out)?;
        writeln!(out)?;
    }
    write_suspects(view, inventory, &suspects, out)?;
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

/// Writes the files that have only an upper bound. They stand apart, since they may hold nothing.
fn write_suspects(
    view: &View,
    inventory: &Inventory,
    files: &[PathId],
    out: &mut impl Write,
) -> io::Result<()> {
    if files.is_empty() {
        return Ok(());
    }
    writeln!(
        out,
        "These were rewritten in place, renamed or cloned, and may hold far less:"
    )?;
    let rows = files.iter().map(|&id| {
        let title = inventory.line(view, id).title(view);
        [
            or_dash(inventory.held_at_most(id)),
            format!("{title}  {}", inventory.path(id)),
        ]
    });
    table::write(
        [("at most", Align::Right), ("path", Align::Left)],
        rows,
        out,
    )?;
    writeln!(out)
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
