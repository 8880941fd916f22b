//! One directory as a browser shows it: largest first, with what has changed since the version before.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::compare::Comparison;
use super::pair::{Change, Pair, Sides};
use super::path::EntryPath;
use super::sizes::{DirectorySizes, Unmeasured};
use crate::error::Result;
use crate::forest::{Dir, Item};
use crate::units::{Ratio, Total};

/// A directory that can be read into a [`Folder`], on any thread.
pub(crate) struct Unread {
    comparison: Comparison,
    dirs: Sides<Dir>,
    path: EntryPath,
    /// Tells a directory that is new from one that has nothing to be compared with.
    is_compared: bool,
}

/// The entries that a directory has in the newer snapshot.
pub(crate) struct Folder {
    comparison: Comparison,
    pub path: EntryPath,
    /// Largest first.
    pub rows: Vec<Pair>,
    /// Whether the rows are paired with those of the version before.
    pub is_compared: bool,
    /// How many entries only that version had.
    pub removed: usize,
    /// The directories in which no change has been found so far, each with its older version. Only a format
    /// that shares no directories has any.
    undecided: HashMap<Dir, Dir>,
}

impl Comparison {
    /// Gives the top directory, to be read.
    pub(crate) fn top(&self) -> Unread {
        Unread {
            comparison: self.clone(),
            dirs: self.roots,
            path: EntryPath::default(),
            is_compared: self.roots.old.is_some(),
        }
    }
}

impl Unread {
    /// Reads the directory from the source. Damage to the older version does not hide the newer one.
    pub(crate) fn read(self) -> Result<Folder> {
        let Self {
            comparison,
            dirs,
            path,
            mut is_compared,
        } = self;
        let mut rows = match comparison.pairs(dirs) {
            Ok(rows) => rows,
            Err(_) => {
                is_compared = false;
                comparison.pairs(Sides { old: None, ..dirs })?
            }
        };
        let all = rows.len();
        rows.retain(|pair| !matches!(pair, Pair::Old(_)));
        rows.sort_by_key(|pair| Reverse(pair.item().size));
        let mut undecided = HashMap::default();
        if !comparison.contents.shares_directories() {
            for Sides { old, new } in rows.iter().map(Pair::dirs) {
                undecided.extend(new.zip(old));
            }
        }
        Ok(Folder {
            undecided,
            comparison,
            path,
            is_compared,
            removed: all - rows.len(),
            rows,
        })
    }
}

impl Folder {
    /// The size of all that is in it, unless that of a directory is unknown.
    pub(crate) fn total(&self) -> Option<Total> {
        let mut total = Total(0);
        for item in self.rows.iter().map(Pair::item) {
            match item.size {
                Some(size) => total += size,
                None if item.dir().is_some() => return None,
                None => {}
            }
        }
        Some(total)
    }

    /// Gives the directories in it whose sizes are unknown, if there are any, to be measured.
    pub(crate) fn unmeasured(&self) -> Option<Unmeasured> {
        let items = self.rows.iter().map(Pair::item);
        let dirs = Vec::from_iter(
            items
                .filter(|item| item.size.is_none())
                .filter_map(Item::dir),
        );
        if dirs.is_empty() {
            return None;
        }
        Some(Unmeasured {
            contents: self.comparison.contents.clone(),
            dirs,
            undecided: self.undecided.clone(),
        })
    }

    /// Gives its directories the sizes that were measured, and sorts the rows again.
    pub(crate) fn take_sizes(&mut self, sizes: &DirectorySizes) {
        self.undecided.retain(|dir, _| !sizes.changed.contains(dir));
        for pair in &mut self.rows {
            let (Pair::Old(item) | Pair::New(item) | Pair::Both(_, item)) = pair;
            if let Some(dir) = item.dir() {
                item.size = item.size.or(sizes.of(dir));
            }
        }
        self.rows.sort_by_key(|pair| Reverse(pair.item().size));
    }

    /// Gives the path that has a history: that of a row, or the one that a key is set on.
    pub(crate) fn owner_of(&self, row: &Pair) -> EntryPath {
        if row.item().is_key() {
            self.path.clone()
        } else {
            self.path_of(row)
        }
    }

    pub(crate) fn path_of(&self, row: &Pair) -> EntryPath {
        self.path.join(&row.item().name)
    }

    /// Gives the directory that a row is, to be read; `None` for a file.
    pub(crate) fn inside(&self, row: &Pair) -> Option<Unread> {
        if !row.is_directory() {
            return None;
        }
        Some(Unread {
            comparison: self.comparison.clone(),
            dirs: row.dirs(),
            path: self.path_of(row),
            is_compared: self.is_compared,
        })
    }

    /// Tells what has happened to a row. Without a version to compare with, nothing counts as new.
    pub(crate) fn change_of(&self, row: &Pair) -> Option<Change> {
        let is_undecided = row
            .item()
            .dir()
            .is_some_and(|dir| self.undecided.contains_key(&dir));
        if self.is_compared && !is_undecided {
            row.change()
        } else {
            None
        }
    }

    /// Gives a row's size as a part of the largest one's.
    pub(crate) fn share_of(&self, row: &Pair) -> Option<Ratio> {
        Ratio::new(row.item().size?, self.rows.first()?.item().size?)
    }
}
