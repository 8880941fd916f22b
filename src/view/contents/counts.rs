//! How much a walk over two trees has found so far.

use strum::{EnumCount, IntoEnumIterator};

use super::pair::{Change, Pair};
use crate::text::listed;

/// The counts of the entries that a walk has visited.
#[derive(Default)]
pub(crate) struct ChangeCounts {
    /// How many directories the walk has gone into.
    pub directories: usize,
    /// By [`Change`]: how many other entries have changed in that way.
    changes: [usize; Change::COUNT],
}

impl ChangeCounts {
    /// Counts one entry. A directory is no change, even if it is new: its entries are.
    pub(crate) fn add(&mut self, pair: &Pair) {
        if pair.is_directory() {
            self.directories += 1;
        } else if let Some(change) = pair.change() {
            self.changes[change as usize] += 1;
        }
    }

    /// The changes in words: `2 added, 0 removed, 1 modified`.
    pub(crate) fn words(&self) -> String {
        let counts = Change::iter()
            .map(|change| format!("{} {}", self.changes[change as usize], change.name()));
        listed(counts, Change::COUNT)
    }
}
