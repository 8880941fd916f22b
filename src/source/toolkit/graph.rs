//! Snapshots that are trees of shared objects, such as commits and backups, as one directed graph.
//!
//! Each object is a *node*. A *tree* is a node that refers to others, as a directory does, and any
//! other node is a leaf. The [tree loader](super::trees) fills the graph, and [`Graph::measure`]
//! finds the sizes of the snapshots and the holders of each node.
//!
//! A repository can have a hundred million nodes, so they lie in flat columns, and nothing is
//! allocated for a single one. A leaf takes its key and about 12 bytes; what it weighs stays with
//! its format, which mostly knows that from a column of its own.
//!
//! ```text
//! node          0     1     2     3
//! keys        [ root  a     docs  b   ]
//! tree_of     [ 0     -     1     -   ]
//! trees       [ 0..2  2..4 ]              root has a and docs; docs has a and b
//! children    [ 1  2  1  3 ]
//! ```

mod histories;
mod live;
mod measure;
mod shape;
#[cfg(test)]
mod tests;

use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

pub(crate) use measure::{Measured, Opaque};
use shape::Shape;
pub(crate) use shape::{NodeId, Weight};

use crate::error::ReadError;
use crate::limit::{Limit, check_room};
use crate::units::Bytes;

/// What the rest of a load takes for each node, at most: every column can double once more, and
/// measuring adds three.
const BYTES_TO_COME: usize = 100;

/// What a format calls one of its objects by.
pub(crate) trait Key: Copy + Eq + Hash + Send + Sync + 'static {
    /// The most nodes that a graph may have.
    const NODES: Limit = Limit::new(8_000_000, "objects in a repository");
    /// The most references that its trees may have together. It must be below `u32::MAX`.
    const REFERENCES: Limit = Limit::new(100_000_000, "entries in all its directories");

    /// Whether the object refers to others.
    fn is_tree(&self) -> bool;
}

/// Something that could not be read, and the nodes that it concerns.
pub(crate) struct Loss {
    pub(crate) cause: ReadError,
    pub(crate) nodes: Vec<NodeId>,
}

/// The objects of a repository, and the references between them.
pub(crate) struct Graph<K> {
    /// By node.
    keys: Vec<K>,
    /// Finds a node by the hash of its key. It holds no second copy of the key.
    ids: HashTable<NodeId>,
    hasher: RandomState,
    shape: Shape,
    losses: Vec<Loss>,
}

impl<K> Default for Graph<K> {
    fn default() -> Self {
        Self {
            keys: Vec::new(),
            ids: HashTable::new(),
            hasher: RandomState::default(),
            shape: Shape::default(),
            losses: Vec::new(),
        }
    }
}

impl<K: Key> Graph<K> {
    /// Finds the node of a key.
    pub(crate) fn find(&self, key: &K) -> Option<NodeId> {
        let hash = self.hasher.hash_one(key);
        self.ids.find(hash, |&node| self.key(node) == *key).copied()
    }

    /// Adds a node for a key that the graph does not have. Nodes are numbered in the order in which
    /// they are added, so a format can keep columns of its own beside the graph.
    pub(crate) fn add(&mut self, key: K) -> Result<NodeId, Limit> {
        K::NODES.check(self.keys.len() + 1)?;
        check_room(self.keys.len() + 1, BYTES_TO_COME)?;
        if self.ids.len() == self.ids.capacity() {
            self.grow_table();
        }
        let node = self.shape.add(key.is_tree());
        self.keys.push(key);
        self.enter(node);
        Ok(node)
    }

    /// Left to itself, the table would keep its old half while it grows, and visit the keys at random.
    fn grow_table(&mut self) {
        self.ids = HashTable::new();
        self.ids = HashTable::with_capacity(2 * self.keys.len());
        for node in self.nodes() {
            self.enter(node);
        }
    }

    fn enter(&mut self, node: NodeId) {
        let Self {
            keys, ids, hasher, ..
        } = self;
        let hash = hasher.hash_one(keys[node.get()]);
        ids.insert_unique(hash, node, |other| hasher.hash_one(keys[other.get()]));
    }

    pub(crate) fn key(&self, node: NodeId) -> K {
        self.keys[node.get()]
    }

    /// Gives every node, in the order in which they were added.
    pub(crate) fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + use<K> {
        self.shape.nodes()
    }

    pub(crate) fn count_trees(&self) -> usize {
        self.shape.count_trees()
    }

    /// Records what a tree refers to, and the bytes that it adds to `size` by itself.
    pub(crate) fn link(
        &mut self,
        tree: NodeId,
        children: &[NodeId],
        size: Bytes,
    ) -> Result<(), Limit> {
        K::REFERENCES.check(self.shape.count_references() + children.len())?;
        self.shape.link(tree, children, size)
    }

    /// Gives what a tree refers to, in its own order. An opaque tree has nothing.
    pub(crate) fn children(&self, tree: NodeId) -> &[NodeId] {
        self.shape.children(tree)
    }

    /// Marks a tree as about to be read. Returns false for a leaf, and for a tree that has been
    /// marked, linked or made opaque before.
    pub(super) fn claim(&mut self, node: NodeId) -> bool {
        self.shape.claim(node)
    }

    /// Declares that nobody knows what a tree refers to. For a leaf, it does nothing.
    pub(crate) fn make_opaque(&mut self, node: NodeId) {
        self.shape.make_opaque(node);
    }

    /// Records that these nodes could not be read. The trees among them become opaque.
    pub(crate) fn lose(&mut self, cause: ReadError, nodes: Vec<NodeId>) {
        for &node in &nodes {
            self.make_opaque(node);
        }
        self.losses.push(Loss { cause, nodes });
    }

    /// Gives the losses, in the order in which they were recorded.
    pub(crate) fn losses(&self) -> &[Loss] {
        &self.losses
    }

    /// Gives the logical size of all below a measured tree, unless damage hides it.
    pub(crate) fn size_of(&self, tree: NodeId) -> Option<Bytes> {
        self.shape.size_of(tree)
    }

    /// Frees the references and the losses, which a loaded source has no more use for.
    pub(super) fn trim(&mut self) {
        self.shape.forget_references();
        self.losses = Vec::new();
    }
}
