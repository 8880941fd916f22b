//! One directory as a browser shows it: largest first, with what has changed since the version before.

use std::cmp::Reverse;

use super::compare::Comparison;
use super::pair::{Change, Pair, Sides};
use super::path::EntryPath;
use crate::error::Result;
use crate::forest::Dir;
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
    /// The sum of the sizes that are known.
    pub total: Total,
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
        Ok(Folder {
            comparison,
            path,
            is_compared,
            removed: all - rows.len(),
            total: rows.iter().filter_map(|pair| pair.item().size).sum(),
            rows,
        })
    }
}

impl Folder {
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
        if self.is_compared { row.change() } else { None }
    }

    /// Gives a row's size as a part of the largest one's.
    pub(crate) fn share_of(&self, row: &Pair) -> Option<Ratio> {
        Ratio::new(row.item().size?, self.rows.first()?.item().size?)
    }
}
