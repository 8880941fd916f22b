//! The text and the JSON of the files that a deletion loses.

use std::io::{self, Write};

use serde::Serialize;

use crate::cli::json::{self, Lazy};
use crate::cli::opened::Opened;
use crate::cli::table::{self, Align, or_dash};
use crate::text::{self, counted};
use crate::units::Bytes;
use crate::view::{Inventory, LostFile, LostKind, LostRow, PathId, View};

#[derive(Serialize)]
struct Answer<Rows> {
    estimated: bool,
    lost: Rows,
}

#[derive(Serialize)]
struct Lost<'a> {
    volume: &'a str,
    path: String,
    kind: &'static str,
    size: Option<Bytes>,
    versions: u32,
    newest: &'a str,
}

pub(super) fn write_json(
    view: &View,
    inventory: &Inventory,
    starts: &[PathId],
    out: &mut impl Write,
) -> io::Result<()> {
    let files = inventory.lost_files(starts);
    let lost = Lazy(|| {
        files.iter().map(|file| Lost {
            volume: inventory.line(view, file.path).id_for_files(&view.forest),
            path: inventory.path(file.path).rooted(),
            kind: file.kind.into(),
            size: file.size,
            versions: file.versions,
            newest: view.forest.id(file.newest),
        })
    });
    let estimated = !inventory.is_whole || inventory.is_by_inodes;
    json::write(out, &Answer { estimated, lost })
}

/// Writes a table for each line that loses something, and then the sum of it all.
pub(super) fn write_text(
    opened: &Opened,
    inventory: &Inventory,
    starts: &[PathId],
    out: &mut impl Write,
) -> io::Result<()> {
    let view = &opened.view;
    for start in inventory.most_lost_first(starts) {
        writeln!(
            out,
            "Lost from {}",
            text::visible(&inventory.line(view, start).title(view))
        )?;
        let rows = inventory.lost_rows(start).into_iter().map(|row| match row {
            LostRow::File(file) => file_cells(opened, inventory, &file),
            LostRow::Directory(id, count) => [
                count.brief(),
                count.file_bytes().to_string(),
                String::new(),
                format!("{}/", inventory.path(id)),
            ],
        });
        let columns = [
            ("lost", Align::Left),
            ("size", Align::Right),
            ("last in", Align::Left),
            ("path", Align::Left),
        ];
        table::write(columns, rows, out)?;
        writeln!(out)?;
    }
    writeln!(out, "{}", inventory.last_copies(starts))?;
    if inventory.is_by_inodes {
        writeln!(out, "{}.", Inventory::INODES_LEGEND)?;
    }
    Ok(())
}

fn file_cells(opened: &Opened, inventory: &Inventory, file: &LostFile) -> [String; 4] {
    let what = match file.kind {
        LostKind::File => "the file".into(),
        LostKind::Version => counted(file.versions, "version"),
    };
    [
        what,
        or_dash(file.size),
        opened.view.labels().dated_id(file.newest, &opened.clock),
        inventory.path(file.path).rooted(),
    ]
}
