//! Snapshots that hold something together, and how to show where in their line they lie.

use foldhash::HashSet;

use crate::forest::{Forest, Freed, Ix};
use crate::units::{Clock, Total};
use crate::view::View;
use crate::view::space::lines::Line;

/// Two or more snapshots that hold something together, which none of them frees alone.
#[derive(Clone)]
pub(crate) struct Stretch {
    /// In the order of their line.
    pub snapshots: Vec<Ix>,
    /// What exactly these hold.
    pub joint: Total,
    /// Whether `joint` is only likely, because the source does not tell who shares what.
    pub is_guess: bool,
    /// What deleting them frees. That includes what fewer of them hold.
    pub freed: Freed,
}

impl Stretch {
    pub(crate) const GUESS_LEGEND: &str =
        "~ marks a guess at what exactly these hold; `frees` is no guess";

    /// The joint size in words: `412 GiB`, or `~412 GiB` for a guess.
    pub(crate) fn joint_words(&self) -> String {
        let sign = if self.is_guess { "~" } else { "" };
        format!("{sign}{}", self.joint)
    }

    /// The obstacle of the stretch's first snapshot that cannot be deleted, in words.
    pub(crate) fn first_obstacle<'a>(&self, view: &'a View) -> Option<&'a str> {
        let obstacles = &view.forest.obstacles;
        let obstacle = self.snapshots.iter().find_map(|ix| obstacles.get(ix))?;
        Some(&obstacle.words)
    }

    /// Cuts `line` into `cells` equal shares, oldest first, and tells for each share whether it has a
    /// snapshot of this stretch.
    pub(crate) fn picture(&self, view: &View, line: &Line, cells: usize) -> Vec<bool> {
        let own: HashSet<&Ix> = self.snapshots.iter().collect();
        let snapshots = oldest_first(&view.forest, line);
        let mut picture = Vec::with_capacity(cells);
        for cell in 0..cells {
            let start = cell * snapshots.len() / cells;
            let end = (cell + 1) * snapshots.len() / cells;
            // With more cells than snapshots, several cells show the same snapshot.
            let share = &snapshots[start..end.max(start + 1)];
            picture.push(share.iter().any(|ix| own.contains(ix)));
        }
        picture
    }

    /// The time that the stretch covers, as in `2025-03-07 to 03-10`. Where there are no times, it
    /// gives the first and the last name.
    pub(crate) fn span(&self, view: &View, clock: &Clock) -> String {
        let forest = &view.forest;
        let times = self.snapshots.iter().filter_map(|&ix| forest[ix].created);
        if let (Some(first), Some(last)) = (times.clone().min(), times.max()) {
            return clock.span(first, last);
        }
        match (self.snapshots.first(), self.snapshots.last()) {
            (Some(&first), Some(&last)) => {
                format!("{} to {}", forest.name(first), forest.name(last))
            }
            _ => String::new(),
        }
    }
}

/// A line's snapshots by time, if all have one. In a version tree, and after a revert, a child need
/// not be newer than its parent.
fn oldest_first(forest: &Forest, line: &Line) -> Vec<Ix> {
    let mut snapshots = line.snapshots.clone();
    if snapshots.iter().all(|&ix| forest[ix].created.is_some()) {
        snapshots.sort_by_key(|&ix| forest[ix].created);
    }
    snapshots
}
