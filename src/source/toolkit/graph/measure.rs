//! The figures of every snapshot in a graph, and the snapshots that a loss harms.
//!
//! It takes three passes. [`Shape::sum_sizes`] gives `size`. [`Live`] moves over the snapshots in
//! order of descent, which gives `stored` and the holders of each node. Last, the bytes on disk are
//! added up for each set of holders, which gives `exclusive` and reclaim.

use std::fmt::Display;

use super::histories::Holders;
use super::live::Live;
use super::shape::Shape;
use super::{Graph, NodeId, Weight};
use crate::forest::{Forest, HolderSet, HolderTable, Ix, Kind, SetId, SharingBuilder};
use crate::limit::Limit;
use crate::units::Total;

/// What a tree whose children are unknown means for reclaim.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Opaque {
    /// The format's own tool takes it to hold nothing, and frees accordingly.
    HoldsNothing,
    /// It may hold any other node, so no reclaim is known once a snapshot reaches one.
    MayHoldAnything,
    /// A snapshot, or an unknown part of one, could not be read, so no reclaim is known at all.
    SnapshotIsLost,
}

/// The bytes on disk of the nodes that have the same holders.
#[derive(Clone, Copy, Default)]
struct Group {
    known: Total,
    has_unknown: bool,
}

/// What [`Graph::measure`] has learnt besides the sizes.
pub(crate) struct Measured {
    pub(crate) table: HolderTable,
    /// By node.
    set_of: Vec<SetId>,
    /// By set.
    groups: Vec<Group>,
    /// The trees that contained one of their own ancestors. They count as opaque.
    pub(crate) cyclic: Vec<NodeId>,
    /// The trees that a snapshot reaches, children before their parents.
    pub(crate) postorder: Vec<NodeId>,
}

impl Measured {
    /// Gives the set of the snapshots that reach a node.
    pub(crate) fn set_of(&self, node: NodeId) -> SetId {
        self.set_of[node.get()]
    }

    /// Gives the snapshots that reach a node, in order of descent.
    pub(crate) fn holders_of(&self, node: NodeId) -> impl Iterator<Item = Ix> {
        self.table.objects_in(&self.table[self.set_of(node)])
    }

    /// Gives each set of holders, with the known bytes on disk that exactly those hold. The nodes
    /// that no snapshot reaches come under the empty set.
    pub(crate) fn groups(&self) -> impl Iterator<Item = (&HolderSet, Total)> {
        let bytes = self.groups.iter().map(|group| group.known);
        self.table.sets.iter().zip(bytes)
    }

    /// Adds up the known bytes on disk of all nodes.
    pub(crate) fn all_bytes(&self) -> Total {
        self.groups().map(|(_, bytes)| bytes).sum()
    }

    /// Adds up the known bytes on disk of the nodes that no snapshot reaches.
    pub(crate) fn unreached_bytes(&self) -> Total {
        let unreached = self.groups().filter(|(set, _)| set.ranges().is_empty());
        unreached.map(|(_, bytes)| bytes).sum()
    }

    /// Gives the snapshots that reach any of these nodes, in order of descent.
    pub(crate) fn holders_of_any(&self, nodes: &[NodeId]) -> Vec<Ix> {
        self.table.objects_in(&self.set_of_any(nodes)).collect()
    }

    fn set_of_any(&self, nodes: &[NodeId]) -> HolderSet {
        let mut sets = Vec::from_iter(nodes.iter().map(|&node| self.set_of(node)));
        sets.sort_unstable();
        sets.dedup();
        let ranges = sets.iter().flat_map(|&set| self.table[set].ranges());
        ranges.cloned().collect()
    }

    /// Adds one problem for the loss of these nodes, which names the snapshots that reach them.
    /// A loss that no snapshot reaches harms nobody, and is no problem.
    pub(crate) fn report(&self, forest: &mut Forest, cause: impl Display, nodes: &[NodeId]) {
        let harmed = self.set_of_any(nodes);
        if !harmed.ranges().is_empty() {
            forest.report_harm(cause, self.table.objects_in(&harmed));
        }
    }

    /// Gives the forest its reclaim. Where the holders are not all known, every figure is unknown.
    fn install_reclaim(&self, forest: &mut Forest) {
        let mut sharing = SharingBuilder::default();
        if self.table.is_complete {
            for &ix in &self.table.objects {
                sharing.enrol(ix);
            }
            for (set, group) in self.table.sets.iter().zip(&self.groups) {
                sharing.add(set, Some(group.known.saturated()));
                if group.has_unknown {
                    sharing.add(set, None);
                }
            }
        }
        sharing.install(forest);
    }
}

/// A snapshot whose root is in the graph.
struct Rooted {
    ix: Ix,
    root: NodeId,
    root_of_parent: Option<NodeId>,
}

impl<K> Graph<K> {
    /// Sets `size`, `stored` and `exclusive` of each snapshot, and `size` of a volume on one, and
    /// gives the forest its reclaim. `roots` has, by object, the tree that a snapshot starts at.
    pub(crate) fn measure(
        &mut self,
        forest: &mut Forest,
        roots: &[Option<NodeId>],
        opaque: Opaque,
        weigh: impl Fn(NodeId) -> Weight,
    ) -> Result<Measured, Limit> {
        let snapshots = in_order_of_descent(forest, roots);
        let search = self
            .shape
            .sum_sizes(snapshots.iter().map(|own| own.root), &weigh);
        let Holders { sets, set_of } = set_sizes(forest, &snapshots, &self.shape, &weigh)?;

        let mut groups = vec![Group::default(); sets.len()];
        for (node, set) in self.shape.nodes().zip(&set_of) {
            let group = &mut groups[set.get()];
            match weigh(node).on_disk {
                Some(bytes) => group.known += bytes,
                None => group.has_unknown = true,
            }
        }
        let has_unread_trees = snapshots.iter().any(|own| self.shape.is_opaque(own.root));
        let is_complete = match opaque {
            Opaque::HoldsNothing => true,
            Opaque::MayHoldAnything => !has_unread_trees,
            Opaque::SnapshotIsLost => false,
        };
        let measured = Measured {
            table: HolderTable {
                objects: snapshots.iter().map(|own| own.ix).collect(),
                sets,
                is_complete,
                has_unread_trees,
            },
            set_of,
            groups,
            cyclic: search.cyclic,
            postorder: search.postorder,
        };
        measured.install_reclaim(forest);
        Ok(measured)
    }
}

/// The position of a snapshot in the result is its number as a holder.
fn in_order_of_descent(forest: &Forest, roots: &[Option<NodeId>]) -> Vec<Rooted> {
    let mut snapshots = Vec::new();
    for ix in forest.preorder() {
        if let Some(root) = roots[ix.get()] {
            let root_of_parent = forest[ix].parent.and_then(|parent| roots[parent.get()]);
            snapshots.push(Rooted {
                ix,
                root,
                root_of_parent,
            });
        }
    }
    snapshots
}

/// Sets `size` and `stored` of every object, and returns the holders that it finds on the way.
fn set_sizes(
    forest: &mut Forest,
    snapshots: &[Rooted],
    shape: &Shape,
    weigh: &impl Fn(NodeId) -> Weight,
) -> Result<Holders, Limit> {
    let mut live = Live::new(shape, weigh);
    for (number, snapshot) in (0..).zip(snapshots) {
        let new_content = match snapshot.root_of_parent {
            Some(parent) => {
                // After a fork, the live snapshot is not the parent. Going back adds no holder.
                live.move_to(parent, number)?;
                let fresh = live.move_to(snapshot.root, number)?;
                if shape.is_opaque(parent) {
                    None
                } else {
                    fresh.bytes()
                }
            }
            None => {
                live.move_to(snapshot.root, number)?;
                live.content().bytes()
            }
        };
        let size = shape.size_of(snapshot.root);
        let stored = match (size, new_content) {
            (Some(size), Some(new_content)) => Some(size.min(new_content)),
            _ => None,
        };
        forest.set_sizes(snapshot.ix, size, stored);
    }
    for ix in forest.indices() {
        if forest[ix].kind == Kind::Volume
            && let Some(newest) = forest[ix].parent
        {
            forest.set_sizes(ix, forest[newest].size, None);
        }
    }
    live.finish(snapshots.len() as u32)
}
