//! What the tree loader needs to know about OSTree's objects, those of parent repositories included.

use std::path::PathBuf;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::file_data;
use super::objects::{Checksum, Key, METADATA, ObjectType, visit_dirtree};
use super::repo::{FileObject, Repo};
use super::scan::{self, Found};
use crate::error::{ReadError, Result};
use crate::forest::{Assurance, Body, FileType, Item, LeftOut, Sink};
use crate::limit::Limit;
use crate::source::Context;
use crate::source::toolkit::files;
use crate::source::toolkit::graph::{Graph, Key as _, NodeId, Weight};
use crate::source::toolkit::trees::{
    Directories, Listing, Loader, Location, References, Stored, Trees,
};
use crate::units::Bytes;

/// Sparse files can claim terabytes.
const ALL_METADATA: Limit = Limit::new(4 << 30, "bytes in all commits and dirtrees");
/// Owner, group and mode.
const SHORTEST_DIRMETA: u64 = 12;

#[derive(Debug, thiserror::Error)]
#[error("its dirtree {0} is not in the repository")]
struct Absent(Checksum);

#[derive(Debug, thiserror::Error)]
#[error("damaged: the dirmeta is cut short")]
struct ShortDirmeta;

/// What the scan has found an object to be.
#[derive(Clone, Copy)]
enum Nature {
    Metadata { is_regular: bool },
    MissingMetadata,
    File(FileObject),
    DamagedFile,
    MissingFile,
}

#[derive(Clone, Copy)]
struct Object {
    nature: Nature,
    /// The length of its file.
    len: u64,
}

pub(super) struct Store {
    pub(super) repo: Arc<Repo>,
    /// By node.
    objects: Vec<Object>,
    /// The repositories in which objects are looked for that this one lacks, nearest first.
    parents: Vec<Repo>,
    /// Why there is no further one, though the configuration names it.
    pub(super) lost_parent: Option<ReadError>,
    /// The objects that are in a parent repository, with its position. They weigh nothing here.
    borrowed: HashMap<NodeId, usize>,
    /// The missing objects that only partial commits reach.
    pub(super) left_out: HashSet<NodeId>,
    /// The bytes of all commits and dirtrees so far.
    to_parse: u64,
}

impl Store {
    /// Finds every object, and reads every dirtree, also those that no commit reaches.
    pub(super) fn read(repo: Arc<Repo>, context: &Context) -> Result<Loader<Self>> {
        let folders = scan::all(&repo, context)?;
        let (parents, lost_parent) = repo.parents();
        let mut store = Self {
            repo,
            objects: Vec::new(),
            parents,
            lost_parent,
            borrowed: HashMap::default(),
            left_out: HashSet::default(),
            to_parse: 0,
        };
        let mut graph = Graph::default();
        let mut dirtrees = Vec::new();
        for found in folders.into_iter().flatten() {
            let of = found.key.of;
            let node = store.add(found, None, &mut graph)?;
            if of == ObjectType::Dirtree {
                dirtrees.push(node);
            }
        }
        context
            .progress
            .begin(Some("directories"), Some(dirtrees.len() as u64));
        let mut loader = Loader::new(store, graph);
        loader.follow(&dirtrees, context)?;
        Ok(loader)
    }

    /// Adds an object of this repository, or of the parent at position `lender`.
    fn add(
        &mut self,
        found: Found,
        lender: Option<usize>,
        graph: &mut Graph<Key>,
    ) -> Result<NodeId> {
        let Found {
            key,
            len,
            is_regular,
            file,
        } = found;
        if key.is_tree() && METADATA.check(len).is_ok() {
            self.to_parse += len;
            ALL_METADATA.check(self.to_parse)?;
        }
        let node = graph.add(key)?;
        if let Some(position) = lender {
            self.borrowed.insert(node, position);
        }
        let nature = match file {
            None => Nature::Metadata { is_regular },
            Some(Ok(object)) => Nature::File(object),
            Some(Err(error)) => {
                graph.lose(error, vec![node]);
                Nature::DamagedFile
            }
        };
        self.objects.push(Object { nature, len });
        if key.of == ObjectType::Dirmeta && len < SHORTEST_DIRMETA {
            let path = self.repo_of(node).path_of(key);
            graph.lose(ReadError::from(ShortDirmeta).in_file(path), vec![node]);
        }
        Ok(node)
    }

    fn add_missing(&mut self, key: Key, graph: &mut Graph<Key>) -> Result<NodeId> {
        let nature = match key.of {
            ObjectType::File => Nature::MissingFile,
            _ => Nature::MissingMetadata,
        };
        let node = graph.add(key)?;
        graph.make_opaque(node);
        self.objects.push(Object { nature, len: 0 });
        Ok(node)
    }

    /// Whether something refers to an object that no repository has.
    pub(super) fn is_missing(&self, node: NodeId) -> bool {
        matches!(
            self.objects[node.get()].nature,
            Nature::MissingFile | Nature::MissingMetadata
        )
    }

    /// Whether a parent repository has a commit, or may have it.
    pub(super) fn is_in_a_parent(&self, commit: Checksum) -> bool {
        let key = ObjectType::Commit.key(commit);
        self.parents
            .iter()
            .any(|parent| !matches!(look_in(parent, key), Ok(None)))
    }

    /// Gives the folder of this repository, and those of its parents.
    pub(super) fn folders(&self) -> Vec<PathBuf> {
        let all = self.parents.iter().chain([&*self.repo]);
        all.map(|repo| repo.dir.clone()).collect()
    }

    fn repo_of(&self, node: NodeId) -> &Repo {
        match self.borrowed.get(&node) {
            Some(&position) => &self.parents[position],
            None => &self.repo,
        }
    }

    fn references_of(&self, dirtree: NodeId, graph: &Graph<Key>) -> Result<References<Key>> {
        let path = self.repo_of(dirtree).path_of(graph.key(dirtree));
        let mut references = References::default();
        let opened = match self.objects[dirtree.get()].nature {
            // The scan has just looked at it, and a second look would be much of the work.
            Nature::Metadata { is_regular: true } => files::open_seen(rustix::fs::CWD, &path),
            _ => files::open(&path),
        };
        opened
            .and_then(|(file, len)| files::read_opened(file, len, METADATA))
            .and_then(|bytes| visit_dirtree(&bytes, |_, key| references.add(graph, key)))
            .map_err(|error| error.in_file(path))?;
        Ok(references)
    }

    fn list_file(&self, name: &[u8], key: Key, listing: &mut Listing<Key>) -> Result<()> {
        let node = listing.node(key)?;
        let (file_type, size) = match self.objects[node.get()].nature {
            Nature::File(FileObject::Regular(len)) => (FileType::Regular, Some(len)),
            Nature::File(FileObject::Symlink) => {
                let target = self.repo_of(node).link_target(key.checksum);
                (FileType::Symlink(target.unwrap_or_default()), None)
            }
            _ => (FileType::Unknown, None),
        };
        let body = Body::File(file_type, key.checksum.0.into());
        let name = name.into();
        listing.add_file(Item { name, body, size });
        Ok(())
    }
}

fn look_in(repo: &Repo, key: Key) -> Result<Option<Found>> {
    let path = repo.path_of(key);
    Found::at(repo, key, &path, path.symlink_metadata())
}

impl Trees for Store {
    type Key = Key;

    /// An object that the scan has not found is a parent repository's, or missing.
    fn admit(&mut self, graph: &mut Graph<Key>, key: Key) -> Result<NodeId> {
        for position in 0..self.parents.len() {
            if let Some(found) = look_in(&self.parents[position], key)? {
                return self.add(found, Some(position), graph);
            }
        }
        self.add_missing(key, graph)
    }

    fn locate(&self, tree: NodeId) -> Location {
        Location {
            len: self.objects[tree.get()].len,
            ..Location::default()
        }
    }

    fn read_references(
        &self,
        graph: &Graph<Key>,
        trees: &[NodeId],
    ) -> Result<Vec<Result<References<Key>>>> {
        Ok(trees
            .iter()
            .map(|&tree| self.references_of(tree, graph))
            .collect())
    }

    fn weigh(&self, node: NodeId) -> Weight {
        let Object { nature, len } = self.objects[node.get()];
        let content = match nature {
            Nature::File(FileObject::Regular(len)) => Some(len),
            Nature::DamagedFile | Nature::MissingFile => None,
            _ => Some(Bytes::new(0)),
        };
        let on_disk = if self.borrowed.contains_key(&node) {
            0
        } else {
            len
        };
        Weight {
            on_disk: Some(Bytes::new(on_disk)),
            content,
            size: content,
        }
    }
}

impl Directories for Store {
    fn list(&self, dir: NodeId, listing: &mut Listing<Key>) -> Result<()> {
        let key = listing.graph.key(dir);
        if self.left_out.contains(&dir) {
            return Err(LeftOut.into());
        }
        if self.is_missing(dir) {
            return Err(Absent(key.checksum).into());
        }
        self.repo_of(dir).parse(key, |bytes| {
            let mut entries = Vec::new();
            visit_dirtree(bytes, |name, key| entries.push((name, key)))?;
            for (name, key) in entries {
                match key.of {
                    ObjectType::Dirtree => listing.add_directory(name.into(), key)?,
                    ObjectType::File if listing.wants(name) => {
                        self.list_file(name, key, listing)?
                    }
                    _ => {}
                }
            }
            Ok(())
        })
    }

    fn keys_of(&self, version: &[u8]) -> Result<Vec<Key>> {
        Ok(vec![ObjectType::File.key(Checksum(version.try_into()?))])
    }

    fn copy(&self, graph: &Graph<Key>, file: &Stored, sink: &mut Sink) -> Result<Assurance> {
        for &node in &file.nodes {
            file_data::copy(self.repo_of(node), graph.key(node).checksum, sink)?;
        }
        Ok(Assurance::Checked)
    }

    fn is_file_data(&self, key: Key) -> bool {
        key.of == ObjectType::File
    }
}
