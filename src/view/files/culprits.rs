//! The rows that the commands list of an inventory: all of them, or the few that matter.
//!
//! The culprit may lie twenty directories deep, and a screen has twenty rows. So a directory that only
//! *leads on*, to one entry that holds nearly all of it, gets no row. Of the others, the largest do:
//!
//! ```text
//! /                       100        /                       100
//!   home                   98          /home/me               98
//!     me                   98   ──>      /home/me/old.iso     70
//!       old.iso            70            /home/me/.cache      27
//!       .cache             27
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use super::inventory::Inventory;
use super::last_copies::LostCount;
use super::lost::{LostFile, LostKind};
use super::paths::PathId;
use crate::units::Total;

const MOST_ROWS: usize = 14;
const MOST_ROWS_IN_ONE: usize = 6;
/// A path that holds less than one in this many bytes is no culprit.
const SMALLEST_PART: u128 = 200;

/// A path, and how many of the listed paths lie above it.
#[derive(Clone, Copy)]
pub(crate) struct Listed {
    pub path: PathId,
    pub level: usize,
}

/// How much of the tree to list. `None` is no limit.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    pub depth: Option<usize>,
    /// For each directory.
    pub top: Option<usize>,
}

/// A row of the text of lost files.
#[derive(Clone, Copy)]
pub(crate) enum LostRow {
    File(LostFile),
    /// A directory that is lost whole.
    Directory(PathId, LostCount),
}

impl Inventory {
    /// Lists `starts` and what holds something below them, each directory before its entries.
    pub(crate) fn tree(&self, starts: &[PathId], extent: Extent) -> Vec<Listed> {
        let mut pending = Vec::new();
        for &path in starts.iter().rev() {
            if self.may_hold(path) {
                pending.push(Listed { path, level: 0 });
            }
        }
        let mut rows = Vec::new();
        while let Some(row) = pending.pop() {
            rows.push(row);
            if extent.depth.is_none_or(|depth| row.level < depth) {
                let level = row.level + 1;
                let largest = self
                    .holding(row.path)
                    .iter()
                    .take(extent.top.unwrap_or(usize::MAX));
                pending.extend(largest.rev().map(|&path| Listed { path, level }));
            }
        }
        rows
    }

    /// Lists the same paths as [`Self::tree`], those that hold most first.
    pub(crate) fn largest_first(&self, starts: &[PathId], extent: Extent) -> Vec<PathId> {
        let mut paths = Vec::from_iter(self.tree(starts, extent).iter().map(|row| row.path));
        // Among millions of paths, each look at a figure would miss the cache.
        paths.sort_by_cached_key(|&path| Reverse(self.rank_of(path)));
        paths
    }

    /// Lists about a screenful of the paths below `starts` that hold most, as a tree.
    pub(crate) fn culprits(&self, starts: &[PathId]) -> Vec<Listed> {
        let all: Total = starts.iter().map(|&path| self.held(path)).sum();
        // The largest path comes next. Of equal ones it is the one that was found first, and the
        // third part is the row that it would be listed under.
        let mut queue = BinaryHeap::new();
        for &path in starts {
            queue.push((self.held(path), Reverse(path), PathId::ALL_LINES));
        }
        let mut below: HashMap<PathId, Vec<PathId>> = HashMap::default();
        let mut count = 0;
        while let Some((held, Reverse(path), mut above)) = queue.pop()
            && count < MOST_ROWS
            && held.0 * SMALLEST_PART >= all.0.max(1)
        {
            if above == PathId::ALL_LINES || !self.only_leads_on(path) {
                let siblings = below.entry(above).or_default();
                if siblings.len() == MOST_ROWS_IN_ONE {
                    continue;
                }
                siblings.push(path);
                count += 1;
                above = path;
            }
            for &child in self.holding(path).iter().take(MOST_ROWS_IN_ONE) {
                queue.push((self.held(child), Reverse(child), above));
            }
        }
        in_preorder(&below)
    }

    /// Lists the few files at and below `starts` that may hold most besides what they are known to.
    pub(crate) fn suspects(&self, starts: &[PathId]) -> Vec<PathId> {
        let mut files = Vec::new();
        if !self.has_upper_bounds() {
            return files;
        }
        for Listed { path, .. } in self.tree(starts, Extent::default()) {
            if self.holding(path).is_empty() && self.held_at_most(path).is_some() {
                files.push(path);
            }
        }
        files.sort_by_key(|&path| Reverse(self.rank_of(path).1));
        files.truncate(MOST_ROWS_IN_ONE);
        files
    }

    /// Whether one entry has nine tenths of what a directory holds, and no other has a tenth.
    fn only_leads_on(&self, dir: PathId) -> bool {
        let held = self.held(dir).0;
        let mut parts = self.holding(dir).iter().map(|&path| self.held(path).0);
        let largest = parts.next().unwrap_or(0);
        let second = parts.next().unwrap_or(0);
        10 * largest >= 9 * held && 10 * second < held
    }

    /// Follows directories that have a single entry, and gives the first one that has more, or a file.
    pub(crate) fn first_fork(&self, mut dir: PathId) -> PathId {
        while let &[only] = self.children(dir)
            && !self.children(only).is_empty()
        {
            dir = only;
        }
        dir
    }

    /// Lists the lost files at and below `starts`: whole files before versions, the largest first.
    pub(crate) fn lost_files(&self, starts: &[PathId]) -> Vec<&LostFile> {
        let mut files: Vec<&LostFile> = Vec::new();
        let mut pending = Vec::from_iter(starts.iter().rev().copied());
        while let Some(path) = pending.pop() {
            files.extend(self.lost_file(path));
            pending.extend(self.children(path).iter().rev());
        }
        files.sort_by_cached_key(|file| (file.kind, Reverse(file.size)));
        files
    }

    /// Lists the same for one start, with one row for each directory of several files that is lost
    /// whole. If that is true of the start itself, its entries are listed, so that a person can look inside.
    pub(crate) fn lost_rows(&self, start: PathId) -> Vec<LostRow> {
        let unfolded = if self.is_lost_whole(start) {
            self.first_fork(start)
        } else {
            start
        };
        let mut rows = Vec::new();
        let mut pending = vec![start];
        while let Some(path) = pending.pop() {
            let count = self.lost_below(path);
            let losing = self.losing(path);
            if let Some(&file) = self.lost_file(path) {
                rows.push(LostRow::File(file));
            } else if losing.len() > 1 && self.is_lost_whole(path) && path != unfolded {
                rows.push(LostRow::Directory(path, count));
                continue;
            }
            pending.extend(losing.into_iter().rev());
        }
        rows.sort_by_key(|row| match *row {
            LostRow::File(file) => (file.kind, Reverse(file.size.map(Total::from))),
            LostRow::Directory(_, count) => (LostKind::File, Reverse(Some(count.file_bytes()))),
        });
        rows
    }
}

/// Lays out rows that are given by the row that each lies under.
fn in_preorder(below: &HashMap<PathId, Vec<PathId>>) -> Vec<Listed> {
    let mut rows = Vec::new();
    let mut pending = vec![(PathId::ALL_LINES, 0)];
    while let Some((path, depth)) = pending.pop() {
        if depth > 0 {
            rows.push(Listed {
                path,
                level: depth - 1,
            });
        }
        for &child in below.get(&path).into_iter().flatten().rev() {
            pending.push((child, depth + 1));
        }
    }
    rows
}
