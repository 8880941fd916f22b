//! Reading a listing as a stream, past the noise around its rows.

use std::io::Read;
use std::ops::Range;

use super::cells::{Layout, Separator};
use super::json;
use super::notation::{Notation, is_complaint, is_noise};
use super::pool::{self, BadRow, Pool, Row};
use super::values::{Name, Property};
use crate::error::{Place, ReadError, Result};
use crate::source::lines::Lines;
use crate::text;

const QUOTED_CELLS: usize = 300;

pub(super) fn read(reader: impl Read, notation: Notation) -> Result<Pool> {
    let (mut pool, mut lines, mut cells) = (Pool::default(), Lines::new(reader), Vec::new());
    let is_json = notation == Notation::Json;
    let mut layout = if let Notation::Headerless(layout) = notation {
        Some(layout)
    } else {
        None
    };
    loop {
        if is_json && let Some((number, document)) = lines.starting_with(b'{')? {
            json::read(document, number, &mut pool)?;
        }
        let Some((number, line)) = lines.next()? else {
            return Ok(pool);
        };
        if is_complaint(line) {
            pool.problems.add(
                None,
                format_args!(
                    "line {number}: zfs said: {}",
                    text::clip(line.trim(), QUOTED_CELLS)
                ),
            );
            continue;
        }
        let parsed = layout
            .as_ref()
            .map(|layout| parse(line, layout, &mut cells));
        // A dataset could be called NAME, but a second header is far more likely.
        let is_row = matches!(parsed, Some(Ok((name, _))) if !matches!(name, Name::Dataset(name) if may_be_no_row(name, line)));
        match parsed {
            _ if !is_row
                && !is_json
                && let Some(header) = Layout::of_header(line) =>
            {
                layout = Some(header)
            }
            Some(Ok((name, row))) if is_row || !is_noise(line) => pool
                .add(name, &row)
                .map_err(|limit| ReadError::at(Place::Line(number), limit))?,
            Some(Err(cause)) if !is_noise(line) => pool.problems.add(
                None,
                format_args!("line {number}: {cause}; the row is left out"),
            ),
            _ => {}
        }
    }
}

/// Whether a line that reads as the row of a dataset could be a header or a message instead.
fn may_be_no_row(name: &str, line: &str) -> bool {
    name.eq_ignore_ascii_case("name") || name == line.trim()
}

fn parse<'a>(
    line: &'a str,
    layout: &Layout,
    spans: &mut Vec<Range<usize>>,
) -> Result<(Name<'a>, Row<'a>), BadRow> {
    layout.split(line, spans);
    let cells = || {
        layout
            .columns
            .iter()
            .copied()
            .zip(spans.iter().map(|span| &line[span.clone()]))
    };
    let cell = |wanted| {
        cells()
            .find(|&(column, _)| column == wanted)
            .map(|(_, cell)| cell)
    };
    let key = cell(Property::Key).map(Property::of);
    // Without tabs, the value of a property that is not needed can pass for any number of cells.
    let is_excused = layout.separator != Separator::Tab
        && spans.len() >= 3
        && key.is_some_and(|key| !Property::WANTED.contains(&key));
    if spans.len() != layout.columns.len() && !is_excused {
        return Err(BadRow::Cells {
            found: spans.len(),
            expected: layout.columns.len(),
        });
    }
    if let Some(word) = cell(Property::Key)
        .filter(|word| word.is_empty() || !word.bytes().all(|byte| byte.is_ascii_graphic()))
    {
        return Err(BadRow::Property(text::clip(word, pool::QUOTED_CELLS)));
    }
    let (name, mut row) = (
        pool::name(cell(Property::Name).unwrap_or_default())?,
        Row::default(),
    );
    for (column, value) in cells().filter(|_| name != Name::Bookmark) {
        row.set(
            if column == Property::Value {
                key.unwrap_or(column)
            } else {
                column
            },
            value,
        )?;
    }
    Ok((name, row))
}
