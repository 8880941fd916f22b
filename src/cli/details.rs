//! The text around a command's figures: the title of a source, details and notes.

use std::io::{self, Write};

use crate::source::Location;
use crate::text;
use crate::view::{Detail, Note};

/// Writes the name of a source, with its format.
pub(super) fn write_title(
    location: &Location,
    format: &str,
    out: &mut impl Write,
) -> io::Result<()> {
    writeln!(out, "{} ({format})", text::visible(&location.label()))
}

/// Writes each detail on an indented text line, with the labels in a column.
pub(super) fn write(details: &[Detail], out: &mut impl Write) -> io::Result<()> {
    let width = details
        .iter()
        .map(|detail| text::width(&detail.label))
        .max()
        .unwrap_or(0);
    for detail in details {
        let label = text::fit(&detail.label, width);
        writeln!(out, "  {label}  {}", text::visible(&detail.text))?;
    }
    Ok(())
}

/// Writes each note as a sentence on a text line of its own.
pub(super) fn write_notes(notes: &[Note], out: &mut impl Write) -> io::Result<()> {
    for note in notes {
        writeln!(out, "{}", text::visible(&note.sentence()))?;
    }
    Ok(())
}
