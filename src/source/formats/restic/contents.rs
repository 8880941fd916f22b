//! The files of a snapshot. Its trees are read again when they are asked for.

use std::sync::Arc;

use super::index::{Index, Lost, TreeReader};
use super::node;
use super::pack::BlobType;
use super::repo::Repo;
use super::seal::Unpacker;
use crate::error::Result;
use crate::forest::{Body, Contents, Dir, Item, Ix};
use crate::source::toolkit::graph::NodeId;

pub(super) struct Trees {
    pub(super) repo: Arc<Repo>,
    pub(super) index: Index,
    /// By object. A group has that of its newest snapshot.
    pub(super) roots: Vec<Option<NodeId>>,
}

impl Contents for Trees {
    fn root(&self, ix: Ix) -> Option<Dir> {
        self.roots[ix.get()].map(Dir::from)
    }

    fn read(&self, dir: Dir) -> Result<Vec<Item>> {
        let graph = &self.index.graph;
        let unpacker = Unpacker::default();
        let mut reader = TreeReader::new(&self.repo, &self.index, &unpacker);
        node::items(reader.read(dir.into())?, |id| {
            let subtree = graph.find(&(BlobType::Tree, id)).ok_or(Lost::Tree(id))?;
            Ok((Body::Dir(subtree.into()), graph[subtree].size))
        })
    }
}
