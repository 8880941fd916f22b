//! Snapshots that are trees of shared objects, such as commits and backups: their sizes, and who
//! holds each object.
//!
//! A reader [interns](Graph::intern) its objects and links them, has the graph
//! [measured](Graph::measure), and [reports](Measured::report) what it could not read.

mod live;
mod measure;

use std::hash::Hash;
use std::ops::{Index, IndexMut};

use foldhash::HashMap;

pub(crate) use measure::{Measured, Opaque, Owners};

use crate::forest::Dir;
use crate::limit::{Limit, check_room};
use crate::units::Bytes;

const NODES: Limit = Limit::new(8_000_000, "objects in a repository");
const EDGES: Limit = Limit::new(100_000_000, "entries in all its directories");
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

impl Node {
    pub(crate) fn of_unknown_content() -> Self {
        Self {
            content: None,
            ..Self::default()
        }
    }
}

/// The nodes, each under the key `K` by which its format refers to it.
pub(crate) struct Graph<K> {
    nodes: Vec<Node>,
    ids: HashMap<K, NodeId>,
    edges: usize,
}

impl<K> Default for Graph<K> {
    fn default() -> Self {
        Self {
            nodes: Vec::new(),
            ids: HashMap::default(),
            edges: 0,
        }
    }
}

impl<K: Eq + Hash> Graph<K> {
    /// The node of a key. `make` is called only for a key that is new.
    pub(crate) fn intern(
        &mut self,
        key: K,
        make: impl FnOnce(NodeId) -> Node,
    ) -> Result<NodeId, Limit> {
        let next = NodeId(self.nodes.len() as u32);
        let id = *self.ids.entry(key).or_insert(next);
        if id == next {
            self.nodes.push(make(id));
            check_room(self.nodes.len(), BYTES_TO_COME)?;
            NODES.check(self.nodes.len())?;
        }
        Ok(id)
    }

    pub(crate) fn find(&self, key: &K) -> Option<NodeId> {
        self.ids.get(key).copied()
    }
}

impl<K> Graph<K> {
    pub(crate) fn ids(&self) -> impl ExactSizeIterator<Item = NodeId> + use<K> {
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
}

impl<K> Index<NodeId> for Graph<K> {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.get()]
    }
}

impl<K> IndexMut<NodeId> for Graph<K> {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.get()]
    }
}
