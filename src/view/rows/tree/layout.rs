//! Gives every object its row and its branch, in two passes and without recursion.
//!
//! The pass from the leaves up counts the objects of each subtree. The pass from the roots down hands
//! each subtree a range of that many rows. An object takes the row at one end of its range, and shares
//! out the rest: the rows next to its own to the side branches, and those beyond to the main child.
//!
//! ```text
//! a ── b ── c ── disk      `a` is given rows 0..6, and takes 5. The side branch `d` gets 3..5.
//! └─── d ── clone          `b` gets 0..3 and takes 2, and so on up to `disk` in row 0.
//! ```

use std::cmp::Reverse;
use std::ops::Range;

use super::{Branch, BranchId, Direction, Place, Tree};
use crate::forest::{Forest, Ix, Kind};
use crate::units::Timestamp;

/// What an object and its descendants contain.
#[derive(Clone, Copy, Default)]
struct Subtree {
    objects: u32,
    height: u32,
    volumes: u32,
    /// The volume with the earliest creation time, ignoring undated ones.
    oldest_volume: Option<Ix>,
}

/// At a fork, the child with the lowest rank keeps the lane.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_in_other_scope: bool,
    has_no_volume: bool,
    /// A clone is younger than the volume that it was taken from.
    oldest_volume: Option<Timestamp>,
    height: Reverse<u32>,
}

struct Layout<'a> {
    forest: &'a Forest,
    /// By object.
    subtrees: Vec<Subtree>,
    /// By object. Until an object's turn, its row is the first of its whole subtree.
    places: Vec<Place>,
    branches: Vec<Branch>,
}

/// Makes the tree of a forest.
pub(super) fn lay_out(forest: &Forest) -> Tree {
    let top_down = forest.top_down();
    let nowhere = Place {
        row: 0,
        branch: BranchId::new(0),
    };
    let mut layout = Layout {
        forest,
        subtrees: subtrees(forest, &top_down),
        places: vec![nowhere; forest.len()],
        // Room that stays unused is never touched, and costs nothing.
        branches: Vec::with_capacity(forest.len().min(1 << 16)),
    };
    let (deltas, roots): (Vec<Ix>, Vec<Ix>) = forest
        .roots()
        .partition(|&root| forest[root].kind == Kind::Delta);
    let first_free_row = layout.start_chains(roots);
    layout.gather_deltas(deltas, first_free_row);
    for &ix in &top_down {
        layout.place(ix);
    }

    // The list has the right length, and has done its job.
    let mut order = top_down;
    for (ix, place) in forest.indices().zip(&layout.places) {
        order[place.row as usize] = ix;
    }
    Tree {
        order,
        places: layout.places,
        branches: layout.branches,
    }
}

impl Layout<'_> {
    fn size_of(&self, ix: Ix) -> u32 {
        self.subtrees[ix.get()].objects
    }

    /// Starts a chain at each root, and returns the first row after them all.
    fn start_chains(&mut self, mut roots: Vec<Ix>) -> u32 {
        // People look for a volume first, so chains without one come last.
        roots.sort_by_key(|root| self.subtrees[root.get()].volumes == 0);
        let mut next_row = 0;
        for root in roots {
            let is_only_volume =
                self.forest[root].kind == Kind::Volume && self.subtrees[root.get()].volumes == 1;
            let direction = if is_only_volume {
                Direction::Down
            } else {
                Direction::Up
            };
            let end = next_row + self.size_of(root);
            self.start_branch(root, next_row..end, None, direction);
            next_row = end;
        }
        next_row
    }

    /// Deltas are related to no other object. They gather in one last chain, newest first.
    fn gather_deltas(&mut self, mut deltas: Vec<Ix>, first_row: u32) {
        deltas.sort_by_key(|&delta| Reverse(self.forest[delta].created));
        let Some(&newest) = deltas.first() else {
            return;
        };
        let rows = first_row..first_row + deltas.len() as u32;
        let branch = self.start_branch(newest, rows.clone(), None, Direction::Down);
        for (delta, row) in deltas.into_iter().zip(rows) {
            self.places[delta.get()] = Place { row, branch };
        }
    }

    /// Gives an object its own row, and each of its children the first row of the child's subtree.
    fn place(&mut self, ix: Ix) {
        let Place { row: first, branch } = self.places[ix.get()];
        let direction = self.branches[branch.get()].direction;
        let first_of_children = match direction {
            Direction::Down => first + 1,
            Direction::Up => {
                self.places[ix.get()].row = first + self.size_of(ix) - 1;
                first
            }
        };
        let rest = Place {
            row: first_of_children,
            branch,
        };
        match self.forest.children(ix) {
            [] => {}
            [only] => self.places[only.get()] = rest,
            _ => self.share_out(ix, rest, direction),
        }
    }

    /// Shares the rows from `start` on among the children of a fork. The main child stays on the
    /// fork's branch, and each other child starts a new one.
    fn share_out(&mut self, fork: Ix, start: Place, direction: Direction) {
        let children = self.forest.children(fork);
        let Some(&main) = children.iter().min_by_key(|&&child| self.rank(fork, child)) else {
            return;
        };
        let mut next_row = match direction {
            Direction::Down => start.row,
            Direction::Up => start.row + self.size_of(main),
        };
        for &side in children.iter().filter(|&&child| child != main) {
            let end = next_row + self.size_of(side);
            self.start_branch(side, next_row..end, Some(start.branch), direction);
            next_row = end;
        }
        let row = match direction {
            Direction::Down => next_row,
            Direction::Up => start.row,
        };
        self.places[main.get()] = Place { row, ..start };
    }

    fn rank(&self, fork: Ix, child: Ix) -> Rank {
        let forest = self.forest;
        let subtree = self.subtrees[child.get()];
        Rank {
            is_in_other_scope: forest.scope(child) != forest.scope(fork),
            has_no_volume: subtree.volumes == 0,
            oldest_volume: subtree
                .oldest_volume
                .and_then(|volume| forest[volume].created),
            height: Reverse(subtree.height),
        }
    }

    /// Adds a branch of `base` and its descendants, which forks from `outer`.
    fn start_branch(
        &mut self,
        base: Ix,
        rows: Range<u32>,
        outer: Option<BranchId>,
        direction: Direction,
    ) -> BranchId {
        let id = BranchId::new(self.branches.len());
        self.places[base.get()] = Place {
            row: rows.start,
            branch: id,
        };
        let mut branch = Branch {
            rows,
            lane: 0,
            outer,
            chain: id,
            base,
            direction,
        };
        if let Some(outer) = outer {
            let outer = &self.branches[outer.get()];
            branch.lane = outer.lane.saturating_add(1);
            branch.chain = outer.chain;
        }
        self.branches.push(branch);
        id
    }
}

/// By object: what its subtree contains.
fn subtrees(forest: &Forest, top_down: &[Ix]) -> Vec<Subtree> {
    let mut subtrees = vec![Subtree::default(); forest.len()];
    for &ix in top_down.iter().rev() {
        let object = &forest[ix];
        let own = &mut subtrees[ix.get()];
        own.objects += 1;
        if object.kind == Kind::Volume {
            own.volumes += 1;
            if object.created.is_some() {
                own.note_volume(forest, ix);
            }
        }
        let own = *own;
        if let Some(parent) = object.parent {
            subtrees[parent.get()].include_child(forest, own);
        }
    }
    subtrees
}

impl Subtree {
    fn include_child(&mut self, forest: &Forest, child: Self) {
        self.objects += child.objects;
        self.height = self.height.max(child.height + 1);
        self.volumes += child.volumes;
        if let Some(volume) = child.oldest_volume {
            self.note_volume(forest, volume);
        }
    }

    /// Makes a dated volume the oldest one, unless another is at least as old.
    fn note_volume(&mut self, forest: &Forest, volume: Ix) {
        let is_oldest = self
            .oldest_volume
            .is_none_or(|oldest| forest[volume].created < forest[oldest].created);
        if is_oldest {
            self.oldest_volume = Some(volume);
        }
    }
}
