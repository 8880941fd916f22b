//! Reading one line as a row.

use std::ops::Range;

use super::cells::{Layout, Separator};
use super::paste::Destruction;
use super::pool::{self, BadRow, Row};
use super::values::{Name, Property};
use crate::text;

pub(super) type Parsed<'a> = Result<(Name<'a>, Row<'a>), BadRow>;

/// `spans` is only room to work in.
pub(super) fn parse<'a>(
    line: &'a str,
    layout: &Layout,
    spans: &mut Vec<Range<usize>>,
) -> Parsed<'a> {
    match Destruction::parse(line) {
        Some(Destruction::Of(name)) => return Ok((name, Row::default())),
        Some(Destruction::Total) => return Ok((Name::Bookmark, Row::default())),
        None => {}
    }
    layout.split(line, spans);
    from_cells(line, layout, spans).or_else(|error| {
        let loosely = [Separator::Tab, Separator::TwoSpaces, Separator::Space]
            .into_iter()
            .find_map(|separator| {
                layout.split_loosely(line, separator, spans);
                let (name, row) = from_cells(line, layout, spans)
                    .ok()
                    .filter(|_| spans.len() == layout.columns.len())?;
                // The first words of a sentence are valid names too.
                let is_row = matches!(name, Name::Snapshot(..)) || row.has_figures();
                is_row.then_some((name, row))
            });
        loosely.ok_or(error)
    })
}

fn from_cells<'a>(line: &'a str, layout: &Layout, spans: &[Range<usize>]) -> Parsed<'a> {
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
        return Err(BadRow::Property(text::excerpt(word)));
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
