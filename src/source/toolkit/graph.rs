//! Snapshots that are trees of shared objects, as in OSTree and Obnam: their sizes, and who holds
//! each object.
//!
//! One set of live objects moves from snapshot to snapshot by reference counting, so a step costs
//! what differs between two trees, and nothing for the subtrees that they share.

use std::ops::{Index, IndexMut};

use crate::forest::{Dir, Forest, HolderSet, Ix, Kind, SharingBuilder};
use crate::limit::{Budget, Limit, check_room};
use crate::units::{Bytes, Total};

const NODES: Limit = Limit::new(8_000_000, "objects in a repository");
const EDGES: Limit = Limit::new(100_000_000, "entries in all its directories");
const WORK: Limit = Limit::new(1_000_000_000, "steps between its snapshots");
/// Each further run of holders takes memory, so it is charged as this many steps.
const WORK_PER_RUN: u64 = 25;
/// What the rest of a load takes for each node, at most.
const BYTES_TO_COME: usize = 400;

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

/// Each figure is `None` where damage hides it.
#[derive(Clone)]
pub(crate) struct Node {
    /// What deleting it frees.
    pub(crate) on_disk: Option<Bytes>,
    /// What it adds to `stored`, once.
    pub(crate) content: Option<Bytes>,
    /// What it adds to `size`, for each path to it. Once measured, with all below it.
    pub(crate) size: Option<Bytes>,
    /// Whether its children are unknown. Once measured, whether that is so anywhere below it.
    pub(crate) is_opaque: bool,
    children: Box<[NodeId]>,
}

impl Default for Node {
    fn default() -> Self {
        let zero = Some(Bytes::new(0));
        Self {
            on_disk: zero,
            content: zero,
            size: zero,
            is_opaque: false,
            children: Box::default(),
        }
    }
}

#[derive(Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    edges: usize,
}

/// What [`Graph::measure`] has learnt besides the sizes.
pub(crate) struct Measured {
    /// By holder number.
    pub(crate) snapshots: Vec<Ix>,
    /// By node.
    pub(crate) holders: Vec<HolderSet>,
    /// The nodes that contained one of their own ancestors. They count as opaque.
    pub(crate) cyclic: Vec<NodeId>,
    /// Children before their parents.
    pub(crate) postorder: Vec<NodeId>,
}

impl Graph {
    pub(crate) fn add(&mut self, node: Node) -> Result<NodeId, Limit> {
        self.nodes.push(node);
        check_room(self.nodes.len(), BYTES_TO_COME)?;
        NODES
            .check(self.nodes.len())
            .map(|()| NodeId(self.nodes.len() as u32 - 1))
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    pub(crate) fn set_children(
        &mut self,
        node: NodeId,
        children: Vec<NodeId>,
    ) -> Result<(), Limit> {
        self.edges += children.len();
        EDGES.check(self.edges)?;
        self[node].children = children.into();
        Ok(())
    }

    /// Sets `size` and `stored` of each object that has a root, and `size` of a volume on one.
    /// Only sizes are kept of the graph.
    pub(crate) fn measure(
        &mut self,
        forest: &mut Forest,
        root_of: impl Fn(Ix) -> Option<NodeId>,
    ) -> Result<Measured, Limit> {
        let snapshots: Vec<(Ix, NodeId)> = forest
            .preorder()
            .into_iter()
            .filter_map(|ix| Some((ix, root_of(ix)?)))
            .collect();
        let (postorder, cyclic) = self.sum_up(snapshots.iter().map(|&(_, root)| root));
        let mut live = Live::new(self);
        for (number, &(ix, root)) in (0..).zip(&snapshots) {
            let parent = forest[ix].parent.and_then(&root_of);
            if parent.is_some() {
                live.move_to(parent, number)?;
            }
            let fresh = live.move_to(Some(root), number)?;
            let stored = if parent.is_some() {
                fresh
            } else {
                live.content
            };
            let is_known =
                stored.unknown == 0 && parent.is_none_or(|parent| !self[parent].is_opaque);
            let size = self[root].size;
            forest.set_sizes(
                ix,
                size,
                size.filter(|_| is_known)
                    .map(|size| size.min(stored.bytes.saturated())),
            );
        }
        live.move_to(None, snapshots.len() as u32)?;
        let holders = live.holders;
        for ix in forest.indices() {
            if let (Kind::Volume, Some(newest)) = (forest[ix].kind, forest[ix].parent) {
                forest.set_sizes(ix, forest[newest].size, None);
            }
        }
        self.nodes
            .iter_mut()
            .for_each(|node| node.children = Box::default());
        Ok(Measured {
            snapshots: snapshots.into_iter().map(|(ix, _)| ix).collect(),
            holders,
            cyclic,
            postorder,
        })
    }

    /// The sharing index of a measured graph.
    pub(crate) fn sharing(&self, measured: &Measured) -> SharingBuilder {
        let mut sharing = SharingBuilder::default();
        measured.snapshots.iter().for_each(|&ix| sharing.enrol(ix));
        self.nodes
            .iter()
            .zip(&measured.holders)
            .for_each(|(node, holders)| sharing.add(holders, node.on_disk));
        sharing
    }

    /// Adds what is below each node to it, and cuts cycles. Returns the order, and where it cut.
    fn sum_up(&mut self, roots: impl Iterator<Item = NodeId>) -> (Vec<NodeId>, Vec<NodeId>) {
        let (mut is_seen, mut is_done) =
            (vec![false; self.nodes.len()], vec![false; self.nodes.len()]);
        let (mut postorder, mut cyclic) = (Vec::new(), Vec::new());
        // Each node on the way down, with the position of its next child.
        let mut path: Vec<(NodeId, usize)> = Vec::new();
        for root in roots {
            path.extend((!std::mem::replace(&mut is_seen[root.get()], true)).then_some((root, 0)));
            while let Some((id, next)) = path.last_mut() {
                let (id, child) = (*id, self[*id].children.get(*next).copied());
                *next += 1;
                if let Some(child) = child {
                    path.extend(
                        (!std::mem::replace(&mut is_seen[child.get()], true)).then_some((child, 0)),
                    );
                    continue;
                }
                let mut node = std::mem::take(&mut self[id]);
                if node.children.iter().any(|child| !is_done[child.get()]) {
                    node.children = node
                        .children
                        .iter()
                        .copied()
                        .filter(|child| is_done[child.get()])
                        .collect();
                    node.is_opaque = true;
                    cyclic.push(id);
                }
                node.is_opaque |= node.children.iter().any(|&child| self[child].is_opaque);
                let size: Option<Total> = node
                    .children
                    .iter()
                    .map(|&child| self[child].size)
                    .chain([node.size])
                    .sum();
                node.size = size.filter(|_| !node.is_opaque).map(Total::saturated);
                self[id] = node;
                is_done[id.get()] = true;
                postorder.push(id);
                path.pop();
            }
        }
        (postorder, cyclic)
    }
}

impl Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.get()]
    }
}

impl IndexMut<NodeId> for Graph {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.get()]
    }
}

#[derive(Clone, Copy, Default)]
struct Content {
    bytes: Total,
    /// How many nodes have a content of unknown size.
    unknown: usize,
}

/// The nodes that one root reaches.
struct Live<'a> {
    graph: &'a Graph,
    root: Option<NodeId>,
    /// By node: the references to it from live ones, and the holder at which it came to life.
    counts: Vec<(u32, u32)>,
    holders: Vec<HolderSet>,
    content: Content,
    work: Budget,
}

impl<'a> Live<'a> {
    fn new(graph: &'a Graph) -> Self {
        let len = graph.nodes.len();
        Self {
            graph,
            root: None,
            counts: vec![(0, 0); len],
            holders: vec![HolderSet::default(); len],
            content: Content::default(),
            work: Budget::new(WORK),
        }
    }

    /// Makes `root` the live one from holder `number` on, and returns the content that is new.
    fn move_to(&mut self, root: Option<NodeId>, number: u32) -> Result<Content, Limit> {
        let (before, mut pending) = (self.content, Vec::from_iter(root));
        while let Some(id) = pending.pop() {
            let (node, (count, since)) = (&self.graph[id], &mut self.counts[id.get()]);
            *count += 1;
            if *count == 1 {
                *since = number;
                self.content.bytes += node.content.map_or(Total(0), Total::from);
                self.content.unknown += usize::from(node.content.is_none());
                self.work.spend(node.children.len() as u64 + WORK_PER_RUN)?;
                pending.extend(&node.children);
            }
        }
        let fresh = Content {
            bytes: Total(self.content.bytes.0 - before.bytes.0),
            unknown: self.content.unknown - before.unknown,
        };

        pending.extend(std::mem::replace(&mut self.root, root));
        while let Some(id) = pending.pop() {
            let (node, (count, since)) = (&self.graph[id], &mut self.counts[id.get()]);
            *count -= 1;
            if *count == 0 {
                self.holders[id.get()].push(*since..number);
                self.content.bytes.0 -= node.content.map_or(0, |bytes| u128::from(bytes.get()));
                self.content.unknown -= usize::from(node.content.is_none());
                pending.extend(&node.children);
            }
        }
        Ok(fresh)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::forest::{Draft, Object};

    /// Every path from a node, the node itself included.
    fn paths(children: &[Vec<usize>], node: usize) -> Vec<usize> {
        [node]
            .into_iter()
            .chain(
                children[node]
                    .iter()
                    .flat_map(|&child| paths(children, child)),
            )
            .collect()
    }

    #[test]
    fn figures_agree_with_walking_every_tree_in_full() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let children: Vec<Vec<usize>> = (0..20)
                .map(|n| {
                    (0..rng.usize(..=n.min(3)))
                        .map(|_| rng.usize(..n))
                        .collect()
                })
                .collect();
            let (mut graph, mut draft, weight) =
                (Graph::default(), Draft::default(), |node: usize| {
                    1u64 << node
                });
            for (n, children) in children.iter().enumerate() {
                let bytes = Some(Bytes::new(weight(n)));
                let id = graph
                    .add(Node {
                        on_disk: bytes,
                        content: bytes,
                        size: bytes,
                        ..Node::default()
                    })
                    .unwrap();
                graph
                    .set_children(
                        id,
                        children.iter().map(|&child| NodeId(child as u32)).collect(),
                    )
                    .unwrap();
            }
            let roots: Vec<usize> = (0..8).map(|_| rng.usize(..20)).collect();
            for n in 0..8 {
                draft.push(
                    "",
                    "",
                    Object {
                        parent: rng.usize(..=n).checked_sub(1).map(Ix::new),
                        ..Object::new(Kind::Snapshot)
                    },
                );
            }
            let mut forest = draft.link();
            let measured = graph
                .measure(&mut forest, |ix| Some(NodeId(roots[ix.get()] as u32)))
                .unwrap();
            graph.sharing(&measured).install(&mut forest);

            let reach = |ix: Ix| BTreeSet::from_iter(paths(&children, roots[ix.get()]));
            let sum = |nodes: Vec<usize>| Some(Bytes::new(nodes.into_iter().map(weight).sum()));
            for ix in forest.indices() {
                let without = |others: Vec<Ix>| {
                    sum(reach(ix)
                        .into_iter()
                        .filter(|node| !others.iter().any(|&other| reach(other).contains(node)))
                        .collect())
                };
                assert_eq!(
                    forest[ix].size,
                    sum(paths(&children, roots[ix.get()])),
                    "seed {seed}"
                );
                assert_eq!(
                    forest[ix].stored,
                    without(Vec::from_iter(forest[ix].parent)),
                    "seed {seed}"
                );
                assert_eq!(
                    forest[ix].exclusive,
                    without(forest.indices().filter(|&other| other != ix).collect()),
                    "seed {seed}"
                );
            }
        }
    }

    #[test]
    fn a_cycle_is_cut_and_leaves_the_size_unknown() {
        let (mut graph, mut draft) = (Graph::default(), Draft::default());
        let [a, b] = [(); 2].map(|()| graph.add(Node::default()).unwrap());
        graph.set_children(a, vec![b]).unwrap();
        graph.set_children(b, vec![a]).unwrap();
        let ix = draft.push("", "", Object::new(Kind::Snapshot));
        let mut forest = draft.link();
        assert_eq!(graph.measure(&mut forest, |_| Some(a)).unwrap().cyclic, [b]);
        assert_eq!(forest[ix].size, None);
    }
}
