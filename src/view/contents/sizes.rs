//! The sizes of directories, for a format that records only those of files.
//!
//! Each directory is read once, from the top down and on all threads. The sums are then made in the
//! opposite order, in which a directory comes after all that is in it. Where a format cannot tell which
//! directories have changed, that is found out here too.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::changed;
use crate::cancel::Cancel;
use crate::forest::{Contents, Dir, EntryType};
use crate::parallel;
use crate::units::{Bytes, Total};

const DIRECTORIES_AT_ONCE: usize = 64;

/// Directories that can be measured, on any thread.
pub(crate) struct Unmeasured {
    pub(super) contents: Arc<dyn Contents>,
    pub(super) dirs: Vec<Dir>,
    /// By the newer version of a directory: the older one, if only reading both tells whether they differ.
    pub(super) undecided: HashMap<Dir, Dir>,
}

/// The sizes of all regular files below each directory. One with damage below it has none.
#[derive(Default)]
pub(crate) struct DirectorySizes {
    sizes: HashMap<Dir, Bytes>,
    /// Those of the undecided directories, and of all below them, that differ from their older versions, or may.
    pub(super) changed: HashSet<Dir>,
}

impl DirectorySizes {
    pub(super) fn of(&self, dir: Dir) -> Option<Bytes> {
        self.sizes.get(&dir).copied()
    }
}

/// What one directory has in it.
struct Outline {
    dir: Dir,
    /// The sizes that it records itself.
    known: Total,
    unmeasured: Vec<Dir>,
}

impl Unmeasured {
    pub(crate) fn measure(self, cancel: &Cancel) -> DirectorySizes {
        let mut found = DirectorySizes::default();
        let mut outlines = Vec::new();
        let mut seen = HashSet::from_iter(self.dirs.iter().copied());
        let mut pending = self.dirs.clone();
        while !pending.is_empty() && !cancel.is_set() {
            let batch = pending.split_off(pending.len().saturating_sub(DIRECTORIES_AT_ONCE));
            for outline in parallel::map(&batch, |&dir| self.outline(dir))
                .into_iter()
                .flatten()
            {
                for &dir in &outline.unmeasured {
                    if seen.insert(dir) {
                        pending.push(dir);
                    }
                }
                if outline.unmeasured.is_empty() {
                    found.sizes.insert(outline.dir, outline.known.saturated());
                } else {
                    outlines.push(outline);
                }
            }
        }
        for outline in outlines.into_iter().rev() {
            let below: Option<Total> = outline.unmeasured.iter().map(|&dir| found.of(dir)).sum();
            if let Some(below) = below {
                found
                    .sizes
                    .insert(outline.dir, (outline.known + below).saturated());
            }
        }
        found.changed = changed::directories(&self.contents, &self.undecided, cancel);
        found
    }

    /// `None` if the directory, or the size of a file in it, cannot be read.
    fn outline(&self, dir: Dir) -> Option<Outline> {
        let mut outline = Outline {
            dir,
            known: Total(0),
            unmeasured: Vec::new(),
        };
        for item in self.contents.read(dir).ok()? {
            match (item.size, item.dir()) {
                (Some(size), _) => outline.known += size,
                (None, Some(inner)) => outline.unmeasured.push(inner),
                (None, None) if item.entry_type() == EntryType::Unknown => return None,
                (None, None) => {}
            }
        }
        Some(outline)
    }
}
