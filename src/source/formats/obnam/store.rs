//! The directories and chunks that generations reference, as a graph. Each bag is read once.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use sha2::{Digest as _, Sha256};

use super::bag::{Bag, BagId, ObjectId, Unreadable, blob_lengths};
use super::directory::Directory;
use crate::error::{ReadError, Result};
use crate::limit::{Budget, Limit};
use crate::parallel;
use crate::source::Progress;
use crate::source::toolkit::graph::{Graph, Node, NodeId};
use crate::units::{Bytes, Total};

const WAITING: Limit = Limit::new(
    16_000_000,
    "references in directories that are read but not reached",
);

type Digest = [u8; 32];

/// Feeds whatever can be hashed into a digest that does not collide.
struct Digester(Sha256);

impl Hasher for Digester {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        0
    }
}

fn digest(value: impl Hash) -> Digest {
    let mut digester = Digester(Sha256::new());
    value.hash(&mut digester);
    digester.0.finalize().into()
}

/// What the figures need of a directory object.
struct Record {
    size: Bytes,
    chunks: Vec<ObjectId>,
    subdirs: Vec<Option<ObjectId>>,
    /// Of its files, and the names of its subdirectories.
    digest: Digest,
    span: Option<Range<usize>>,
}

impl Record {
    fn of(bag: &Bag, index: u32) -> Result<Self> {
        let Directory {
            files,
            subdirs,
            chunks,
        } = Directory::parse(bag.blob(index)?)?;
        let (names, subdirs): (Vec<_>, Vec<_>) = subdirs.into_iter().unzip();
        Ok(Self {
            size: files
                .iter()
                .filter_map(|file| file.size)
                .sum::<Total>()
                .saturated(),
            digest: digest((files, names)),
            span: bag.is_plain.then(|| bag.spans[index as usize].clone()),
            chunks,
            subdirs,
        })
    }
}

/// Those of one bag, by index.
type Records = HashMap<u32, Result<Record>>;

/// A directory object that some generation reaches.
pub(super) struct Reached {
    /// A position among the clients.
    pub(super) client: usize,
    pub(super) id: ObjectId,
    /// Where it lies in its bag's file, if that has no filter.
    pub(super) span: Option<Range<usize>>,
    /// `None` if it cannot be read.
    digest: Option<Digest>,
    subdirs: Vec<NodeId>,
}

/// A bag that cannot be read, and the nodes in it.
pub(super) type Loss = (ReadError, Vec<NodeId>);

/// What a node of the graph stands for.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Key {
    Empty,
    /// With the position of its client.
    Directory(usize, ObjectId),
    Chunk(ObjectId),
}

pub(super) struct Store {
    pub(super) graph: Graph<Key>,
    /// Stands for every directory without an object of its own.
    pub(super) empty: NodeId,
    pub(super) directories: HashMap<NodeId, Reached>,
    /// Those that have not been weighed yet.
    chunks: Vec<(ObjectId, NodeId)>,
    pub(super) losses: Vec<Loss>,
}

impl Store {
    pub(super) fn new() -> Result<Self> {
        let mut graph = Graph::default();
        Ok(Self {
            empty: graph.intern(Key::Empty, |_| Node::default())?,
            graph,
            directories: HashMap::default(),
            chunks: Vec::new(),
            losses: Vec::new(),
        })
    }

    /// The node of a directory. One that is new also goes into `pending`.
    fn directory(
        &mut self,
        client: usize,
        id: Option<ObjectId>,
        pending: &mut Vec<(ObjectId, NodeId)>,
    ) -> Result<NodeId> {
        let Some(id) = id else { return Ok(self.empty) };
        Ok(self.graph.intern(Key::Directory(client, id), |node| {
            let reached = Reached {
                client,
                id,
                span: None,
                digest: None,
                subdirs: Vec::new(),
            };
            self.directories.insert(node, reached);
            pending.push((id, node));
            Node::default()
        })?)
    }

    fn chunk(&mut self, id: ObjectId) -> Result<NodeId> {
        Ok(self.graph.intern(Key::Chunk(id), |node| {
            self.chunks.push((id, node));
            Node::default()
        })?)
    }

    /// Follows references from the roots of one client, and returns the node of each root.
    pub(super) fn read_trees(
        &mut self,
        client: usize,
        dir: &Path,
        roots: impl Iterator<Item = Option<ObjectId>>,
        progress: &Progress,
    ) -> Result<Vec<NodeId>> {
        let (mut pending, mut waiting) = (Vec::new(), Budget::new(WAITING));
        let roots = roots
            .map(|root| self.directory(client, root, &mut pending))
            .collect::<Result<_>>()?;
        // By bag: the records not reached yet, or why it cannot be read; and the nodes in it.
        let mut bags: BTreeMap<BagId, (Result<Records>, Vec<NodeId>)> = BTreeMap::new();
        while let Some((id, node)) = pending.pop() {
            progress.advance(1);
            let path = id.bag.path(dir);
            let (records, nodes) = match bags.entry(id.bag) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert((read_records(&path, &waiting)?, Vec::new())),
            };
            nodes.push(node);
            let Ok(unreached) = records else { continue };
            match unreached
                .remove(&id.index)
                .unwrap_or_else(|| Err(Unreadable::NoBlob(id.index).into()))
            {
                Ok(record) => {
                    waiting.grant(weight(&record));
                    self.link(client, node, record, &mut pending)?;
                }
                Err(error) => *records = Err(error.in_file(path)),
            }
        }
        for (error, nodes) in bags
            .into_values()
            .filter_map(|(records, nodes)| Some((records.err()?, nodes)))
        {
            for &node in &nodes {
                self.graph.set_children(node, Vec::new())?;
                self.graph[node].is_opaque = true;
                self.directories
                    .entry(node)
                    .and_modify(|reached| reached.digest = None);
            }
            self.losses.push((error, nodes));
        }
        Ok(roots)
    }

    fn link(
        &mut self,
        client: usize,
        node: NodeId,
        record: Record,
        pending: &mut Vec<(ObjectId, NodeId)>,
    ) -> Result<()> {
        let subdirs: Vec<_> = record
            .subdirs
            .into_iter()
            .map(|id| self.directory(client, id, pending))
            .collect::<Result<_>>()?;
        let mut children: Vec<_> = record
            .chunks
            .into_iter()
            .map(|id| self.chunk(id))
            .collect::<Result<_>>()?;
        children.extend(&subdirs);
        self.graph.set_children(node, children)?;
        self.graph[node].size = Some(record.size);
        self.directories.entry(node).and_modify(|reached| {
            (reached.span, reached.digest, reached.subdirs) =
                (record.span, Some(record.digest), subdirs)
        });
        Ok(())
    }

    /// Gives each chunk its length, which is recorded nowhere but in its bag.
    pub(super) fn weigh_chunks(&mut self, chunk_store: &Path, progress: &Progress) {
        let mut chunks = std::mem::take(&mut self.chunks);
        chunks.sort_unstable();
        let bags: Vec<(PathBuf, &[(ObjectId, NodeId)])> = chunks
            .chunk_by(|a, b| a.0.bag == b.0.bag)
            .map(|same| (same[0].0.bag.path(chunk_store), same))
            .collect();
        progress.begin(Some("bags of file data"), Some(bags.len() as u64));
        let weighed = parallel::map(&bags, |(path, chunks)| {
            progress.advance(1);
            let lengths = blob_lengths(path)?;
            let length = |&(id, _): &(ObjectId, NodeId)| {
                lengths
                    .get(id.index as usize)
                    .copied()
                    .ok_or(Unreadable::NoBlob(id.index))
            };
            chunks
                .iter()
                .map(length)
                .collect::<Result<Vec<u64>, _>>()
                .map_err(|error| ReadError::from(error).in_file(path))
        });
        for ((_, chunks), lengths) in bags.into_iter().zip(weighed) {
            let nodes = chunks.iter().map(|&(_, node)| node);
            for (index, node) in nodes.clone().enumerate() {
                let bytes = lengths
                    .as_ref()
                    .ok()
                    .map(|lengths| Bytes::new(lengths[index]));
                (self.graph[node].on_disk, self.graph[node].content) = (bytes, bytes);
            }
            self.losses
                .extend(lengths.err().map(|error| (error, nodes.collect())));
        }
    }

    /// For each readable directory, the first one with the same contents. Obnam gives unchanged
    /// directories new ids, which would keep a diff from skipping them.
    pub(super) fn twins(&self, postorder: &[NodeId]) -> HashMap<NodeId, NodeId> {
        let (mut twins, mut by_digest) = (HashMap::default(), HashMap::default());
        for &node in postorder {
            if let Some(Reached {
                digest: Some(own),
                subdirs,
                ..
            }) = self.directories.get(&node)
            {
                let below: Vec<NodeId> = subdirs
                    .iter()
                    .map(|subdir| *twins.get(subdir).unwrap_or(subdir))
                    .collect();
                twins.insert(node, *by_digest.entry(digest((own, below))).or_insert(node));
            }
        }
        twins
    }
}

fn weight(record: &Record) -> u64 {
    (8 + record.chunks.len() + record.subdirs.len()) as u64
}

/// The outer error is a limit, which ends the load; the inner one only loses this bag.
fn read_records(path: &Path, waiting: &Budget) -> Result<Result<Records>, Limit> {
    let bag = match Bag::read(path) {
        Ok(bag) => bag,
        Err(error) => return Ok(Err(error)),
    };
    let record = |index| {
        let record = Record::of(&bag, index);
        waiting
            .spend(record.as_ref().map_or(8, weight))
            .map(|()| (index, record))
    };
    (0..bag.spans.len() as u32)
        .map(record)
        .collect::<Result<_, _>>()
        .map(Ok)
}
