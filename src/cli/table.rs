//! Rows of text in aligned columns.

use std::io::{self, Write};

use crate::text;

/// One very long name must not push the other cells of every row off the screen.
const WIDEST_ALIGNED: usize = 60;

#[derive(Clone, Copy)]
pub(super) enum Align {
    Left,
    Right,
}

/// The cell for a value, which is a dash if the value is unknown.
pub(super) fn or_dash(value: Option<impl ToString>) -> String {
    match value {
        Some(value) => value.to_string(),
        None => "-".into(),
    }
}

/// Writes a row of titles and then `rows`, with each column as wide as its widest cell.
pub(super) fn write<const N: usize>(
    columns: [(&str, Align); N],
    rows: impl Iterator<Item = [String; N]>,
    out: &mut impl Write,
) -> io::Result<()> {
    let titles = columns.map(|(title, _)| title.to_owned());
    let visible = rows.map(|row| row.map(|cell| text::visible(&cell).into_owned()));
    let rows: Vec<_> = [titles].into_iter().chain(visible).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        let widest = rows.iter().map(|row| text::width(&row[column])).max();
        widest.unwrap_or(0).min(WIDEST_ALIGNED)
    });
    for row in &rows {
        let mut line = String::new();
        for ((cell, width), (_, align)) in row.iter().zip(widths).zip(columns) {
            let padding = " ".repeat(width.saturating_sub(text::width(cell)));
            line.extend(match align {
                Align::Left => [cell, &*padding, "  "],
                Align::Right => [&*padding, cell, "  "],
            });
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}
