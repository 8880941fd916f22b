//! Reading each tree once, a level at a time, and linking it to the blobs that it refers to.

use super::index::{Index, TreeReader};
use super::node;
use super::pack::{BlobKey, BlobType};
use super::repo::Repo;
use super::seal::Unpacker;
use crate::error::{ReadError, Result};
use crate::parallel;
use crate::source::Progress;
use crate::source::toolkit::file_store;
use crate::source::toolkit::graph::NodeId;
use crate::units::Total;

/// One thread reads this many neighbours in a row, and this many are in memory at a time.
const TREES_IN_A_ROW: usize = 32;
const TREES_AT_ONCE: usize = 4096;

/// What a tree refers to.
#[derive(Default)]
struct Parsed {
    size: Total,
    indexed: Vec<NodeId>,
    subtrees: Vec<NodeId>,
    /// Those that the graph does not have.
    unknown: Vec<BlobKey>,
}

pub(super) struct Walk<'a> {
    repo: &'a Repo,
    unpacker: &'a Unpacker,
    progress: &'a Progress,
    pub(super) index: Index,
    /// By node.
    is_seen: Vec<bool>,
    /// The needed blobs that no index lists.
    pub(super) unlisted: Vec<NodeId>,
    /// The trees that could not be read.
    pub(super) losses: Vec<(ReadError, NodeId)>,
    has_read_headers: bool,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        repo: &'a Repo,
        index: Index,
        unpacker: &'a Unpacker,
        progress: &'a Progress,
    ) -> Self {
        Self {
            repo,
            unpacker,
            progress,
            index,
            is_seen: Vec::new(),
            unlisted: Vec::new(),
            losses: Vec::new(),
            has_read_headers: false,
        }
    }

    /// The node of a blob that is needed.
    pub(super) fn need(&mut self, key: BlobKey) -> Result<NodeId> {
        if let Some(node) = self.index.graph.find(&key) {
            return Ok(node);
        }
        let node = self.index.intern(key)?;
        self.unlisted.push(node);
        self.read_headers()?;
        Ok(node)
    }

    /// What an index lacks may be in a pack that it does not list.
    pub(super) fn read_headers(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.has_read_headers, true) {
            self.index.adopt_strays(self.repo, self.progress)?;
            self.progress.begin(Some("trees"), None);
        }
        Ok(())
    }

    pub(super) fn down_from(&mut self, roots: &[NodeId]) -> Result<()> {
        self.progress
            .begin(Some("trees"), Some(self.index.tree_ids.len() as u64));
        let mut level = Vec::new();
        self.enqueue(roots, &mut level);
        while !level.is_empty() {
            level.sort_by_cached_key(|&tree| {
                self.index
                    .places(tree)
                    .next()
                    .map(|place| (place.pack, place.offset))
            });
            let mut below = Vec::new();
            for trees in level.chunks(TREES_AT_ONCE) {
                let rows = Vec::from_iter(trees.chunks(TREES_IN_A_ROW));
                let parsed = parallel::map(&rows, |row| self.parse(row));
                for (&tree, parsed) in trees.iter().zip(parsed.into_iter().flatten()) {
                    self.link(tree, parsed, &mut below)?;
                }
            }
            level = below;
        }
        Ok(())
    }

    fn enqueue(&mut self, trees: &[NodeId], level: &mut Vec<NodeId>) {
        self.is_seen.resize(self.index.graph.ids().len(), false);
        level.extend(
            trees
                .iter()
                .filter(|tree| !std::mem::replace(&mut self.is_seen[tree.get()], true)),
        );
    }

    fn parse(&self, trees: &[NodeId]) -> Vec<Result<Parsed>> {
        let mut reader = TreeReader::new(self.repo, &self.index, self.unpacker);
        let parse_one = |&tree: &NodeId| {
            self.progress.advance(1);
            let mut parsed = Parsed::default();
            parsed.size = node::references(reader.read(tree)?, |key| {
                match (self.index.graph.find(&key), key.0) {
                    (Some(node), BlobType::Data) => parsed.indexed.push(node),
                    (Some(node), BlobType::Tree) => parsed.subtrees.push(node),
                    (None, _) => parsed.unknown.push(key),
                }
            })?;
            // A sparse file names the same blob over and over.
            parsed.indexed.dedup();
            Ok(parsed)
        };
        trees.iter().map(parse_one).collect()
    }

    fn link(
        &mut self,
        tree: NodeId,
        parsed: Result<Parsed>,
        below: &mut Vec<NodeId>,
    ) -> Result<()> {
        let Parsed {
            size,
            indexed: mut children,
            mut subtrees,
            unknown,
        } = match parsed {
            Ok(parsed) => parsed,
            Err(error) if file_store::is_fatal(&error) => return Err(error),
            Err(error) => {
                self.index.graph[tree].is_opaque = true;
                self.losses.push((error, tree));
                return Ok(());
            }
        };
        for key in unknown {
            match key.0 {
                BlobType::Data => children.push(self.need(key)?),
                BlobType::Tree => subtrees.push(self.need(key)?),
            }
        }
        self.enqueue(&subtrees, below);
        children.extend(subtrees);
        self.index.graph[tree].size = Some(size.saturated());
        Ok(self.index.graph.set_children(tree, children)?)
    }
}
