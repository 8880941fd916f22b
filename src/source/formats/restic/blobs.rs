//! What the tree loader needs to know about restic's blobs.

use std::sync::Arc;

use foldhash::HashMap;

use super::blob_reader::BlobReader;
use super::download::Download;
use super::id::Id;
use super::index::Index;
use super::node::{self, Node};
use super::pack::BlobKey;
use super::repo::Repo;
use super::seal::Unpacker;
use crate::error::Result;
use crate::forest::{Assurance, Content, Item, Sink};
use crate::limit::Limit;
use crate::progress::Progress;
use crate::source::toolkit::file_store;
use crate::source::toolkit::graph::{Graph, Key, NodeId, Weight};
use crate::source::toolkit::trees::{Directories, Listing, Location, References, Stored, Trees};

/// Such a blob costs a hostile tree only a few packed bytes.
const UNLISTED: Limit = Limit::new(8_000_000, "needed blobs that are in no pack");

pub(super) struct Blobs {
    repo: Arc<Repo>,
    pub(super) index: Index,
    /// The needed blobs that no index lists.
    pub(super) unlisted: Vec<NodeId>,
    /// For each top directory, a snapshot that has it. restic needs one to find a file.
    pub(super) snapshot_of_root: HashMap<NodeId, Id>,
    has_read_headers: bool,
    /// The one of the load, which counts all that the load unpacks.
    unpacker: Unpacker,
    progress: Progress,
}

impl Blobs {
    pub(super) fn new(
        repo: Arc<Repo>,
        index: Index,
        unpacker: Unpacker,
        progress: Progress,
    ) -> Self {
        Self {
            repo,
            index,
            unlisted: Vec::new(),
            snapshot_of_root: HashMap::default(),
            has_read_headers: false,
            unpacker,
            progress,
        }
    }

    /// Reads the headers of the packs that no index lists, once. What an index lacks may be there.
    pub(super) fn read_headers(&mut self, graph: &mut Graph<BlobKey>) -> Result<()> {
        if self.has_read_headers {
            return Ok(());
        }
        self.has_read_headers = true;
        self.index.adopt_strays(&self.repo, graph, &self.progress)?;
        self.progress.begin(Some("trees"), None);
        Ok(())
    }
}

fn references_of(
    tree: NodeId,
    graph: &Graph<BlobKey>,
    reader: &mut BlobReader,
) -> Result<References<BlobKey>> {
    let json = reader.read(tree, graph.key(tree))?;
    let mut references = References::default();
    let mut previous = None;
    let size = node::references(json, |key| {
        // A sparse file names the same blob over and over. A subtree counts each time, for its size.
        if previous != Some(key) || key.is_tree() {
            references.add(graph, key);
        }
        previous = Some(key);
    })?;
    references.size = size;
    Ok(references)
}

impl Trees for Blobs {
    type Key = BlobKey;

    fn admit(&mut self, graph: &mut Graph<BlobKey>, key: BlobKey) -> Result<NodeId> {
        let node = self.index.add_unplaced(key, graph)?;
        self.unlisted.push(node);
        UNLISTED.check(self.unlisted.len())?;
        self.read_headers(graph)?;
        Ok(node)
    }

    fn locate(&self, tree: NodeId) -> Location {
        match self.index.best_copy(tree) {
            Some(place) => Location {
                file: place.pack.get() as u32 + 1,
                offset: place.offset.into(),
                len: place.plain_len().into(),
            },
            None => Location::default(),
        }
    }

    fn read_references(
        &self,
        graph: &Graph<BlobKey>,
        trees: &[NodeId],
    ) -> Result<Vec<Result<References<BlobKey>>>> {
        let mut reader = BlobReader::new(&self.repo, &self.index, &self.unpacker);
        let mut all = Vec::with_capacity(trees.len());
        for &tree in trees {
            match references_of(tree, graph, &mut reader) {
                Err(error) if file_store::is_fatal(&error) => return Err(error),
                outcome => all.push(outcome),
            }
        }
        Ok(all)
    }

    fn weigh(&self, node: NodeId) -> Weight {
        self.index.weigh(node)
    }
}

impl Directories for Blobs {
    fn list(&self, dir: NodeId, listing: &mut Listing<BlobKey>) -> Result<()> {
        let unpacker = Unpacker::default();
        let mut reader = BlobReader::new(&self.repo, &self.index, &unpacker);
        let json = reader.read(dir, listing.graph.key(dir))?;
        node::each(json, |node| match node {
            Node::Directory { name, subtree } => {
                listing.add_directory(name, BlobKey::tree(subtree))
            }
            Node::File(item) => {
                listing.add_file(item);
                Ok(())
            }
        })
    }

    fn content_of(&self, file: &Item) -> Content {
        node::content_of(file)
    }

    fn keys_of(&self, version: &[u8]) -> Result<Vec<BlobKey>> {
        Ok(node::blobs_of(version))
    }

    fn copy(&self, graph: &Graph<BlobKey>, file: &Stored, sink: &mut Sink) -> Result<Assurance> {
        if let Some(restic) = &self.repo.restic {
            let download = Download {
                call: restic.call().until(file.cancel),
                repo: &self.repo,
                index: &self.index,
                graph,
            };
            download.copy(self.snapshot_of_root.get(&file.root).copied(), file, sink)?;
            return Ok(Assurance::Checked);
        }
        // A sparse file names the same blob of zeros over and over.
        for repeats in file.nodes.chunk_by(|a, b| a == b) {
            // Such a blob unpacks from next to nothing, so each is charged alone.
            let unpacker = Unpacker::default();
            let mut reader = BlobReader::new(&self.repo, &self.index, &unpacker);
            let bytes = reader.read(repeats[0], graph.key(repeats[0]))?;
            for _ in repeats {
                sink(bytes)?;
            }
        }
        Ok(Assurance::Checked)
    }
}
