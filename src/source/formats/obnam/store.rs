//! What the tree loader needs to know about Obnam's directories and chunks.

use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::{HashMap, HashSet};

use super::bag::{Bag, ObjectId};
use super::digest::Digest;
use super::directory::{self, Directory};
use super::file_data;
use super::records::{Outline, Records};
use super::serial::Cursor;
use crate::error::Result;
use crate::forest::{Assurance, Sink};
use crate::source::Context;
use crate::source::toolkit::files;
use crate::source::toolkit::graph::{self, Graph, Key as _, Loss, Measured, NodeId, Weight};
use crate::source::toolkit::trees::{Directories, Listing, Loader, References, Stored, Trees};
use crate::units::Bytes;

/// What a node of the graph stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Key {
    /// Every directory without an object of its own.
    Empty,
    /// Each client has bags of its own. `client` is its position among them.
    Directory {
        client: u32,
        id: ObjectId,
    },
    Chunk(ObjectId),
}

impl Key {
    fn directory(client: u32, id: Option<ObjectId>) -> Self {
        match id {
            Some(id) => Self::Directory { client, id },
            None => Self::Empty,
        }
    }
}

impl graph::Key for Key {
    fn is_tree(&self) -> bool {
        !matches!(self, Self::Chunk(_))
    }
}

/// What reading directories changes.
#[derive(Default)]
struct Reading {
    /// Those of the client that is being read.
    records: Records,
    /// The directories that could be read.
    outlines: HashMap<NodeId, Outline>,
}

/// A bag that had to be inflated, and is kept because neighbouring directories tend to share one.
struct Inflated {
    path: PathBuf,
    bag: Arc<Bag>,
}

pub(super) struct Store {
    repo: PathBuf,
    /// By client.
    client_dirs: Vec<PathBuf>,
    /// By node: the length of a chunk, once it is known, and 0 for a directory.
    pub(super) lengths: Vec<Option<Bytes>>,
    reading: Mutex<Reading>,
    /// For each readable directory, the first one with the same contents.
    twins: HashMap<NodeId, NodeId>,
    last_inflated: Mutex<Option<Inflated>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Reads the directories of one client, and returns the node of each generation's root.
pub(super) fn read_client(
    loader: &mut Loader<Store>,
    client: u32,
    roots: impl Iterator<Item = Option<ObjectId>>,
    context: &Context,
) -> Result<Vec<NodeId>> {
    let mut nodes = Vec::new();
    for id in roots {
        let root = loader.need(Key::directory(client, id))?;
        // A generation uses up the bags that it wrote, so few records wait at a time.
        loader.follow(&[root], context)?;
        nodes.push(root);
    }
    let mut reading = lock(&loader.objects.reading);
    for Loss { cause, nodes } in std::mem::take(&mut reading.records).into_losses() {
        for node in &nodes {
            reading.outlines.remove(node);
        }
        loader.graph.lose(cause, nodes);
    }
    Ok(nodes)
}

impl Store {
    pub(super) fn new(repo: &Path, client_dirs: Vec<PathBuf>) -> Self {
        Self {
            repo: repo.into(),
            client_dirs,
            lengths: Vec::new(),
            reading: Mutex::default(),
            twins: HashMap::default(),
            last_inflated: Mutex::default(),
        }
    }

    /// Finds the directories that have the same contents, by a hash over each one's files and the
    /// twins of its subdirectories. Obnam gives unchanged directories new ids, which would keep a
    /// diff from skipping them.
    pub(super) fn find_twins(&mut self, graph: &Graph<Key>, measured: &Measured) {
        // Such a directory has lost a subdirectory in the graph, so its hash would leave that out.
        let cyclic = HashSet::from_iter(&measured.cyclic);
        let reading = lock(&self.reading);
        let mut by_digest = HashMap::default();
        for &node in measured
            .postorder
            .iter()
            .filter(|node| !cyclic.contains(node))
        {
            let Some(outline) = reading.outlines.get(&node) else {
                continue;
            };
            let mut below = Vec::new();
            for &child in graph.children(node) {
                if graph.key(child).is_tree() {
                    below.push(self.twins.get(&child).copied().unwrap_or(child));
                }
            }
            let first = *by_digest
                .entry(Digest::of((outline.digest, below)))
                .or_insert(node);
            self.twins.insert(node, first);
        }
    }

    /// A directory in a damaged bag gets no references here, and is lost once its client is read.
    fn references_of(&self, tree: NodeId, graph: &Graph<Key>) -> Result<References<Key>> {
        let mut references = References::default();
        let Key::Directory { client, id } = graph.key(tree) else {
            return Ok(references);
        };
        let mut reading = lock(&self.reading);
        let Some(record) = reading
            .records
            .take(&self.client_dirs[client as usize], id, tree)?
        else {
            return Ok(references);
        };
        reading.outlines.insert(tree, record.outline);
        drop(reading);
        references.size = record.size;
        for id in record.subdirs {
            references.add(graph, Key::directory(client, id));
        }
        for id in record.chunks {
            references.add(graph, Key::Chunk(id));
        }
        Ok(references)
    }

    fn read_directory(&self, dir: NodeId, path: &Path, index: u32) -> Result<Directory> {
        let span = lock(&self.reading)
            .outlines
            .get(&dir)
            .and_then(|outline| outline.span.clone());
        let Some(span) = span else {
            return Directory::parse(self.whole_bag(path)?.blob(index)?);
        };
        let (file, _) = files::open(path)?;
        let mut bytes = vec![0; span.len()];
        file.read_exact_at(&mut bytes, span.start as u64)?;
        let mut cursor = Cursor {
            bytes: &bytes,
            offset: span.start,
        };
        Directory::parse(cursor.value()?.unwrapped()?)
    }

    fn whole_bag(&self, path: &Path) -> Result<Arc<Bag>> {
        let last = lock(&self.last_inflated).take();
        let bag = match last {
            Some(last) if last.path == path => last.bag,
            other => {
                drop(other);
                Arc::new(Bag::read(path)?)
            }
        };
        *lock(&self.last_inflated) = Some(Inflated {
            path: path.into(),
            bag: bag.clone(),
        });
        Ok(bag)
    }
}

impl Trees for Store {
    type Key = Key;

    /// Nothing lists Obnam's objects, so each is admitted when something first refers to it.
    fn admit(&mut self, graph: &mut Graph<Key>, key: Key) -> Result<NodeId> {
        let node = graph.add(key)?;
        self.lengths.push(if key.is_tree() {
            Some(Bytes::new(0))
        } else {
            None
        });
        Ok(node)
    }

    fn read_references(
        &self,
        graph: &Graph<Key>,
        trees: &[NodeId],
    ) -> Result<Vec<Result<References<Key>>>> {
        let mut all = Vec::with_capacity(trees.len());
        for &tree in trees {
            all.push(Ok(self.references_of(tree, graph)?));
        }
        Ok(all)
    }

    fn weigh(&self, node: NodeId) -> Weight {
        let len = self.lengths[node.get()];
        Weight {
            on_disk: len,
            content: len,
            ..Weight::NOTHING
        }
    }
}

impl Directories for Store {
    fn list(&self, dir: NodeId, listing: &mut Listing<Key>) -> Result<()> {
        let Key::Directory { client, id } = listing.graph.key(dir) else {
            return Ok(());
        };
        let path = id.bag.path(&self.client_dirs[client as usize]);
        self.read_directory(dir, &path, id.index)
            .and_then(|directory| add_entries(directory, client, listing))
            .map_err(|error| error.in_file(path))
    }

    fn keys_of(&self, version: &[u8]) -> Result<Vec<Key>> {
        let ids = directory::chunks_of(version)?;
        Ok(ids.into_iter().map(Key::Chunk).collect())
    }

    fn copy(&self, graph: &Graph<Key>, file: &Stored, sink: &mut Sink) -> Result<Assurance> {
        let mut ids = Vec::new();
        for &node in &file.nodes {
            if let Key::Chunk(id) = graph.key(node) {
                ids.push(id);
            }
        }
        file_data::copy(&self.repo, &ids, file.size, sink)
    }

    fn are_alike(&self, old: NodeId, new: NodeId) -> bool {
        let twin = self.twins.get(&old);
        twin.is_some() && twin == self.twins.get(&new)
    }
}

fn add_entries(directory: Directory, client: u32, listing: &mut Listing<Key>) -> Result<()> {
    for file in directory.files {
        listing.add_file(file.item);
    }
    for subdir in directory.subdirs {
        listing.add_directory(subdir.name, Key::directory(client, subdir.id))?;
    }
    Ok(())
}
