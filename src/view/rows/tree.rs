//! The order and the lanes in which a forest reads like `git log`.
//!
//! A chain has its volume on top and older versions below, at one indent. At a fork one child
//! carries the lane on; each other child starts a *branch* one lane further in, which sits
//! directly above the fork. A chain whose only volume is its root reads the other way round, from
//! that root down. Either way a branch has consecutive rows, and the first of them is its *head*.
//!
//! ```text
//! a ── b ── c ── disk          row 0   disk       the head of the chain
//! └─── d ── clone                  1   c
//!                                  2   b
//!                                  3   │ clone    the head of a branch
//!                                  4   ├─d        its base
//!                                  5   a
//! ```
//!
//! The module `layout` finds the rows.

mod layout;

use std::num::NonZeroU32;
use std::ops::Range;

use crate::forest::{Forest, Ix};

/// Deeper branches share the last lane, so that names never leave the screen.
const MAX_LANES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BranchId(NonZeroU32);

impl BranchId {
    fn new(number: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(number as u32))
    }

    /// The branch's number. Whole chains have the lowest, and a branch has a higher one than the branch
    /// that it forks from.
    pub(in crate::view) fn get(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// Which way a branch goes on the screen, from its oldest object to its newest.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    /// Children come above their parents.
    Up,
    /// Children come below their parents.
    Down,
}

struct Branch {
    /// Its own rows and those of the branches that fork from it.
    rows: Range<u32>,
    lane: u16,
    /// The branch that it forks from; `None` for a whole chain.
    outer: Option<BranchId>,
    chain: BranchId,
    /// The object next to the fork.
    base: Ix,
    direction: Direction,
}

/// Where an object is in the tree.
#[derive(Clone, Copy)]
struct Place {
    row: u32,
    branch: BranchId,
}

/// The row and the branch of every object of a forest.
pub(crate) struct Tree {
    /// By row.
    order: Vec<Ix>,
    /// By object.
    places: Vec<Place>,
    branches: Vec<Branch>,
}

impl Tree {
    /// Lays out a forest, in time and memory that grow with the number of its objects.
    pub(in crate::view) fn of(forest: &Forest) -> Self {
        layout::lay_out(forest)
    }

    fn branch(&self, id: BranchId) -> &Branch {
        &self.branches[id.get()]
    }

    /// Every object once, from top to bottom.
    pub(crate) fn order(&self) -> &[Ix] {
        &self.order
    }

    /// An object's position in [`Self::order`].
    pub(crate) fn row_of(&self, ix: Ix) -> usize {
        self.places[ix.get()].row as usize
    }

    /// The innermost branch around an object.
    pub(crate) fn branch_of(&self, ix: Ix) -> BranchId {
        self.places[ix.get()].branch
    }

    /// The outermost branch around an object: everything that the object is related to.
    pub(crate) fn chain_of(&self, ix: Ix) -> BranchId {
        self.branch(self.branch_of(ix)).chain
    }

    /// The branches that fork from no other, from top to bottom.
    pub(crate) fn chains(&self) -> impl Iterator<Item = BranchId> {
        self.branches
            .iter()
            .take_while(|branch| branch.outer.is_none())
            .map(|branch| branch.chain)
    }

    /// An object's branch, then each branch around that.
    pub(crate) fn branches_around(&self, ix: Ix) -> impl Iterator<Item = BranchId> {
        std::iter::successors(Some(self.branch_of(ix)), |&id| self.branch(id).outer)
    }

    /// The objects of a branch and of its forks, head first.
    pub(crate) fn members(&self, id: BranchId) -> &[Ix] {
        let rows = &self.branch(id).rows;
        &self.order[rows.start as usize..rows.end as usize]
    }

    /// The object in the first row of a branch.
    pub(crate) fn head(&self, id: BranchId) -> Ix {
        self.members(id)[0]
    }

    /// The head of an object's own branch.
    pub(in crate::view) fn head_of(&self, ix: Ix) -> Ix {
        self.head(self.branch_of(ix))
    }

    /// The head of every branch, in the order of their numbers.
    pub(in crate::view) fn heads(&self) -> impl Iterator<Item = Ix> {
        (0..self.branches.len()).map(|number| self.head(BranchId::new(number)))
    }

    /// The member of a branch that all the others descend from.
    pub(crate) fn base(&self, id: BranchId) -> Ix {
        self.branch(id).base
    }

    /// Whether a branch has any row that a fold would hide.
    pub(super) fn is_foldable(&self, id: BranchId) -> bool {
        self.members(id).len() > 1
    }

    /// The branch that an object heads, if there is anything in it to fold.
    pub(crate) fn headed_by(&self, ix: Ix) -> Option<BranchId> {
        let id = self.branch_of(ix);
        if self.head(id) != ix || !self.is_foldable(id) {
            return None;
        }
        Some(id)
    }

    /// The lanes that are drawn to the left of an object. A folded branch joins its fork at its head.
    pub(crate) fn lanes(&self, ix: Ix, folded: bool) -> String {
        let branch = self.branch(self.branch_of(ix));
        let depth = branch.lane as usize;
        let mut lanes = String::new();
        if depth == 0 {
            return lanes;
        }
        for lane in 1..depth.min(MAX_LANES) {
            let stands_for_several = lane == 1 && depth > MAX_LANES;
            lanes += if stands_for_several { "┆ " } else { "│ " };
        }
        let joins_fork = folded || branch.base == ix;
        lanes += if joins_fork { "├─" } else { "│ " };
        lanes
    }

    /// The cells that the widest [`Self::lanes`] take.
    pub(crate) fn lanes_width(&self) -> usize {
        let deepest = self.branches.iter().map(|branch| branch.lane).max();
        2 * usize::from(deepest.unwrap_or(0)).min(MAX_LANES)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::Conventions;
    use crate::view::{View, sample};

    fn picture(view: &View) -> Vec<String> {
        view.tree()
            .order()
            .iter()
            .map(|&ix| view.tree().lanes(ix, false) + view.forest.id(ix))
            .collect()
    }

    #[test]
    fn the_older_volume_keeps_the_lane_and_a_clone_forks() {
        assert_eq!(
            picture(&sample::view(sample::LAB)),
            ["v1", "c", "b", "│ v2", "├─d", "a", "y", "x"]
        );
    }

    #[test]
    fn a_tree_rooted_in_its_volume_reads_downward() {
        let rows = [
            ("v", "", 0),
            ("a", "v", 0),
            ("b", "a", 0),
            ("c", "b", 0),
            ("d", "c", 0),
            ("e", "a", 0),
            ("f", "e", 0),
        ];
        assert_eq!(
            picture(&sample::view(&rows)),
            ["v", "a", "├─e", "│ f", "b", "c", "d"]
        );
    }

    #[test]
    fn lanes_are_capped() {
        // Clones of clones: each volume is older than those that fork from its chain.
        let ids: Vec<_> = (0..9)
            .map(|n| (format!("s{n}"), format!("s{}", n - 1), format!("v{n}")))
            .collect();
        let rows: Vec<_> = ids
            .iter()
            .zip(0..)
            .flat_map(|((s, parent, v), n)| [(&**s, &**parent, n), (&**v, &**s, n)])
            .collect();
        let view = sample::view(&rows);
        assert_eq!(picture(&view)[8], "┆ │ │ │ v8");
        assert_eq!(view.tree().lanes_width(), 8);
    }

    #[test]
    fn every_object_has_one_row_inside_all_its_branches() {
        for seed in 0..300 {
            let forest =
                sample::random_draft(&mut fastrand::Rng::with_seed(seed)).link(Conventions::PLAIN);
            let tree = Tree::of(&forest);
            for ix in forest.indices() {
                assert_eq!(tree.order()[tree.row_of(ix)], ix, "seed {seed}");
                assert!(
                    tree.branches_around(ix)
                        .all(|id| tree.members(id).contains(&ix)),
                    "seed {seed}"
                );
                assert_eq!(
                    tree.branch_of(tree.head(tree.branch_of(ix))),
                    tree.branch_of(ix),
                    "seed {seed}"
                );
            }
        }
    }
}
