//! Every entry that differs between two trees, found on demand.
//!
//! It is a depth-first walk over both trees at once, which enters only the directories that differ.
//! If `/etc` has the same handle in both snapshots and `/home` has not, `/etc` is never read.
//!
//! Many paths can lead to one directory, so the pairs of the latest ones are cached. An entry that
//! cannot be read is an item of the walk, which then goes on; a limit is its last item.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use foldhash::HashMap;

use super::compare::{self, Comparison};
use super::pair::{Pair, Sides};
use super::path::EntryPath;
use crate::error::ReadError;
use crate::forest::{Dir, LeftOut};
use crate::limit::{Budget, Limit};
use crate::text::from_bytes;

const DEPTH: Limit = Limit::new(1000, "levels of directories");
/// A few kilobytes of directories that share subdirectories can spell out billions of paths.
const ENTRIES: Limit = Limit::new(10_000_000, "entries in a listing");
/// A long path or value counts as one more entry for each this many bytes.
const BYTES_PER_ENTRY: usize = 256;
/// Reading a directory costs as much as listing this many entries, and a quarter of its own.
const ENTRIES_PER_READ: usize = 10;
const CACHED_ENTRIES: usize = 200_000;

/// An entry, and the directory that it is in.
#[derive(Clone)]
pub(crate) struct Visit {
    dir: EntryPath,
    pairs: Arc<[Pair]>,
    index: usize,
}

impl Visit {
    pub(crate) fn pair(&self) -> &Pair {
        &self.pairs[self.index]
    }

    /// Gives the path of the entry. For a key, it is the path that the key is set on.
    pub(crate) fn path(&self) -> EntryPath {
        let item = self.pair().item();
        match (item.is_key(), self.dir.is_top()) {
            (false, _) => self.dir.join(&item.name),
            (true, false) => self.dir.clone(),
            (true, true) => self.dir.join(b""),
        }
    }

    /// Gives the path that has a history: that of the entry, or the one that a key is set on.
    pub(crate) fn owner(&self) -> EntryPath {
        match self.key() {
            Some(_) => self.dir.clone(),
            None => self.path(),
        }
    }

    /// Gives the name of a key, and `None` for a file or a directory.
    pub(crate) fn key(&self) -> Option<&[u8]> {
        let item = self.pair().item();
        if item.is_key() {
            Some(&item.name)
        } else {
            None
        }
    }

    /// Whether two visits, perhaps of different loads, are of the same entry.
    pub(crate) fn is_same_entry(&self, other: &Self) -> bool {
        self.dir == other.dir && self.pair().item().order() == other.pair().item().order()
    }

    /// Spells the path, the key and the suffix in one line.
    pub(crate) fn words(&self) -> String {
        let suffix = self.pair().suffix();
        match self.key() {
            Some(key) => format!("{}  {}{suffix}", self.path(), from_bytes(key)),
            None => format!("{}{suffix}", self.path()),
        }
    }
}

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum WalkError {
    /// The walk can go on around it.
    #[error("cannot read the directory {0}/: {1}")]
    Unreadable(EntryPath, Arc<ReadError>),
    #[error("nothing is at the path {0}")]
    NoSuchPath(String),
    #[error(transparent)]
    Limit(#[from] Limit),
}

impl WalkError {
    /// Whether something is wrong with the source. A partial copy lacks directories on purpose.
    pub(crate) fn is_damage(&self) -> bool {
        matches!(self, Self::Unreadable(_, cause) if !cause.is::<LeftOut>())
    }
}

/// Whether a walk gives directories too, or shows them only through what is in them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Directories {
    Given,
    Hidden,
}

/// What reading two directories has given: the pairs that differ, or why there are none.
type Outcome = Result<Arc<[Pair]>, Arc<ReadError>>;

/// An iterator over the entries that differ, in the order of their paths.
pub(crate) struct Walk {
    comparison: Comparison,
    directories: Directories,
    /// The next entry of each directory on the way down.
    pending: Vec<Visit>,
    /// A directory that has just been visited, and is entered before anything else.
    entering: Option<Visit>,
    cache: HashMap<Sides<Dir>, Outcome>,
    /// The weight of all entries in the cache.
    cached: usize,
    budget: Budget,
}

impl Comparison {
    /// Walks the changed files and keys. Directories show only through what is in them.
    pub(crate) fn changes(&self) -> Result<Walk, WalkError> {
        self.walk_from_the_top(Directories::Hidden)
    }

    /// Walks the changes and each directory that is looked into, so that a long search gives signs
    /// of life.
    pub(crate) fn changes_and_directories(&self) -> Result<Walk, WalkError> {
        self.walk_from_the_top(Directories::Given)
    }

    fn walk_from_the_top(&self, directories: Directories) -> Result<Walk, WalkError> {
        let mut walk = Walk::new(self, directories);
        if self.roots.old != self.roots.new {
            walk.enter(self.roots, EntryPath::default())?;
        }
        Ok(walk)
    }

    /// Walks everything in the newer tree below a typed path, or the one file that the path names.
    pub(crate) fn listing(&self, typed: &[u8]) -> Result<Walk, WalkError> {
        let directories = if self.contents.lists_directories() {
            Directories::Given
        } else {
            Directories::Hidden
        };
        let mut walk = Walk::new(self, directories);
        let mut dir = self.roots.new;
        let mut path = EntryPath::default();
        for name in EntryPath::names_in(typed) {
            let found = match dir {
                Some(dir) => compare::find(&*self.contents, dir, name)
                    .map_err(|error| WalkError::Unreadable(path.clone(), error.into()))?,
                None => None,
            };
            let item = found.ok_or_else(|| WalkError::NoSuchPath(from_bytes(typed).into()))?;
            dir = item.dir();
            if dir.is_some() {
                path = path.join(&item.name);
            } else {
                walk.pending.push(Visit {
                    dir: path.clone(),
                    pairs: [Pair::New(item)].into(),
                    index: 0,
                });
            }
        }
        if dir.is_some() {
            walk.enter(
                Sides {
                    old: None,
                    new: dir,
                },
                path,
            )?;
        }
        Ok(walk)
    }
}

impl Walk {
    fn new(comparison: &Comparison, directories: Directories) -> Self {
        Self {
            comparison: comparison.clone(),
            directories,
            pending: Vec::new(),
            entering: None,
            cache: HashMap::default(),
            cached: 0,
            budget: budget_for(comparison),
        }
    }

    /// Fills the cache with what comes next, and fails if that already leads past a limit. Trees
    /// that multiply are small, so a command that calls this refuses them before it prints anything.
    /// The walk stays where it is, and reads none of those directories again.
    pub(crate) fn read_ahead(&mut self) -> Result<(), WalkError> {
        let pending = self.pending.clone();
        let entering = self.entering.clone();
        while self.cached <= CACHED_ENTRIES {
            match self.step() {
                Ok(None) => break,
                Err(error @ WalkError::Limit(_)) => return Err(error),
                Ok(Some(_)) | Err(_) => {}
            }
        }
        self.pending = pending;
        self.entering = entering;
        self.budget = budget_for(&self.comparison);
        Ok(())
    }

    fn enter(&mut self, dirs: Sides<Dir>, path: EntryPath) -> Result<(), WalkError> {
        DEPTH.check(self.pending.len())?;
        let outcome = match self.cache.get(&dirs) {
            Some(outcome) => outcome.clone(),
            None => self.read(dirs)?,
        };
        match outcome {
            Ok(pairs) => self.pending.push(Visit {
                dir: path,
                pairs,
                index: 0,
            }),
            Err(error) => {
                // Its message is as long as an entry, and there may be billions of paths to it.
                self.budget.spend(ENTRIES_PER_READ)?;
                return Err(WalkError::Unreadable(path, error));
            }
        }
        Ok(())
    }

    /// Reads two directories into the cache, which starts afresh once it is full.
    fn read(&mut self, dirs: Sides<Dir>) -> Result<Outcome, Limit> {
        if self.cached > CACHED_ENTRIES {
            self.cache = HashMap::default();
            self.cached = 0;
        }
        let outcome = match self.comparison.pairs(dirs) {
            Ok(mut pairs) => {
                self.budget.spend(ENTRIES_PER_READ + pairs.len() / 4)?;
                pairs.retain(|pair| pair.change().is_some());
                self.cached += pairs.iter().map(|pair| weight(pair, 0)).sum::<usize>();
                Ok(pairs.into())
            }
            Err(error) => Err(error.into()),
        };
        self.cached += 1;
        self.cache.insert(dirs, outcome.clone());
        Ok(outcome)
    }

    /// Goes to the next entry that differs, whether or not it is a directory.
    fn step(&mut self) -> Result<Option<Visit>, WalkError> {
        if let Some(dir) = self.entering.take() {
            self.enter(dir.pair().dirs(), dir.path())?;
        }
        while let Some(deepest) = self.pending.last_mut() {
            if deepest.index == deepest.pairs.len() {
                self.pending.pop();
                continue;
            }
            let visit = deepest.clone();
            deepest.index += 1;
            self.budget.spend(weight(visit.pair(), visit.dir.len()))?;
            if visit.pair().is_directory() {
                self.entering = Some(visit.clone());
            }
            return Ok(Some(visit));
        }
        Ok(None)
    }
}

/// A walk through directories that cannot repeat is as long as the source is large, and has no limit.
fn budget_for(comparison: &Comparison) -> Budget {
    let mut budget = Budget::new(ENTRIES);
    if !comparison.contents.shares_directories() {
        budget.grant(u64::MAX);
    }
    budget
}

/// Tells how many entries a pair counts as, in a directory whose path has `path_len` bytes.
fn weight(pair: &Pair, path_len: usize) -> usize {
    let item = pair.item();
    let mut bytes = path_len + item.name.len();
    if item.is_key()
        && let Some(value) = item.size
    {
        bytes += value.get() as usize;
    }
    1 + bytes / BYTES_PER_ENTRY
}

impl Iterator for Walk {
    type Item = Result<Visit, WalkError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.step() {
                Ok(Some(visit))
                    if visit.pair().is_directory() && self.directories == Directories::Hidden => {}
                Err(error @ WalkError::Limit(_)) => {
                    self.pending.clear();
                    return Some(Err(error));
                }
                step => return step.transpose(),
            }
        }
    }
}
