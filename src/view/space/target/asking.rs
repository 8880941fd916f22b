//! The fewest snapshots that free a size, in a source that gives bounds and can be asked for more.
//!
//! The likely groups promise the most that any set can free. So the fewest snapshots that reach the size
//! by those groups are a *hope*: no plan has fewer, and if the hope really frees the size, it is the plan.
//!
//! 1. Solve for a hope, and ask what it frees. If it falls short, ask who shares what around it, which
//!    makes the groups truer there, and solve again. Lines that no hope touches are never asked about.
//! 2. After some rounds, ask about every line at once. Short lines are then known entirely, so where all
//!    lines are short, the next hope is the plan.
//! 3. In long lines the hopes may all fail. Then the solver is run for other sizes, higher with the
//!    likely groups and lower with the cautious ones, and the smallest set that really frees the size
//!    is kept. Last, snapshots are spared from the ends of its stretches.
//!
//! Say that `tue` and `wed` are likely to hold 10 GiB together, and 10 GiB are wanted. They are the first
//! hope, and turn out to free nothing. Asking around them shows that `mon` holds those bytes too, and the
//! second hope, `mon` to `wed`, is the plan.
//!
//! Every step has a fixed number of rounds, so the questions grow no faster than the snapshots.

use std::cmp::Reverse;
use std::ops::Range;

use super::{Choice, Posed};
use crate::forest::{Guess, Ix};
use crate::units::Total;
use crate::view::space::asker::Asker;
use crate::view::space::row::Row;
use crate::view::space::solver;

const MOST_HOPES: usize = 8;
/// This many hopes are followed up one by one, before every line is asked about.
const HOPES_BEFORE_ALL: usize = 3;
/// How many other sizes the solver is run for under each guess.
const MOST_AIMS: usize = 6;
/// Snapshots are spared from this many stretches.
const MOST_TRIMMED: usize = 8;

struct Search<'a, 'b> {
    asker: &'a mut Asker<'b>,
    row: &'a Row,
    size: Total,
    /// The smallest set so far that is certain to free the size.
    best: Vec<Ix>,
    /// No plan has fewer snapshots than this.
    least: usize,
}

/// Chooses among the snapshots of the row, which together free `size`. Returns `None` once the work is cancelled.
pub(super) fn fewest(asker: &mut Asker, row: &Row, size: Total) -> Option<Choice> {
    let mut search = Search {
        asker,
        row,
        size,
        best: row.snapshots.clone(),
        least: 1,
    };
    let has_hope_come_true = search.follow_hopes()?;
    if !has_hope_come_true {
        search.try_other_aims(Guess::Cautious)?;
        search.try_other_aims(Guess::Likely)?;
        search.spare_ends();
    }
    search.asker.work.cancel.check().ok()?;
    Some(Choice {
        is_proven: search.best.len() <= search.least,
        remove: search.best,
    })
}

impl Search<'_, '_> {
    /// Steps 1 and 2. Returns whether a hope has turned out to be a plan.
    fn follow_hopes(&mut self) -> Option<bool> {
        let size = self.size.0.cast_signed();
        let mut has_asked_all = false;
        for round in 1..=MOST_HOPES {
            let likely = Posed::of(self.asker, self.row, Guess::Likely).problem;
            if likely.total() < size {
                break;
            }
            let solution = solver::solve(&likely, size, &self.asker.work.cancel)?;
            let hope = self.row.snapshots_in(&solution.set);
            let is_plan = self.asker.reaches(&hope, self.size);
            if solution.is_proven && self.are_groups_complete() {
                self.least = self.least.max(hope.len());
            }
            if is_plan {
                self.best = hope;
                return Some(true);
            }
            let mut has_learnt = self.asker.learn_groups(&hope);
            if !has_asked_all && (round == HOPES_BEFORE_ALL || !has_learnt) {
                has_learnt |= self.asker.learn_groups(&self.row.snapshots);
                has_asked_all = true;
            }
            if !has_learnt {
                break;
            }
        }
        Some(false)
    }

    /// Whether the source has the figures from which its groups are bounds.
    fn are_groups_complete(&self) -> bool {
        let Asker {
            forest, reclaim, ..
        } = *self.asker;
        reclaim.groups(forest, Guess::Cautious, &mut |_, _| ())
    }

    /// Bisects for the lowest aim at which the solver's set really frees the size.
    fn try_other_aims(&mut self, guess: Guess) -> Option<()> {
        let problem = Posed::of(self.asker, self.row, guess).problem;
        let size = self.size.0.cast_signed();
        // An aim up to the first has fallen short, and one from the second on is enough.
        let mut too_low = if guess == Guess::Likely { size } else { 0 };
        let mut enough = problem.total() + 1;
        let mut aim = if guess == Guess::Likely {
            size + size / 4
        } else {
            size
        };
        for _ in 0..MOST_AIMS {
            aim = aim.min(enough - 1);
            if aim <= too_low || self.best.len() <= self.least {
                break;
            }
            let solution = solver::solve(&problem, aim, &self.asker.work.cancel)?;
            let set = self.row.snapshots_in(&solution.set);
            if set.len() >= self.best.len() {
                enough = aim;
            } else if self.asker.reaches(&set, self.size) {
                enough = aim;
                self.best = set;
            } else {
                too_low = solution.bytes;
            }
            aim = too_low.midpoint(enough);
            if too_low > 0 {
                aim = aim.min(2 * too_low);
            }
        }
        Some(())
    }

    /// Spares as many snapshots as it can from both ends of the longest stretches.
    fn spare_ends(&mut self) {
        let forest = self.asker.forest;
        let mut stretches = Vec::from_iter(
            self.best
                .chunk_by(|&older, &newer| forest[newer].parent == Some(older))
                .map(<[Ix]>::to_vec),
        );
        stretches.sort_by_key(|stretch| Reverse(stretch.len()));
        for stretch in stretches.into_iter().take(MOST_TRIMMED) {
            let Some(start) = self.best.iter().position(|&ix| ix == stretch[0]) else {
                continue;
            };
            let end = start + stretch.len();
            let newest = self.spare(stretch.len(), |count| end - count..end);
            self.spare(stretch.len() - newest, |count| start..start + count);
        }
    }

    /// Takes up to `most` snapshots out of the best set, as long as it frees the size, and returns how
    /// many. `places` tells where in the set they are, for each count.
    fn spare(&mut self, most: usize, places: impl Fn(usize) -> Range<usize>) -> usize {
        if most == 0 || self.best.len() <= self.least || !self.reaches_without(places(1)) {
            return 0;
        }
        let left = solver::least_enough(most - 1, |left| self.reaches_without(places(most - left)));
        self.best.drain(places(most - left));
        most - left
    }

    fn reaches_without(&mut self, places: Range<usize>) -> bool {
        let mut set = self.best.clone();
        set.drain(places);
        self.asker.reaches(&set, self.size)
    }
}
