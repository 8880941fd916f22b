//! The order and the lanes in which a forest reads like `git log`.
//!
//! A chain has its volume on top and older versions below, at one indent. At a fork one child
//! carries the lane on; each other child starts a *branch* one lane further in, which sits
//! directly above the fork. A chain whose only volume is its root reads the other way round, from
//! that root down. Either way a branch is one unbroken run of rows, and its first row is its head.

use std::cmp::Reverse;
use std::num::NonZeroU32;
use std::ops::Range;

use crate::forest::{Forest, Ix, Kind};

/// Deeper branches share the last lane, so that names never leave the screen.
const MAX_LANES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BranchId(NonZeroU32);

impl BranchId {
    fn new(number: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(number as u32))
    }

    /// Whole chains have the lowest numbers.
    pub(in crate::view) fn get(self) -> usize {
        self.0.get() as usize - 1
    }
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
    /// Whether parents come above their children.
    downward: bool,
}

pub(crate) struct Tree {
    order: Vec<Ix>,
    /// By object: its row in `order`, and its branch.
    places: Vec<(u32, BranchId)>,
    branches: Vec<Branch>,
}

/// What lies at and after an object, which decides the child that keeps the lane.
#[derive(Clone, Copy, Default)]
struct Subtree {
    objects: u32,
    height: u32,
    volumes: u32,
    /// The volume with the earliest creation time, ignoring undated ones.
    oldest_volume: Option<Ix>,
}

impl Tree {
    pub(in crate::view) fn of(forest: &Forest) -> Self {
        let top_down = forest.top_down();
        let subtrees = subtrees(forest, &top_down);
        let count = |ix: Ix| subtrees[ix.get()].objects;
        let mut tree = Self {
            order: Vec::new(),
            places: vec![(0, BranchId::new(0)); forest.len()],
            // Room that stays unused is never touched, and costs nothing.
            branches: Vec::with_capacity(forest.len().min(1 << 16)),
        };

        // People look for a volume first, so chains without one come last.
        let (mut deltas, mut roots): (Vec<Ix>, Vec<Ix>) = forest
            .roots()
            .partition(|&root| forest[root].kind == Kind::Delta);
        roots.sort_by_key(|root| subtrees[root.get()].volumes == 0);
        let mut next = 0;
        for root in roots {
            let downward = forest[root].kind == Kind::Volume && subtrees[root.get()].volumes == 1;
            tree.start_branch(root, next..next + count(root), None, downward);
            next += count(root);
        }

        // Deltas are related to no other object, and gather in one last group.
        deltas.sort_by_key(|&delta| Reverse(forest[delta].created));
        if let Some(&first) = deltas.first() {
            tree.start_branch(first, next..next + deltas.len() as u32, None, true);
            for (&delta, row) in deltas.iter().zip(next..) {
                tree.places[delta.get()] = (row, tree.branch_of(first));
            }
        }

        // Until an object's turn, its place holds the first row of its whole subtree.
        for &ix in &top_down {
            let (first, branch) = tree.places[ix.get()];
            let downward = tree.branch(branch).downward;
            let row = if downward {
                first
            } else {
                first + count(ix) - 1
            };
            tree.places[ix.get()].0 = row;

            let children = forest.children(ix);
            if let [only] = children {
                tree.places[only.get()] = (first + u32::from(downward), branch);
                continue;
            }
            // A clone is younger than the volume that it was taken from.
            let main = children.iter().copied().min_by_key(|child| {
                let subtree = subtrees[child.get()];
                (
                    forest.scope(*child) != forest.scope(ix),
                    subtree.volumes == 0,
                    subtree
                        .oldest_volume
                        .and_then(|volume| forest[volume].created),
                    Reverse(subtree.height),
                )
            });
            let Some(main) = main else { continue };
            let mut next = if downward {
                first + 1
            } else {
                first + count(main)
            };
            for &side in children.iter().filter(|&&child| child != main) {
                tree.start_branch(side, next..next + count(side), Some(branch), downward);
                next += count(side);
            }
            tree.places[main.get()] = (if downward { next } else { first }, branch);
        }

        tree.order = top_down;
        for (ix, &(row, _)) in forest.indices().zip(&tree.places) {
            tree.order[row as usize] = ix;
        }
        tree
    }

    fn start_branch(
        &mut self,
        base: Ix,
        rows: Range<u32>,
        outer: Option<BranchId>,
        downward: bool,
    ) {
        let id = BranchId::new(self.branches.len());
        let (lane, chain) = outer.map_or((0, id), |outer| {
            (
                self.branch(outer).lane.saturating_add(1),
                self.branch(outer).chain,
            )
        });
        self.places[base.get()] = (rows.start, id);
        self.branches.push(Branch {
            rows,
            lane,
            outer,
            chain,
            base,
            downward,
        });
    }

    fn branch(&self, id: BranchId) -> &Branch {
        &self.branches[id.get()]
    }

    /// Every object once, from top to bottom.
    pub(crate) fn order(&self) -> &[Ix] {
        &self.order
    }

    pub(crate) fn row_of(&self, ix: Ix) -> usize {
        self.places[ix.get()].0 as usize
    }

    pub(crate) fn branch_of(&self, ix: Ix) -> BranchId {
        self.places[ix.get()].1
    }

    /// The outermost branch around the object: everything that it is related to.
    pub(crate) fn chain_of(&self, ix: Ix) -> BranchId {
        self.branch(self.branch_of(ix)).chain
    }

    pub(crate) fn chains(&self) -> impl Iterator<Item = BranchId> {
        self.branches
            .iter()
            .take_while(|branch| branch.outer.is_none())
            .map(|branch| branch.chain)
    }

    /// The object's branch, then each branch around that.
    pub(crate) fn branches_around(&self, ix: Ix) -> impl Iterator<Item = BranchId> {
        std::iter::successors(Some(self.branch_of(ix)), |&id| self.branch(id).outer)
    }

    /// The objects of a branch and of its forks, head first.
    pub(crate) fn members(&self, id: BranchId) -> &[Ix] {
        let rows = &self.branch(id).rows;
        &self.order[rows.start as usize..rows.end as usize]
    }

    pub(crate) fn head(&self, id: BranchId) -> Ix {
        self.members(id)[0]
    }

    pub(in crate::view) fn heads(&self) -> impl Iterator<Item = Ix> {
        (0..self.branches.len()).map(|number| self.head(BranchId::new(number)))
    }

    /// The member that all the others descend from.
    pub(crate) fn base(&self, id: BranchId) -> Ix {
        self.branch(id).base
    }

    /// The branch that this object heads, if there is anything in it to fold.
    pub(crate) fn headed_by(&self, ix: Ix) -> Option<BranchId> {
        Some(self.branch_of(ix)).filter(|&id| self.head(id) == ix && self.members(id).len() > 1)
    }

    /// The lines to the left of an object. A folded branch joins its fork at its head.
    pub(crate) fn lanes(&self, ix: Ix, folded: bool) -> String {
        let branch = self.branch(self.branch_of(ix));
        let lane = branch.lane as usize;
        if lane == 0 {
            return String::new();
        }
        let passing = "│ ".repeat(lane.min(MAX_LANES) - 1);
        let passing = if lane > MAX_LANES {
            passing.replacen('│', "┆", 1)
        } else {
            passing
        };
        passing
            + if folded || branch.base == ix {
                "├─"
            } else {
                "│ "
            }
    }

    /// The cells that the widest [`Self::lanes`] take.
    pub(crate) fn lanes_width(&self) -> usize {
        2 * self
            .branches
            .iter()
            .map(|branch| branch.lane as usize)
            .max()
            .unwrap_or(0)
            .min(MAX_LANES)
    }
}

fn subtrees(forest: &Forest, top_down: &[Ix]) -> Vec<Subtree> {
    let mut subtrees = vec![Subtree::default(); forest.len()];
    let older =
        |a: Option<Ix>, b: Option<Ix>| a.into_iter().chain(b).min_by_key(|&ix| forest[ix].created);
    for &ix in top_down.iter().rev() {
        let object = &forest[ix];
        let own = &mut subtrees[ix.get()];
        own.objects += 1;
        if object.kind == Kind::Volume {
            own.volumes += 1;
            own.oldest_volume = older(own.oldest_volume, object.created.map(|_| ix));
        }
        let own = *own;
        if let Some(parent) = object.parent {
            let parent = &mut subtrees[parent.get()];
            parent.objects += own.objects;
            parent.height = parent.height.max(own.height + 1);
            parent.volumes += own.volumes;
            parent.oldest_volume = older(parent.oldest_volume, own.oldest_volume);
        }
    }
    subtrees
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
