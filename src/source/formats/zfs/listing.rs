//! Reading a listing as a stream, past the noise around its rows.

use std::io::Read;
use std::ops::Range;

use super::cells::{Layout, Separator};
use super::json;
use super::notation::{Notation, is_complaint, is_noise};
use super::pool::{self, BadRow, Pool, Row};
use super::values::{Name, Property};
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::source::toolkit::lines::Lines;
use crate::{parallel, text};

const BAD_ROWS: Limit = Limit::new(1_000_000, "rows that cannot be read");
const QUOTED_CELLS: usize = 300;
const LINES_PER_BATCH: usize = 8192;
const BYTES_PER_BATCH: usize = 2 << 20;
const LINES_PER_TASK: usize = 512;

type Parsed<'a> = Result<(Name<'a>, Row<'a>), BadRow>;

pub(super) fn read(reader: impl Read, notation: Notation) -> Result<Pool> {
    let (mut pool, mut lines) = (Pool::default(), Lines::new(reader));
    match notation {
        Notation::Json => read_documents(&mut lines, &mut pool),
        Notation::Headerless(layout) => read_rows(&mut lines, Some(layout), &mut pool),
        Notation::Table | Notation::Messages => read_rows(&mut lines, None, &mut pool),
    }?;
    Ok(pool)
}

fn read_documents(lines: &mut Lines<impl Read>, pool: &mut Pool) -> Result<()> {
    loop {
        if let Some((number, document)) = lines.starting_with(b'{')? {
            json::read(document, number, pool)?;
        }
        match lines.next()? {
            Some((number, line)) if is_complaint(line) => add_complaint(number, line, pool),
            Some(_) => {}
            None => return Ok(()),
        }
    }
}

fn add_complaint(number: u64, line: &str, pool: &mut Pool) {
    let words = text::clip(line.trim(), QUOTED_CELLS);
    pool.problems
        .add(None, format_args!("line {number}: zfs said: {words}"));
}

/// Its number, and where it lies in the text of its batch.
type Line = (u64, Range<usize>);

/// Lines that are parsed together, on all threads.
#[derive(Default)]
struct Batch {
    text: String,
    lines: Vec<Line>,
    is_last: bool,
}

impl Batch {
    fn refill(&mut self, lines: &mut Lines<impl Read>) -> Result<()> {
        self.text.clear();
        self.lines.clear();
        while self.lines.len() < LINES_PER_BATCH && self.text.len() < BYTES_PER_BATCH {
            let Some((number, line)) = lines.next()? else {
                self.is_last = true;
                break;
            };
            self.lines
                .push((number, self.text.len()..self.text.len() + line.len()));
            self.text.push_str(line);
        }
        Ok(())
    }

    fn parse(&self, lines: &[Line], layout: Option<&Layout>) -> Vec<Parsed<'_>> {
        let Some(layout) = layout else {
            return Vec::new();
        };
        let mut cells = Vec::new();
        lines
            .iter()
            .map(|(_, span)| parse(&self.text[span.clone()], layout, &mut cells))
            .collect()
    }

    /// `ahead` has the lines as parsed under `layout`, which holds up to the next header.
    fn add_to<'a>(
        &'a self,
        pool: &mut Pool,
        layout: &mut Option<Layout>,
        mut ahead: impl Iterator<Item = Parsed<'a>>,
    ) -> Result<()> {
        let mut cells = Vec::new();
        for (number, span) in &self.lines {
            let line = &self.text[span.clone()];
            let parsed = ahead
                .next()
                .or_else(|| Some(parse(line, layout.as_ref()?, &mut cells)));
            if let Some(header) = add_line(*number, line, parsed, pool)? {
                ahead.by_ref().for_each(drop);
                *layout = Some(header);
            }
        }
        Ok(())
    }
}

/// While other threads parse a batch, this one reads the next and gathers the rows.
fn read_rows(
    lines: &mut Lines<impl Read>,
    mut layout: Option<Layout>,
    pool: &mut Pool,
) -> Result<()> {
    let (mut batch, mut next) = (Batch::default(), Batch::default());
    loop {
        let (tasks, assumed) = (
            Vec::from_iter(batch.lines.chunks(LINES_PER_TASK)),
            layout.clone(),
        );
        parallel::stream(
            &tasks,
            |task| batch.parse(task, assumed.as_ref()),
            |parsed| {
                let refilled = if batch.is_last {
                    Ok(())
                } else {
                    next.refill(lines)
                };
                batch
                    .add_to(pool, &mut layout, parsed.flatten())
                    .and(refilled)
            },
        )?;
        if batch.is_last {
            return Ok(());
        }
        std::mem::swap(&mut batch, &mut next);
    }
}

/// Adds a row or a problem, or returns the layout that a header announces. Nothing is `parsed`
/// before the first header.
fn add_line(
    number: u64,
    line: &str,
    parsed: Option<Parsed>,
    pool: &mut Pool,
) -> Result<Option<Layout>> {
    let at_line = |limit| ReadError::at_line(number, limit);
    // A dataset could be called NAME, but a second header is far more likely.
    let is_row = matches!(parsed, Some(Ok((name, _))) if !matches!(name, Name::Dataset(name) if may_be_no_row(name, line)));
    match parsed {
        _ if is_complaint(line) => add_complaint(number, line, pool),
        _ if !is_row && let Some(header) = Layout::of_header(line) => return Ok(Some(header)),
        Some(Ok((name, row))) if is_row || !is_noise(line) => {
            pool.add(name, &row).map_err(at_line)?
        }
        Some(Err(cause)) if !is_noise(line) => pool.problems.add(
            None,
            format_args!("line {number}: {cause}; the row is left out"),
        ),
        _ => {}
    }
    BAD_ROWS.check(pool.problems.count()).map_err(at_line)?;
    Ok(None)
}

/// Whether a line that reads as the row of a dataset could be a header or a message instead.
fn may_be_no_row(name: &str, line: &str) -> bool {
    name.eq_ignore_ascii_case("name") || name == line.trim()
}

fn parse<'a>(line: &'a str, layout: &Layout, spans: &mut Vec<Range<usize>>) -> Parsed<'a> {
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
