//! `demo:backups`: the restic repository of a laptop, made up in memory.
//!
//! [`laptop`] tells what is on the disk each night, and this module backs that up: it gives each blob
//! an id, and hands the trees to the same loader that a real repository goes through. The gigabytes
//! of its photos and downloads are noise, which is made only when a file is read.

mod disk;
mod laptop;

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::forget::Forget;
use super::header::Catalogue;
use super::id::Id;
use super::pack::BlobKey;
use super::snapshot::Snapshot;
use super::{groups, load, node};
use crate::error::Result;
use crate::forest::{Assurance, Body, FileType, Forest, Item, Sink};
use crate::source::Context;
use crate::source::toolkit::graph::{Graph, NodeId, Opaque, Weight};
use crate::source::toolkit::trees::{Directories, Listing, Loader, References, Stored, Trees};
use crate::units::{Bytes, Total};
use disk::{Disk, Piece};

/// About what restic stores for a directory, and for each entry of it.
const TREE_LEN: u64 = 120;
const ENTRY_LEN: u64 = 90;

#[derive(Clone, Debug)]
enum Entry {
    Directory(Id),
    File { size: Bytes, blobs: Vec<Id> },
}

#[derive(Clone)]
enum Blob {
    Data(Piece),
    Tree(BTreeMap<String, Entry>),
}

/// Every blob of the repository.
#[derive(Default)]
struct Blobs {
    by_key: HashMap<BlobKey, Blob>,
    /// By node.
    admitted: Vec<BlobKey>,
}

/// Makes the whole repository.
pub(super) fn generate(context: &Context) -> Result<Forest> {
    let mut blobs = Blobs::default();
    let mut snapshots = Vec::new();
    let mut parent = None;
    for backup in laptop::backups() {
        let tree = blobs.back_up(&backup.disk);
        let json = serde_json::to_vec(&serde_json::json!({
            "time": backup.time, "tree": tree.to_string(), "parent": parent, "paths": [disk::HOME],
            "hostname": "laptop", "username": "me", "program_version": "restic 0.18.0",
        }))?;
        let id = Id::of(&json);
        parent = Some(id.to_string());
        snapshots.push(Snapshot::parse(&json, Some(id))?);
    }
    let (mut forest, snapshots) = groups::link(
        snapshots,
        context.options.restic.group_by.unwrap_or_default(),
    );

    let mut loader = Loader::new(blobs, Graph::default());
    let roots = load::read_trees(&mut loader, &snapshots, context)?;
    let measured = loader.measure(&mut forest, &roots, Opaque::MayHoldAnything)?;
    let used = measured.all_bytes();
    load::add_totals(Some(used), used + laptop::CUT_OFF_BYTES, 0, &mut forest);
    forest.remarks.push(laptop::cut_off_remark());
    forest.capabilities.removal = Some(Box::new(Forget::default()));
    forest.capabilities.headers = Some(Box::new(Catalogue {
        snapshots,
        repository: None,
    }));
    loader.install(&mut forest, measured, &roots);
    Ok(forest)
}

impl Blobs {
    /// Stores all that is on the disk, and returns the id of the top tree.
    fn back_up(&mut self, disk: &Disk) -> Id {
        let files = Vec::from_iter(disk.files());
        self.add_tree(&files, 0)
    }

    /// Stores the directory that the first `start` bytes of these paths name. They are in order.
    fn add_tree(&mut self, files: &[(&str, &[Piece])], start: usize) -> Id {
        let mut entries = BTreeMap::new();
        for below in files.chunk_by(|(a, _), (b, _)| first_name(a, start) == first_name(b, start)) {
            let (path, pieces) = below[0];
            let name = first_name(path, start);
            let end = start + 1 + name.len();
            let entry = if end == path.len() {
                self.add_file(pieces)
            } else {
                Entry::Directory(self.add_tree(below, end))
            };
            entries.insert(name.to_owned(), entry);
        }
        let id = Id::of(format!("{entries:?}").as_bytes());
        self.by_key.insert(BlobKey::tree(id), Blob::Tree(entries));
        id
    }

    fn add_file(&mut self, pieces: &[Piece]) -> Entry {
        let mut blobs = Vec::new();
        for piece in pieces {
            let id = Id::of(format!("{piece:?}").as_bytes());
            self.by_key
                .insert(BlobKey::data(id), Blob::Data(piece.clone()));
            blobs.push(id);
        }
        let size: Total = pieces.iter().map(Piece::len).sum();
        Entry::File {
            size: size.saturated(),
            blobs,
        }
    }

    fn blob(&self, node: NodeId) -> &Blob {
        &self.by_key[&self.admitted[node.get()]]
    }

    fn entries(&self, tree: NodeId) -> impl Iterator<Item = (&String, &Entry)> {
        let entries = match self.blob(tree) {
            Blob::Tree(entries) => Some(entries),
            Blob::Data(_) => None,
        };
        entries.into_iter().flatten()
    }
}

/// The name that follows the slash at `start`.
fn first_name(path: &str, start: usize) -> &str {
    path[start + 1..].split('/').next().unwrap_or_default()
}

impl Trees for Blobs {
    type Key = BlobKey;

    fn admit(&mut self, graph: &mut Graph<BlobKey>, key: BlobKey) -> Result<NodeId> {
        self.admitted.push(key);
        Ok(graph.add(key)?)
    }

    fn read_references(
        &self,
        graph: &Graph<BlobKey>,
        trees: &[NodeId],
    ) -> Result<Vec<Result<References<BlobKey>>>> {
        let mut all = Vec::new();
        for &tree in trees {
            let mut references = References::default();
            for (_, entry) in self.entries(tree) {
                match entry {
                    Entry::Directory(id) => references.add(graph, BlobKey::tree(*id)),
                    Entry::File { size, blobs } => {
                        references.size += *size;
                        for &id in blobs {
                            references.add(graph, BlobKey::data(id));
                        }
                    }
                }
            }
            all.push(Ok(references));
        }
        Ok(all)
    }

    fn weigh(&self, node: NodeId) -> Weight {
        match self.blob(node) {
            Blob::Data(piece) => Weight {
                on_disk: Some(piece.len()),
                content: Some(piece.len()),
                ..Weight::NOTHING
            },
            Blob::Tree(entries) => Weight {
                on_disk: Some(Bytes::new(TREE_LEN + ENTRY_LEN * entries.len() as u64)),
                ..Weight::NOTHING
            },
        }
    }
}

impl Directories for Blobs {
    fn list(&self, dir: NodeId, listing: &mut Listing<BlobKey>) -> Result<()> {
        for (name, entry) in self.entries(dir) {
            let name = name.as_bytes().to_vec();
            match entry {
                Entry::Directory(id) => listing.add_directory(name, BlobKey::tree(*id))?,
                Entry::File { size, blobs } => listing.add_file(Item {
                    name,
                    body: Body::File(FileType::Regular, node::version_of(blobs)),
                    size: Some(*size),
                }),
            }
        }
        Ok(())
    }

    fn keys_of(&self, version: &[u8]) -> Result<Vec<BlobKey>> {
        Ok(node::blobs_of(version))
    }

    fn copy(&self, _: &Graph<BlobKey>, file: &Stored, sink: &mut Sink) -> Result<Assurance> {
        for &node in &file.nodes {
            if let Blob::Data(piece) = self.blob(node) {
                piece.copy(sink)?;
            }
        }
        Ok(Assurance::Checked)
    }
}
