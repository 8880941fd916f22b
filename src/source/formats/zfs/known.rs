//! What the running system has told about one dataset, beyond its listing.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::listing::Stretch;
use crate::units::Total;

/// By stretch: what destroying it would free, if none of its snapshots had a user hold or a clone.
pub(super) type Figures = HashMap<Stretch, Total>;

/// The figures of a dataset that are known exactly.
#[derive(Default)]
pub(super) struct Known {
    freed: Figures,
    /// By the last holder of the groups.
    endings: BTreeMap<usize, Ending>,
    /// Whether the snapshots have been listed again, and whether some were gone then.
    pub(super) is_confirmed: bool,
    pub(super) has_changed: bool,
}

/// The groups that one snapshot is the last to hold, and that some before it hold too.
pub(super) struct Ending {
    /// Every group whose first holder is this one or a later one is known.
    pub(super) from: usize,
    /// By first holder, starting at `from`.
    pub(super) bytes: Vec<u128>,
}

/// What exactly the snapshots of a stretch hold. Without its first or its last snapshot the stretch
/// frees all but that, and what the rest frees is taken away twice then. It is `None` if a figure is
/// missing, or if they contradict each other.
pub(super) fn joint(figures: &Figures, stretch: &Stretch) -> Option<Total> {
    let freed = |part: Stretch| {
        if part.is_empty() {
            return Some(0);
        }
        figures.get(&part).map(|bytes| bytes.0)
    };
    let Stretch { start, end } = *stretch;
    let added = freed(start..end)? + freed(start + 1..end - 1)?;
    let taken = freed(start + 1..end)? + freed(start..end - 1)?;
    added.checked_sub(taken).map(Total)
}

impl Known {
    pub(super) fn freed(&self, stretch: &Stretch) -> Option<Total> {
        self.freed.get(stretch).copied()
    }

    pub(super) fn add_figures(&mut self, figures: &Figures) {
        self.freed.extend(
            figures
                .iter()
                .map(|(stretch, &bytes)| (stretch.clone(), bytes)),
        );
    }

    /// Takes in the figures of all stretches within a window, and the groups that follow from them.
    pub(super) fn add_window(&mut self, window: &Stretch, figures: &Figures) {
        self.add_figures(figures);
        for last in window.clone() {
            if self.has_all_within(&(window.start..last + 1)) {
                continue;
            }
            let mut bytes = Vec::new();
            for first in window.start..last {
                bytes.push(joint(figures, &(first..last + 1)).unwrap_or_default().0);
            }
            let from = window.start;
            self.endings.insert(last, Ending { from, bytes });
        }
    }

    /// Whether every group within a stretch is known.
    pub(super) fn has_all_within(&self, stretch: &Stretch) -> bool {
        let ending = self.ending_at(stretch.end - 1);
        stretch.len() == 1 || ending.is_some_and(|ending| ending.from <= stretch.start)
    }

    pub(super) fn ending_at(&self, last: usize) -> Option<&Ending> {
        self.endings.get(&last)
    }

    /// By snapshot: the bytes of the known groups that it is the first to hold.
    pub(super) fn by_first_holder(&self) -> HashMap<usize, u128> {
        let mut sums = HashMap::default();
        for ending in self.endings.values() {
            for (first, bytes) in (ending.from..).zip(&ending.bytes) {
                *sums.entry(first).or_default() += bytes;
            }
        }
        sums
    }
}
