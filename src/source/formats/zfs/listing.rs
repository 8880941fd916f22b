//! Reading a listing as a stream, past the noise around its rows.

use std::io::Read;
use std::ops::Range;

use super::cells::{Layout, Separator};
use super::json;
use super::notation::Notation;
use super::paste::{self, Invocation, is_complaint, is_noise};
use super::pool::Pool;
use super::row::{Parsed, parse};
use super::values::Name;
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::source::toolkit::lines::Lines;
use crate::{parallel, text};

const BAD_ROWS: Limit = Limit::new(1_000_000, "rows that cannot be read");
const MOST_UNDECIDED: usize = 100;
const QUOTED_CELLS: usize = 300;
const LINES_PER_BATCH: usize = 8192;
const BYTES_PER_BATCH: usize = 2 << 20;
const LINES_PER_TASK: usize = 512;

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
            let line = paste::without_markup(line);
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

    /// `ahead` has the lines as parsed under the layout of `table`, which holds up to the next header.
    fn add_to<'a>(
        &'a self,
        pool: &mut Pool,
        table: &mut Table,
        mut ahead: impl Iterator<Item = Parsed<'a>>,
    ) -> Result<()> {
        let mut cells = Vec::new();
        for (number, span) in &self.lines {
            let line = &self.text[span.clone()];
            let parsed = ahead
                .next()
                .or_else(|| Some(parse(line, table.layout.as_ref()?, &mut cells)));
            if table.add_line(*number, line, parsed, pool)? {
                ahead.by_ref().for_each(drop);
            }
        }
        Ok(())
    }
}

/// While other threads parse a batch, this one reads the next and gathers the rows.
fn read_rows(lines: &mut Lines<impl Read>, layout: Option<Layout>, pool: &mut Pool) -> Result<()> {
    let mut table = Table {
        is_given: layout.is_some(),
        layout,
        undecided: None,
    };
    let (mut batch, mut next) = (Batch::default(), Batch::default());
    loop {
        let (tasks, assumed) = (
            Vec::from_iter(batch.lines.chunks(LINES_PER_TASK)),
            table.layout.clone(),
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
                    .add_to(pool, &mut table, parsed.flatten())
                    .and(refilled)
            },
        )?;
        if batch.is_last {
            table.decide(pool);
            return Ok(());
        }
        std::mem::swap(&mut batch, &mut next);
    }
}

/// The columns in force, and where they come from.
struct Table {
    /// `None` above the first header.
    layout: Option<Layout>,
    /// Whether `layout` was given or guessed for the whole listing.
    is_given: bool,
    /// The problems since a command, as long as no row has come. If a header follows, they were
    /// only text above it.
    undecided: Option<Vec<String>>,
}

impl Table {
    /// Adds a row or a problem, and returns whether the layout has changed. Nothing is `parsed`
    /// while there is no layout.
    fn add_line(
        &mut self,
        number: u64,
        line: &str,
        parsed: Option<Parsed>,
        pool: &mut Pool,
    ) -> Result<bool> {
        let at_line = |limit| ReadError::at_line(number, limit);
        // A dataset could be called NAME, but a second header is far more likely.
        let is_row = matches!(parsed, Some(Ok((name, _))) if !matches!(name, Name::Dataset(name) if may_be_no_row(name, line)));
        match parsed {
            _ if is_complaint(line) => add_complaint(number, line, pool),
            _ if !is_row && let Some(header) = Layout::of_header(line) => {
                *self = Self {
                    layout: Some(header),
                    is_given: false,
                    undecided: None,
                };
                return Ok(true);
            }
            _ if !is_row && let Some(command) = Invocation::parse(line) => {
                return Ok(self.follow(command, pool));
            }
            Some(_) if !is_row && paste::is_elision(line) => {
                self.report(format!("line {number}: rows are left out here"), pool);
            }
            Some(Ok((name, row))) if is_row || !is_noise(line) => {
                self.decide(pool);
                pool.add(name, &row).map_err(at_line)?;
            }
            Some(Err(cause)) if !is_noise(line) => {
                self.report(format!("line {number}: {cause}; the row is left out"), pool)
            }
            _ => {}
        }
        BAD_ROWS.check(pool.problems.count()).map_err(at_line)?;
        Ok(false)
    }

    /// Rows after a command have its columns, and never those of an earlier table.
    fn follow(&mut self, command: Invocation, pool: &mut Pool) -> bool {
        let is_first = pool.datasets.is_empty();
        if self.is_given && (is_first || !command.is_explicit) {
            return false;
        }
        self.decide(pool);
        let separator = if command.columns.len() == 1 {
            Separator::Tab
        } else {
            Separator::TwoSpaces
        };
        *self = Self {
            layout: Some(Layout::headerless(command.columns, separator)),
            is_given: false,
            undecided: Some(Vec::new()),
        };
        true
    }

    fn report(&mut self, problem: String, pool: &mut Pool) {
        match &mut self.undecided {
            Some(held_back) if held_back.len() < MOST_UNDECIDED => held_back.push(problem),
            _ => {
                self.decide(pool);
                pool.problems.add(None, problem);
            }
        }
    }

    fn decide(&mut self, pool: &mut Pool) {
        for problem in self.undecided.take().unwrap_or_default() {
            pool.problems.add(None, problem);
        }
    }
}

/// Whether a line that reads as the row of a dataset could be a header or a message instead.
fn may_be_no_row(name: &str, line: &str) -> bool {
    name.eq_ignore_ascii_case("name") || name == line.trim()
}
