//! The limit on directories that lie under many paths.
//!
//! A few kilobytes of directories that share subdirectories can spell out billions of paths. Real
//! backups repeat directories too, but not without end. So each directory raises the limit when it is
//! first read, and is charged for every further path to it. That happens as soon as the path is seen,
//! and so long before it would be walked.

use foldhash::HashMap;

use crate::forest::{Dir, Item};
use crate::limit::{Budget, Limit};

const REPEATS: Limit = Limit::new(
    1_000_000,
    "entries in directories that repeat under many paths",
);
const REPEATS_PER_DIRECTORY: u64 = 100;
/// Reading a directory costs as much as this many of its entries.
const ENTRIES_PER_READ: u64 = 50;
/// A long name or a long list of data counts as one more entry for each this many bytes.
const BYTES_PER_ENTRY: usize = 256;

/// The work of reading a directory once, in entries.
#[derive(Clone, Copy)]
pub(super) struct Cost(u64);

impl Cost {
    pub(super) fn of(items: &[Item]) -> Self {
        let mut cost = ENTRIES_PER_READ;
        for item in items {
            cost += 1 + ((item.name.len() + item.version().len()) / BYTES_PER_ENTRY) as u64;
        }
        Self(cost)
    }
}

#[derive(Clone, Copy)]
enum Seen {
    /// This many paths to it are waiting to be walked.
    Unread(u64),
    Read(Cost),
}

pub(super) struct Repeats {
    budget: Budget,
    dirs: HashMap<Dir, Seen>,
}

impl Default for Repeats {
    fn default() -> Self {
        Self {
            budget: Budget::new(REPEATS),
            dirs: HashMap::default(),
        }
    }
}

impl Repeats {
    /// Starts another line. Many hosts may have the same directories.
    pub(super) fn start_line(&mut self) {
        self.dirs = HashMap::default();
    }

    /// Notes one more path to a directory.
    pub(super) fn expect(&mut self, dir: Dir) -> Result<(), Limit> {
        match self.dirs.entry(dir).or_insert(Seen::Unread(0)) {
            Seen::Unread(paths) => *paths += 1,
            Seen::Read(Cost(cost)) => self.budget.spend(*cost)?,
        }
        Ok(())
    }

    /// Notes that a directory has been read.
    pub(super) fn has_read(&mut self, dir: Dir, cost: Cost) -> Result<(), Limit> {
        if let Some(Seen::Unread(paths)) = self.dirs.insert(dir, Seen::Read(cost)) {
            self.budget.grant(cost.0 * REPEATS_PER_DIRECTORY);
            self.budget.spend(cost.0.saturating_mul(paths - 1))?;
        }
        Ok(())
    }

    /// Whether a directory is large and has been read before, or may turn out so. A batch takes
    /// only one of those, so that it cannot multiply what the source holds.
    pub(super) fn is_risky(&self, dir: Dir) -> bool {
        const LARGE: u64 = 10_000;
        match self.dirs.get(&dir) {
            Some(Seen::Unread(paths)) => *paths > 2,
            Some(Seen::Read(Cost(cost))) => *cost > LARGE,
            None => false,
        }
    }
}
