//! Which nodes are trees, what each refers to, and the size of all below it.
//!
//! Sizes are summed in one depth-first search, which finishes each tree once however many paths
//! lead to it. A child counts once for each reference: if `root` has a file of 5 bytes and `docs`,
//! and `docs` has that same file, then `docs` has 5 bytes and `root` 10.

use std::num::NonZeroU32;
use std::ops::Range;

use crate::forest::Dir;
use crate::limit::Limit;
use crate::units::{Bytes, Total};

/// The number of a node in its graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(u32);

impl NodeId {
    pub(crate) fn get(self) -> usize {
        self.0 as usize
    }
}

impl From<NodeId> for Dir {
    fn from(node: NodeId) -> Self {
        Self(node.0)
    }
}

impl From<Dir> for NodeId {
    fn from(dir: Dir) -> Self {
        Self(dir.0)
    }
}

/// What one node adds to each figure. A figure is `None` where damage hides it.
#[derive(Clone, Copy)]
pub(crate) struct Weight {
    /// What deleting it frees.
    pub(crate) on_disk: Option<Bytes>,
    /// What it adds to `stored`, once.
    pub(crate) content: Option<Bytes>,
    /// What a leaf adds to `size`, for each path to it. A tree tells its own part when it is linked.
    pub(crate) size: Option<Bytes>,
}

impl Weight {
    pub(crate) const NOTHING: Self = Self {
        on_disk: Some(Bytes::new(0)),
        content: Some(Bytes::new(0)),
        size: Some(Bytes::new(0)),
    };
}

/// How far a tree has come, from being named to being measured.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unread,
    Claimed,
    /// Its references are known, or known to be lost.
    Linked,
    /// The search is below it. A reference to it from there closes a cycle.
    Entered,
    Summed,
}

struct Tree {
    /// Its part of the list of all references.
    children: Range<u32>,
    /// Its own size, and once it is summed that of all below it.
    size: Option<Bytes>,
    /// Whether its children are unknown. Once it is summed, whether that is so anywhere below it.
    is_opaque: bool,
    stage: Stage,
}

impl Tree {
    fn span(&self) -> Range<usize> {
        self.children.start as usize..self.children.end as usize
    }
}

/// A graph without its keys.
#[derive(Default)]
pub(super) struct Shape {
    /// By node: its position in `trees`, counted from 1, or `None` for a leaf.
    tree_of: Vec<Option<NonZeroU32>>,
    trees: Vec<Tree>,
    /// The references of all trees, one tree after another.
    children: Vec<NodeId>,
}

/// What [`Shape::sum_sizes`] finds besides the sizes.
#[derive(Default)]
pub(super) struct Search {
    /// The trees that were reached, children before their parents.
    pub(super) postorder: Vec<NodeId>,
    /// The trees that referred to one of their own ancestors.
    pub(super) cyclic: Vec<NodeId>,
}

/// A tree on the way down from a root.
struct Descent {
    tree: NodeId,
    /// The position of the child to look at next.
    next: usize,
}

impl Shape {
    pub(super) fn add(&mut self, is_tree: bool) -> NodeId {
        let mut position = None;
        if is_tree {
            self.trees.push(Tree {
                children: 0..0,
                size: None,
                is_opaque: true,
                stage: Stage::Unread,
            });
            position = NonZeroU32::new(self.trees.len() as u32);
        }
        self.tree_of.push(position);
        NodeId(self.tree_of.len() as u32 - 1)
    }

    pub(super) fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        (0..self.tree_of.len() as u32).map(NodeId)
    }

    pub(super) fn count_trees(&self) -> usize {
        self.trees.len()
    }

    pub(super) fn count_references(&self) -> usize {
        self.children.len()
    }

    fn tree(&self, node: NodeId) -> Option<&Tree> {
        let position = self.tree_of[node.get()]?;
        Some(&self.trees[position.get() as usize - 1])
    }

    fn tree_mut(&mut self, node: NodeId) -> Option<&mut Tree> {
        let position = self.tree_of[node.get()]?;
        Some(&mut self.trees[position.get() as usize - 1])
    }

    fn stage(&self, node: NodeId) -> Option<Stage> {
        self.tree(node).map(|tree| tree.stage)
    }

    pub(super) fn claim(&mut self, node: NodeId) -> bool {
        match self.tree_mut(node) {
            Some(tree) if tree.stage == Stage::Unread => {
                tree.stage = Stage::Claimed;
                true
            }
            _ => false,
        }
    }

    pub(super) fn link(
        &mut self,
        node: NodeId,
        children: &[NodeId],
        size: Bytes,
    ) -> Result<(), Limit> {
        let start = self.children.len() as u32;
        if self.children.try_reserve(children.len()).is_err() {
            return Err(Limit::new(
                start.into(),
                "entries in the memory that it may use",
            ));
        }
        self.children.extend(children);
        let end = self.children.len() as u32;
        if let Some(tree) = self.tree_mut(node) {
            *tree = Tree {
                children: start..end,
                size: Some(size),
                is_opaque: false,
                stage: Stage::Linked,
            };
        }
        Ok(())
    }

    pub(super) fn make_opaque(&mut self, node: NodeId) {
        if let Some(tree) = self.tree_mut(node) {
            *tree = Tree {
                children: 0..0,
                size: None,
                is_opaque: true,
                stage: Stage::Linked,
            };
        }
    }

    pub(super) fn children(&self, node: NodeId) -> &[NodeId] {
        match self.tree(node) {
            Some(tree) => &self.children[tree.span()],
            None => &[],
        }
    }

    pub(super) fn forget_references(&mut self) {
        self.children = Vec::new();
        for tree in &mut self.trees {
            tree.children = 0..0;
        }
    }

    /// Whether anything below a summed tree is unknown.
    pub(super) fn is_opaque(&self, node: NodeId) -> bool {
        self.tree(node).is_some_and(|tree| tree.is_opaque)
    }

    /// Gives the size of all below a tree. It is unknown for a tree that no root reaches.
    pub(super) fn size_of(&self, node: NodeId) -> Option<Bytes> {
        match self.tree(node) {
            Some(tree) if tree.stage == Stage::Summed => tree.size,
            _ => None,
        }
    }

    /// Sums the sizes of all trees below these roots, and cuts the cycles among them.
    pub(super) fn sum_sizes(
        &mut self,
        roots: impl Iterator<Item = NodeId>,
        weigh: &impl Fn(NodeId) -> Weight,
    ) -> Search {
        let mut search = Search::default();
        let mut path = Vec::new();
        for root in roots {
            self.enter_if_new(root, &mut path);
            while let Some(deepest) = path.last_mut() {
                let tree = deepest.tree;
                if let Some(&child) = self.children(tree).get(deepest.next) {
                    deepest.next += 1;
                    self.enter_if_new(child, &mut path);
                    continue;
                }
                if self.cut_cycles_at(tree) {
                    search.cyclic.push(tree);
                }
                self.sum(tree, weigh);
                search.postorder.push(tree);
                path.pop();
            }
        }
        search
    }

    fn enter_if_new(&mut self, node: NodeId, path: &mut Vec<Descent>) {
        if let Some(tree) = self.tree_mut(node)
            && !matches!(tree.stage, Stage::Entered | Stage::Summed)
        {
            tree.stage = Stage::Entered;
            path.push(Descent {
                tree: node,
                next: 0,
            });
        }
    }

    /// Drops a tree's references to its own ancestors, which makes it opaque. Returns whether it
    /// had any.
    fn cut_cycles_at(&mut self, node: NodeId) -> bool {
        let span = self.tree(node).map_or(0..0, Tree::span);
        let mut end = span.start;
        for position in span.clone() {
            let child = self.children[position];
            if self.stage(child) != Some(Stage::Entered) {
                self.children[end] = child;
                end += 1;
            }
        }
        let is_cut = end < span.end;
        if is_cut && let Some(tree) = self.tree_mut(node) {
            tree.children.end = end as u32;
            tree.is_opaque = true;
        }
        is_cut
    }

    /// Adds the sizes of a tree's children, which are all summed, to its own.
    fn sum(&mut self, node: NodeId, weigh: &impl Fn(NodeId) -> Weight) {
        let mut below = Total(0);
        let mut has_unknown_size = false;
        let mut has_opaque_child = false;
        for &child in self.children(node) {
            let size = match self.tree(child) {
                Some(subtree) => subtree.size,
                None => weigh(child).size,
            };
            match size {
                Some(size) => below += size,
                None => has_unknown_size = true,
            }
            has_opaque_child |= self.is_opaque(child);
        }
        let Some(tree) = self.tree_mut(node) else {
            return;
        };
        tree.stage = Stage::Summed;
        tree.is_opaque |= has_opaque_child;
        if tree.is_opaque || has_unknown_size {
            tree.size = None;
        } else {
            tree.size = tree.size.map(|own| (below + Total::from(own)).saturated());
        }
    }
}
