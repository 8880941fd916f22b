//! The tree loader: from a format's objects to figures, contents and the units of each file.
//!
//! A format implements [`Trees`], which tells what one of its objects refers to, and
//! [`Directories`], which tells what a directory holds. The [`Loader`] does the rest:
//!
//! ```text
//! let mut loader = Loader::new(blobs, graph);
//! let root = loader.need(root_key)?;                            // for each snapshot
//! loader.follow(&[root], context)?;                             // reads each tree once
//! let measured = loader.measure(&mut forest, &roots, opaque)?;  // sizes and reclaim
//! loader.install(&mut forest, measured, &roots);                // contents and files
//! ```
//!
//! It follows references by breadth-first search. The trees of one level are sorted by where they
//! lie, so that a disk is read from front to back, and are then parsed in batches on all threads.
//! A tree that a hundred snapshots share is read once, and one that cannot be read is a loss that
//! leaves the others whole.

mod contents;
#[cfg(test)]
mod tests;

pub(crate) use contents::{Directories, Listing, Stored};

use super::graph::{Graph, Key, Measured, NodeId, Opaque, Weight};
use crate::error::Result;
use crate::forest::Forest;
use crate::parallel;
use crate::source::Context;
use crate::units::Total;

/// The neighbours that one thread reads in a row.
const BATCH: Portion = Portion {
    trees: 32,
    bytes: 256 << 10,
};
/// What is parsed before any of it is linked, so that limits apply before memory runs out.
const ROUND: Portion = Portion {
    trees: 4096,
    bytes: 16 << 20,
};

/// What a format knows about its objects.
pub(crate) trait Trees: Send + Sync + 'static {
    type Key: Key;

    /// Adds a node for a key that a tree refers to and the graph does not have. For a format that
    /// lists its objects beforehand, this is an object that is missing, or that lies elsewhere.
    fn admit(&mut self, graph: &mut Graph<Self::Key>, key: Self::Key) -> Result<NodeId>;

    /// Tells where a tree lies. Trees with equal locations are read in the order of their discovery.
    fn locate(&self, _tree: NodeId) -> Location {
        Location::default()
    }

    /// Reads what each of these trees refers to. An inner error loses only its own tree, and the
    /// outer one ends the load.
    fn read_references(
        &self,
        graph: &Graph<Self::Key>,
        trees: &[NodeId],
    ) -> Result<Vec<Result<References<Self::Key>>>>;

    /// Tells what a node adds to the figures. It is asked millions of times, and must read nothing.
    fn weigh(&self, node: NodeId) -> Weight;
}

/// Where a tree lies, and about how much there is to parse.
#[derive(Clone, Copy, Default)]
pub(crate) struct Location {
    /// Any number that is equal for the trees of one file.
    pub(crate) file: u32,
    pub(crate) offset: u64,
    pub(crate) len: u64,
}

/// What one tree refers to.
pub(crate) struct References<K> {
    /// The logical bytes of those of its files whose leaves do not tell their size.
    pub(crate) size: Total,
    known: Vec<NodeId>,
    unknown: Vec<Unknown<K>>,
}

/// A reference to a key that the graph did not have when the tree was parsed.
struct Unknown<K> {
    key: K,
    /// How many known references come before it.
    after: usize,
}

impl<K> Default for References<K> {
    fn default() -> Self {
        Self {
            size: Total(0),
            known: Vec::new(),
            unknown: Vec::new(),
        }
    }
}

impl<K: Key> References<K> {
    /// Adds one reference. The key is looked up here, on the thread that parses.
    pub(crate) fn add(&mut self, graph: &Graph<K>, key: K) {
        match graph.find(&key) {
            Some(node) => self.known.push(node),
            None => self.unknown.push(Unknown {
                key,
                after: self.known.len(),
            }),
        }
    }
}

/// A format's objects, and the graph that is being made of them.
pub(crate) struct Loader<T: Trees> {
    pub(crate) objects: T,
    pub(crate) graph: Graph<T::Key>,
}

impl<T: Trees> Loader<T> {
    /// `graph` has the objects that the format has listed beforehand, if any.
    pub(crate) fn new(objects: T, graph: Graph<T::Key>) -> Self {
        Self { objects, graph }
    }

    /// Gives the node of a key that something refers to, and has it admitted if it is new.
    pub(crate) fn need(&mut self, key: T::Key) -> Result<NodeId> {
        match self.graph.find(&key) {
            Some(node) => Ok(node),
            None => self.objects.admit(&mut self.graph, key),
        }
    }

    /// Reads and links these trees and all below them, but for those that have been read before.
    /// Each tree advances the progress by one.
    pub(crate) fn follow(&mut self, roots: &[NodeId], context: &Context) -> Result<()> {
        let mut level = Vec::new();
        self.enqueue(roots, &mut level);
        while !level.is_empty() {
            level.sort_by_cached_key(|&tree| {
                let location = self.objects.locate(tree);
                (location.file, location.offset)
            });
            let mut below = Vec::new();
            for round in self.cut(&level, ROUND) {
                context.console.cancel.check()?;
                self.link_round(round, &mut below)?;
                context.progress.advance(round.len() as u64);
            }
            level = below;
        }
        Ok(())
    }

    /// Sets the sizes of the forest's objects, and gives it its reclaim. `roots` has, by object,
    /// the tree that a snapshot starts at.
    pub(crate) fn measure(
        &mut self,
        forest: &mut Forest,
        roots: &[Option<NodeId>],
        opaque: Opaque,
    ) -> Result<Measured> {
        let objects = &self.objects;
        Ok(self
            .graph
            .measure(forest, roots, opaque, |node| objects.weigh(node))?)
    }

    fn enqueue(&mut self, nodes: &[NodeId], level: &mut Vec<NodeId>) {
        for &node in nodes {
            if self.graph.claim(node) {
                level.push(node);
            }
        }
    }

    /// Cuts trees into portions. The tree that fills a portion is still a part of it.
    fn cut<'a>(&self, trees: &'a [NodeId], most: Portion) -> Vec<&'a [NodeId]> {
        let mut portions = Vec::new();
        let mut start = 0;
        let mut bytes = 0u64;
        for (end, &tree) in (1..).zip(trees) {
            bytes = bytes.saturating_add(self.objects.locate(tree).len);
            if end - start == most.trees || bytes >= most.bytes || end == trees.len() {
                portions.push(&trees[start..end]);
                start = end;
                bytes = 0;
            }
        }
        portions
    }

    /// Parses these trees on all threads, then links them, and adds their unread subtrees to `below`.
    fn link_round(&mut self, trees: &[NodeId], below: &mut Vec<NodeId>) -> Result<()> {
        let batches = self.cut(trees, BATCH);
        let parsed = parallel::map(&batches, |batch| {
            self.objects.read_references(&self.graph, batch)
        });
        for (batch, outcomes) in batches.into_iter().zip(parsed) {
            for (&tree, outcome) in batch.iter().zip(outcomes?) {
                match outcome {
                    Ok(references) => self.link(tree, references, below)?,
                    Err(error) => self.graph.lose(error, vec![tree]),
                }
            }
        }
        Ok(())
    }

    fn link(
        &mut self,
        tree: NodeId,
        references: References<T::Key>,
        below: &mut Vec<NodeId>,
    ) -> Result<()> {
        let References {
            size,
            known,
            unknown,
        } = references;
        let mut children = Vec::with_capacity(known.len() + unknown.len());
        let mut taken = 0;
        for Unknown { key, after } in unknown {
            children.extend(&known[taken..after]);
            taken = after;
            children.push(self.need(key)?);
        }
        children.extend(&known[taken..]);
        self.enqueue(&children, below);
        Ok(self.graph.link(tree, &children, size.saturated())?)
    }
}

/// The most trees, and the most bytes of them, that are taken at a time.
#[derive(Clone, Copy)]
struct Portion {
    trees: usize,
    bytes: u64,
}
