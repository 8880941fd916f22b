//! The figures of every snapshot in a graph, and the snapshots that a loss harms.

use std::fmt::Display;
use std::ops::Range;

use super::live::Live;
use super::{Graph, NodeId};
use crate::forest::{Forest, HolderSet, Ix, Kind, SharingBuilder};
use crate::limit::Limit;
use crate::units::Total;

/// What a node whose children are unknown means for reclaim.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Opaque {
    /// The format's own tool takes it to hold nothing, and frees accordingly.
    HoldsNothing,
    /// It may hold any other node, so no reclaim is known once a snapshot reaches one.
    MayHoldAnything,
    /// A snapshot, or an unknown part of one, could not be read, so no reclaim is known at all.
    SnapshotIsLost,
}

/// Who keeps a snapshot or a node alive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owners<T> {
    None,
    One(T),
    Several,
}

impl<T: Eq> Owners<T> {
    pub(crate) fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, only) | (only, Self::None) => only,
            (own, other) if own == other => own,
            _ => Self::Several,
        }
    }
}

/// What [`Graph::measure`] has learnt besides the sizes.
pub(crate) struct Measured {
    /// By holder number.
    snapshots: Vec<Ix>,
    /// By node.
    holders: Vec<HolderSet>,
    /// The nodes that contained one of their own ancestors. They count as opaque.
    pub(crate) cyclic: Vec<NodeId>,
    /// Children before their parents.
    pub(crate) postorder: Vec<NodeId>,
}

impl Measured {
    /// The snapshots that reach a node, in order of descent.
    pub(crate) fn holders_of(&self, node: NodeId) -> impl Iterator<Item = Ix> {
        let numbers = self.holders[node.get()].iter();
        numbers.map(|number| self.snapshots[number as usize])
    }

    /// For each node, the one owner that all its holders have. A snapshot without an owner does not
    /// count, and a node that has only such holders gets `Owners::None`.
    pub(crate) fn owners<T: Copy + Eq>(
        &self,
        owner: impl Fn(Ix) -> Owners<T>,
    ) -> impl Iterator<Item = Owners<T>> {
        // The owners of those that have one; for each holder, how many of these come before it; and
        // for each of these, where the stretch with the same owner began.
        let mut owned = Vec::new();
        let mut owned_before = vec![0];
        let mut same_since: Vec<usize> = Vec::new();
        for owner in self.snapshots.iter().map(|&ix| owner(ix)) {
            if owner != Owners::None {
                same_since.push(
                    same_since
                        .last()
                        .copied()
                        .filter(|_| owned.last() == Some(&owner))
                        .unwrap_or(owned.len()),
                );
                owned.push(owner);
            }
            owned_before.push(owned.len());
        }
        self.holders.iter().map(move |holders| {
            let of_run = |run: &Range<u32>| match owned_before[run.start as usize]
                ..owned_before[run.end as usize]
            {
                own if own.is_empty() => Owners::None,
                own if same_since[own.end - 1] <= own.start => owned[own.start],
                _ => Owners::Several,
            };
            holders
                .ranges()
                .iter()
                .map(of_run)
                .fold(Owners::None, Owners::with)
        })
    }

    /// Adds one problem for the loss of these nodes, which names the snapshots that reach them.
    /// A loss that no snapshot reaches harms nobody, and is no problem.
    pub(crate) fn report(&self, forest: &mut Forest, cause: impl Display, nodes: &[NodeId]) {
        let runs = nodes
            .iter()
            .flat_map(|node| self.holders[node.get()].ranges());
        let holders: HolderSet = runs.cloned().collect();
        if !holders.ranges().is_empty() {
            forest.report_harm(
                cause,
                holders.iter().map(|number| self.snapshots[number as usize]),
            );
        }
    }
}

impl<K> Graph<K> {
    /// Sets `size`, `stored` and `exclusive` of each object that has a root, and `size` of a volume
    /// on one, and gives the forest its reclaim. Only sizes are kept of the graph.
    pub(crate) fn measure(
        &mut self,
        forest: &mut Forest,
        opaque: Opaque,
        root_of: impl Fn(Ix) -> Option<NodeId>,
    ) -> Result<Measured, Limit> {
        let snapshots: Vec<(Ix, NodeId)> = forest
            .preorder()
            .into_iter()
            .filter_map(|ix| Some((ix, root_of(ix)?)))
            .collect();
        let (postorder, cyclic) = self.sum_up(snapshots.iter().map(|&(_, root)| root));
        let mut live = Live::new(&self.nodes);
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
        let is_reclaim_known = match opaque {
            Opaque::HoldsNothing => true,
            Opaque::MayHoldAnything => snapshots.iter().all(|&(_, root)| !self[root].is_opaque),
            Opaque::SnapshotIsLost => false,
        };
        let mut sharing = SharingBuilder::default();
        if is_reclaim_known {
            snapshots.iter().for_each(|&(ix, _)| sharing.enrol(ix));
            for (node, holders) in self.nodes.iter().zip(&holders) {
                sharing.add(holders, node.on_disk);
            }
        }
        sharing.install(forest);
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

    /// The bytes on disk of the nodes that `is_counted` picks.
    pub(crate) fn bytes_on_disk(&self, is_counted: impl Fn(NodeId) -> bool) -> Total {
        let counted = self.ids().filter(|&id| is_counted(id));
        counted.filter_map(|id| self[id].on_disk).sum()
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

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::super::Node;
    use super::*;
    use crate::forest::Conventions;
    use crate::forest::{Draft, Object};
    use crate::units::Bytes;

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
                    .intern(n, |_| Node {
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
            let mut forest = draft.link(Conventions::PLAIN);
            graph
                .measure(&mut forest, Opaque::HoldsNothing, |ix| {
                    Some(NodeId(roots[ix.get()] as u32))
                })
                .unwrap();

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
        let [a, b] = [0, 1].map(|key| graph.intern(key, |_| Node::default()).unwrap());
        graph.set_children(a, vec![b]).unwrap();
        graph.set_children(b, vec![a]).unwrap();
        let ix = draft.push("", "", Object::new(Kind::Snapshot));
        let mut forest = draft.link(Conventions::PLAIN);
        let measured = graph.measure(&mut forest, Opaque::MayHoldAnything, |_| Some(a));
        assert_eq!(measured.unwrap().cyclic, [b]);
        assert_eq!((forest[ix].size, forest[ix].exclusive), (None, None));
    }
}
