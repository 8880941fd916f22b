//! `snaptree show`.

use std::io::{self, Write};

use serde::Serialize;

use super::json::{self, Plain, Record};
use super::{Failure, Opened, Outcome, Status, args, summary};
use crate::forest::{Header, Ix};
use crate::text;
use crate::view::{describe, show_value};

/// Text shows this many raw bytes of a field; JSON has them all.
const RAW_BYTES_SHOWN: usize = 8;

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
            summary::write_details(&describe(view, &opened.schedule(), ix, clock), out)?;
        }
        None => summary::write_title(opened, out)?,
    }
    for section in header {
        writeln!(out, "\n{}", text::visible(&section.title))?;
        let rows = section.fields.iter().map(|field| {
            let (offset, raw) =
                section
                    .raw(field)
                    .map_or_else(Default::default, |(offset, bytes)| {
                        let shown = text::hex(&bytes[..bytes.len().min(RAW_BYTES_SHOWN)], " ");
                        (
                            format!("{offset:#06x}"),
                            if bytes.len() > RAW_BYTES_SHOWN {
                                shown + " ..."
                            } else {
                                shown
                            },
                        )
                    });
            (
                [text::visible(&field.name).into_owned(), offset, raw],
                show_value(&field.value, clock),
            )
        });
        let rows: Vec<_> = rows.collect();
        let widths = [0, 1, 2].map(|column| {
            rows.iter()
                .map(|(cells, _)| text::width(&cells[column]))
                .max()
                .unwrap_or(0)
        });
        for (cells, value) in rows {
            let cells = cells.iter().zip(widths).filter(|&(_, width)| width > 0);
            let start: String = cells
                .map(|(cell, width)| text::fit(cell, width + 2))
                .collect();
            writeln!(
                out,
                "{}",
                format!("  {start}{}", text::visible(&value)).trim_end()
            )?;
        }
    }
    Ok(())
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
