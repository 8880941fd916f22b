//! `snaptree show`.

use std::io::{self, Write};

use serde::Serialize;

use super::json::{self, Plain, Record};
use super::opened::Opened;
use super::outcome::{Failure, Outcome, Status};
use super::{args, details};
use crate::forest::{self, Header, Ix, Section};
use crate::text;
use crate::units::Clock;
use crate::view::{describe, show_value};

/// Text shows this many raw bytes of a field; JSON has them all.
const RAW_BYTES_SHOWN: usize = 8;

/// Prints the header of an object, or without an id the source's own.
pub(super) fn print(opened: &Opened, args: &args::Show, out: &mut impl Write) -> Outcome {
    let forest = &opened.view.forest;
    let headers = forest.capabilities.headers.as_ref();
    let headers = headers.ok_or(Failure::Unsupported {
        format: opened.format,
        what: "headers",
    })?;
    let object = args.id.as_deref().map(|id| forest.lookup(id)).transpose()?;
    let header = match object {
        Some(ix) => headers.of_object(forest, ix)?,
        None => headers.of_source()?,
    };
    if args.json {
        as_json(opened, object, &header, out)?;
    } else {
        as_text(opened, object, &header, out)?;
    }
    Ok(Status::Clean)
}

fn as_text(
    opened: &Opened,
    object: Option<Ix>,
    header: &Header,
    out: &mut impl Write,
) -> io::Result<()> {
    let Opened { view, clock, .. } = opened;
    match object {
        Some(ix) => {
            writeln!(out, "{}", text::visible(&view.labels().heading(ix)))?;
            details::write(&describe(view, &opened.schedule(), ix, clock), out)?;
        }
        None => details::write_title(&opened.location, opened.format, out)?,
    }
    for section in header {
        write_section(section, clock, out)?;
    }
    Ok(())
}

/// Writes a section's title and a row for each field. A column that is empty throughout is left out.
fn write_section(section: &Section, clock: &Clock, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "\n{}", text::visible(&section.title))?;
    let rows = Vec::from_iter(
        section
            .fields
            .iter()
            .map(|field| leading_cells(section, field)),
    );
    let mut widths = [0; 3];
    for cells in &rows {
        for (width, cell) in widths.iter_mut().zip(cells) {
            *width = text::width(cell).max(*width);
        }
    }
    for (cells, field) in rows.iter().zip(&section.fields) {
        let mut row = String::from("  ");
        for (cell, width) in cells.iter().zip(widths) {
            if width > 0 {
                row += &text::fit(cell, width + 2);
            }
        }
        row += &text::visible(&show_value(&field.value, clock));
        writeln!(out, "{}", row.trim_end())?;
    }
    Ok(())
}

/// The cells before a field's value: its name, its offset in the file and its first raw bytes.
fn leading_cells(section: &Section, field: &forest::Field) -> [String; 3] {
    let name = text::visible(&field.name).into_owned();
    let Some((offset, bytes)) = section.raw(field) else {
        return [name, String::new(), String::new()];
    };
    let mut raw = text::hex(&bytes[..bytes.len().min(RAW_BYTES_SHOWN)], " ");
    if bytes.len() > RAW_BYTES_SHOWN {
        raw += " ...";
    }
    [name, format!("{offset:#06x}"), raw]
}

#[derive(Serialize)]
struct Shown<'a> {
    format: &'a str,
    object: Option<Record<&'a str>>,
    fields: Vec<Field<'a>>,
}

#[derive(Serialize)]
struct Field<'a> {
    section: &'a str,
    name: &'a str,
    value: Plain<'a>,
    text: String,
    offset: Option<u64>,
    raw: Option<String>,
}

fn as_json(
    opened: &Opened,
    object: Option<Ix>,
    header: &Header,
    out: &mut impl Write,
) -> io::Result<()> {
    let fields = header.iter().flat_map(|section| {
        section.fields.iter().map(|field| Field {
            section: &section.title,
            name: field.name.trim_start(),
            value: Plain(&field.value),
            text: show_value(&field.value, &opened.clock),
            offset: section.raw(field).map(|(offset, _)| offset),
            raw: section.raw(field).map(|(_, bytes)| text::hex(bytes, "")),
        })
    });
    let object = object.map(|ix| json::record(&opened.view, ix, |text| text));
    json::write(
        out,
        &Shown {
            format: opened.format,
            object,
            fields: fields.collect(),
        },
    )
}
