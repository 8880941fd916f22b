//! Reading a listing as a stream, past the noise around its rows.

use std::io::Read;

use super::cells::{Layout, Separator};
use super::json;
use super::notation::Notation;
use super::paste::{Invocation, is_complaint, is_noise};
use super::pool::Pool;
use super::row::{Parsed, parse};
use super::values::Name;
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::source::toolkit::lines::{Block, Lines, is_elision, without_markup};
use crate::{parallel, text};

const BAD_ROWS: Limit = Limit::new(1_000_000, "rows that cannot be read");
const MOST_UNDECIDED: usize = 100;
const QUOTED_CELLS: usize = 300;
/// In a listing that is sorted by time, a shorter block would have only a row or two of each dataset.
const BLOCK_LEN: usize = 1 << 20;
const BLOCKS_PER_BATCH: usize = 8;
const FIRST_BLOCK_LEN: usize = 16 << 10;

pub(super) fn read(reader: impl Read, notation: Notation) -> Result<Pool> {
    let (mut pool, mut lines) = (Pool::default(), Lines::new(reader));
    match notation {
        Notation::Json => read_documents(&mut lines, &mut pool),
        Notation::Headerless(layout) => read_rows(&mut lines, Some(layout), BLOCK_LEN, &mut pool),
        Notation::Table | Notation::Messages => read_rows(&mut lines, None, BLOCK_LEN, &mut pool),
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

/// While other threads gather the rows of a batch, a block each, this one reads the next batch. They
/// take it that the columns stay as they are. A block for which that is wrong is read again here.
fn read_rows(
    lines: &mut Lines<impl Read>,
    layout: Option<Layout>,
    block_len: usize,
    pool: &mut Pool,
) -> Result<()> {
    let mut table = Table {
        is_given: layout.is_some(),
        layout,
        undecided: None,
        has_rows: false,
    };
    let mut batch = Vec::new();
    let mut next = Vec::new();
    // The header is as good as always in the first block.
    refill(&mut batch, lines, 1, FIRST_BLOCK_LEN)?;
    while !batch.is_empty() {
        let assumed = table.clone();
        let ahead = |block: &Block| {
            assumed.has_rows.then(|| {
                let mut table = assumed.clone();
                let mut part = Pool::default();
                table.add_block(block, &mut part).map(|()| (table, part))
            })
        };
        parallel::stream(&batch, ahead, |parts| {
            let refilled = refill(&mut next, lines, BLOCKS_PER_BATCH, block_len);
            for (block, part) in batch.iter().zip(parts) {
                let Some(part) = part.filter(|_| table == assumed) else {
                    table.add_block(block, pool)?;
                    continue;
                };
                let rows;
                (table, rows) = part?;
                let checked = pool.append(rows).and(BAD_ROWS.check(pool.problems.count()));
                checked.map_err(|limit| ReadError::at_line(block.first_line, limit))?;
            }
            refilled
        })?;
        std::mem::swap(&mut batch, &mut next);
    }
    table.decide(pool);
    Ok(())
}

fn refill(
    batch: &mut Vec<Block>,
    lines: &mut Lines<impl Read>,
    blocks: usize,
    len: usize,
) -> Result<()> {
    batch.resize_with(blocks, Block::default);
    for filled in 0..blocks {
        if !lines.next_block(&mut batch[filled], len)? {
            batch.truncate(filled);
            break;
        }
    }
    Ok(())
}

/// The columns in force, and where they come from.
#[derive(Clone, PartialEq)]
struct Table {
    /// `None` above the first header.
    layout: Option<Layout>,
    /// Whether `layout` was given or guessed for the whole listing.
    is_given: bool,
    /// The problems since a command, as long as no row has come. If a header follows, they were
    /// only text above it.
    undecided: Option<Vec<String>>,
    has_rows: bool,
}

impl Table {
    fn add_block(&mut self, block: &Block, pool: &mut Pool) -> Result<()> {
        let mut cells = Vec::new();
        block.try_each(|number, line| {
            let line = without_markup(line);
            let parsed = self
                .layout
                .as_ref()
                .map(|layout| parse(line, layout, &mut cells));
            self.add_line(number, line, &parsed, pool)
        })
    }

    /// Adds a row or a problem. Nothing is `parsed` while there is no layout.
    fn add_line(
        &mut self,
        number: u64,
        line: &str,
        parsed: &Option<Parsed>,
        pool: &mut Pool,
    ) -> Result<()> {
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
                    has_rows: self.has_rows,
                };
            }
            _ if !is_row && let Some(command) = Invocation::parse(line) => {
                self.follow(command, pool);
            }
            Some(_) if !is_row && is_elision(line) => {
                self.report(format!("line {number}: rows are left out here"), pool);
            }
            Some(Ok((name, row))) if is_row || !is_noise(line) => {
                self.decide(pool);
                pool.add(*name, row).map_err(at_line)?;
                self.has_rows |= !pool.datasets.is_empty();
            }
            Some(Err(cause)) if !is_noise(line) => {
                self.report(format!("line {number}: {cause}; the row is left out"), pool)
            }
            _ => {}
        }
        BAD_ROWS.check(pool.problems.count()).map_err(at_line)
    }

    /// Rows after a command have its columns, and never those of an earlier table.
    fn follow(&mut self, command: Invocation, pool: &mut Pool) {
        if self.is_given && !(self.has_rows && command.is_explicit) {
            return;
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
            has_rows: self.has_rows,
        };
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

#[test]
fn blocks_that_are_gathered_apart_give_what_one_pass_does() {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut text = "NAME  USED  USERREFS\n".to_owned();
    for _ in 0..120_000 {
        let name = format!(
            "tank/set{}@a-snapshot-with-a-long-name-{}",
            rng.u8(..5),
            rng.u16(..9000)
        );
        text += &match rng.u32(..40_000) {
            0 => "NAME  REFER  USERREFS\n".into(),
            1 => "NAME  USED  USERREFS\n".into(),
            2..9 => format!("{name}  nonsense  0\n"),
            9..99 => format!("tank/set{}  {}  -\n", rng.u8(..9), rng.u32(..)),
            other => format!("{name}  {}  {}\n", rng.u32(..), u8::from(other < 200)),
        };
    }
    let mut whole = Pool::default();
    let mut table = Table {
        layout: None,
        is_given: false,
        undecided: None,
        has_rows: false,
    };
    let mut lines = Lines::new(text.as_bytes());
    let mut block = Block::default();
    while lines.next_block(&mut block, 1000).unwrap() {
        table.add_block(&block, &mut whole).unwrap();
    }
    let mut apart = Pool::default();
    read_rows(&mut Lines::new(text.as_bytes()), None, 20_000, &mut apart).unwrap();
    let [apart, whole] = [apart, whole].map(|pool| super::build::forest(pool, true));
    assert!(
        apart
            .indices()
            .map(|ix| (apart.id(ix), apart[ix]))
            .eq(whole.indices().map(|ix| (whole.id(ix), whole[ix])))
    );
    assert_eq!(
        (&apart.obstacles, apart.problems.all()),
        (&whole.obstacles, whole.problems.all())
    );
    assert!(whole.obstacles.len() > 100 && whole.problems.count() > 10);
}
