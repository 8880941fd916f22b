//! Reading a listing as a stream, past the noise around its rows.
//!
//! How a line is read depends on the last header or command above it, which is the state in
//! [`Table`]. That state hardly ever changes, so blocks of lines are parsed speculatively: other
//! threads each gather one block into a pool of its own, as if the state were still that at the start
//! of the batch. If the second of eight blocks brings a header with other columns, the first two
//! results are used, and the other six blocks are read again in order.

use std::io::Read;

use super::bad_line::{BadLine, Cause};
use super::cells::{Layout, Separator};
use super::json;
use super::notation::Notation;
use super::paste::{Invocation, is_complaint, is_noise};
use super::pool::Pool;
use super::row::{self, BadRow, Parsed, Row};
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
/// The first block is read alone. It as good as always has the header.
const FIRST_BLOCK_LEN: usize = 16 << 10;

/// Gathers the rows of a listing by dataset. A line that cannot be read becomes a problem.
pub(super) fn read(reader: impl Read, notation: Notation) -> Result<Pool> {
    let mut pool = Pool::default();
    let mut lines = Lines::new(reader);
    match notation {
        Notation::Json => read_documents(&mut lines, &mut pool)?,
        Notation::Headerless(layout) => read_rows(&mut lines, Some(layout), BLOCK_LEN, &mut pool)?,
        Notation::Table | Notation::Messages => read_rows(&mut lines, None, BLOCK_LEN, &mut pool)?,
    }
    Ok(pool)
}

/// Reads each JSON document that starts a line, and the complaints between the documents.
fn read_documents(lines: &mut Lines<impl Read>, pool: &mut Pool) -> Result<()> {
    loop {
        if let Some((number, document)) = lines.starting_with(b'{')? {
            json::read(document, number, pool)?;
        }
        let Some((number, line)) = lines.next()? else {
            return Ok(());
        };
        if is_complaint(line) {
            add_complaint(number, line, pool);
        }
    }
}

fn add_complaint(number: u64, line: &str, pool: &mut Pool) {
    let cause = Cause::Complaint(text::clip(line.trim(), QUOTED_CELLS));
    pool.add_bad_line(BadLine { number, cause });
}

/// Reads rows in batches. While other threads gather the blocks of a batch, this one reads the next.
fn read_rows(
    lines: &mut Lines<impl Read>,
    layout: Option<Layout>,
    block_len: usize,
    pool: &mut Pool,
) -> Result<()> {
    let mut table = Table::new(layout);
    let mut batch = Vec::new();
    let mut next_batch = Vec::new();
    refill(&mut batch, lines, 1, FIRST_BLOCK_LEN)?;
    while !batch.is_empty() {
        let assumed = table.clone();
        parallel::stream(
            &batch,
            |block| assumed.gather_ahead(block),
            |results| {
                // An error in this batch comes before one in reading the next.
                let refilled = refill(&mut next_batch, lines, BLOCKS_PER_BATCH, block_len);
                for (block, result) in batch.iter().zip(results) {
                    match result {
                        Some(part) if table == assumed => table.adopt(part?, block, pool)?,
                        _ => table.add_block(block, pool)?,
                    }
                }
                refilled
            },
        )?;
        std::mem::swap(&mut batch, &mut next_batch);
    }
    table.report_undecided(pool);
    Ok(())
}

/// Replaces the contents of `batch` by up to `blocks` further blocks, and reuses their buffers.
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

/// What a line of a listing turns out to be.
enum Meaning<'a> {
    Row(Name<'a>, &'a Row<'a>),
    BadRow(&'a BadRow),
    Header(Layout),
    Command(Invocation),
    Complaint,
    Elision,
    Noise,
}

impl<'a> Meaning<'a> {
    /// `parsed` is the line as a row, and `None` while no columns are known.
    fn of(line: &str, parsed: Option<&'a Parsed<'a>>) -> Self {
        if is_complaint(line) {
            return Self::Complaint;
        }
        if let Some(Ok((name, row))) = parsed
            && !may_be_no_row(*name, line)
        {
            return Self::Row(*name, row);
        }
        if let Some(layout) = Layout::of_header(line) {
            return Self::Header(layout);
        }
        if let Some(command) = Invocation::parse(line) {
            return Self::Command(command);
        }
        match parsed {
            None => Self::Noise,
            Some(_) if is_elision(line) => Self::Elision,
            Some(_) if is_noise(line) => Self::Noise,
            Some(Ok((name, row))) => Self::Row(*name, row),
            Some(Err(cause)) => Self::BadRow(cause),
        }
    }
}

/// Whether a line that reads as a row could be a header or a message instead. A dataset could be
/// called NAME, but a second header is far more likely.
fn may_be_no_row(name: Name, line: &str) -> bool {
    match name {
        Name::Dataset(name) => name.eq_ignore_ascii_case("name") || name == line.trim(),
        Name::Snapshot(..) | Name::Bookmark => false,
    }
}

/// One block that another thread has gathered.
struct Part {
    rows: Pool,
    /// The state after the last line of the block.
    table: Table,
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
    undecided: Option<Vec<BadLine>>,
    has_rows: bool,
}

impl Table {
    fn new(given: Option<Layout>) -> Self {
        Self {
            is_given: given.is_some(),
            layout: given,
            undecided: None,
            has_rows: false,
        }
    }

    /// Gathers a block as if this were the state above it. Before the first row, that state is too
    /// likely to change, and the result is `None`.
    fn gather_ahead(&self, block: &Block) -> Option<Result<Part>> {
        if !self.has_rows {
            return None;
        }
        let mut table = self.clone();
        let mut rows = Pool::default();
        let outcome = table.add_block(block, &mut rows);
        Some(outcome.map(|()| Part { rows, table }))
    }

    /// Takes over the rows and the state of a block that was gathered ahead.
    fn adopt(&mut self, part: Part, block: &Block, pool: &mut Pool) -> Result<()> {
        *self = part.table;
        pool.append(part.rows)
            .and_then(|()| BAD_ROWS.check(pool.problems.count()))
            .map_err(|limit| ReadError::at_line(block.first_line, limit))
    }

    fn add_block(&mut self, block: &Block, pool: &mut Pool) -> Result<()> {
        let mut cells = Vec::new();
        block.try_each(|number, line| {
            let line = without_markup(line);
            let layout = self.layout.as_ref();
            let parsed = layout.map(|layout| row::parse(line, layout, &mut cells));
            self.add_line(number, line, parsed.as_ref(), pool)
                .map_err(|limit| ReadError::at_line(number, limit))
        })
    }

    fn add_line(
        &mut self,
        number: u64,
        line: &str,
        parsed: Option<&Parsed>,
        pool: &mut Pool,
    ) -> Result<(), Limit> {
        match Meaning::of(line, parsed) {
            Meaning::Row(name, row) => {
                self.report_undecided(pool);
                pool.add(name, row)?;
                self.has_rows |= !pool.datasets.is_empty();
            }
            Meaning::BadRow(cause) => self.report(number, Cause::Row(cause.clone()), pool),
            Meaning::Header(layout) => {
                self.layout = Some(layout);
                self.is_given = false;
                self.undecided = None;
            }
            Meaning::Command(command) => self.follow(command, pool),
            Meaning::Complaint => add_complaint(number, line, pool),
            Meaning::Elision => self.report(number, Cause::Elision, pool),
            Meaning::Noise => {}
        }
        BAD_ROWS.check(pool.problems.count())
    }

    /// Rows after a command have its columns, and never those of an earlier table. A given layout
    /// yields only to a command that follows rows and names its columns.
    fn follow(&mut self, command: Invocation, pool: &mut Pool) {
        if self.is_given && !(self.has_rows && command.is_explicit) {
            return;
        }
        self.report_undecided(pool);
        self.layout = Some(Layout::headerless(command.columns, Separator::TwoSpaces));
        self.is_given = false;
        self.undecided = Some(Vec::new());
    }

    /// Adds a problem to the pool, or defers it while a header may yet follow.
    fn report(&mut self, number: u64, cause: Cause, pool: &mut Pool) {
        let line = BadLine { number, cause };
        if let Some(undecided) = &mut self.undecided
            && undecided.len() < MOST_UNDECIDED
        {
            undecided.push(line);
            return;
        }
        self.report_undecided(pool);
        pool.add_bad_line(line);
    }

    /// Adds the deferred problems to the pool, since no header has come to excuse them.
    fn report_undecided(&mut self, pool: &mut Pool) {
        let Some(undecided) = self.undecided.take() else {
            return;
        };
        for line in undecided {
            pool.add_bad_line(line);
        }
    }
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
    let mut table = Table::new(None);
    let mut lines = Lines::new(text.as_bytes());
    let mut block = Block::default();
    while lines.next_block(&mut block, 1000).unwrap() {
        table.add_block(&block, &mut whole).unwrap();
    }
    let mut apart = Pool::default();
    read_rows(&mut Lines::new(text.as_bytes()), None, 20_000, &mut apart).unwrap();
    let [apart, whole] = [apart, whole].map(super::build::forest);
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
