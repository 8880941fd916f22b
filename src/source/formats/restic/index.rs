//! Every blob of a repository as a node of a graph, with the places of its copies.

use foldhash::HashMap;
use serde::Deserialize;

use super::id::Id;
use super::json;
use super::pack::{self, BlobKey, BlobType, PackedBlob, Place};
use super::repo::{self, FileKind, PackFile, Repo};
use super::seal::Unpacker;
use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::parallel;
use crate::source::Progress;
use crate::source::toolkit::file_store::{self, OpenFile};
use crate::source::toolkit::graph::{Graph, Node, NodeId};
use crate::units::{Bytes, Total};

const TEXT_LEN: Limit = Limit::new(1 << 30, "bytes in a tree or an index");
const COPIES: Limit = Limit::new(20_000_000, "entries in all indexes");
const PACKS: Limit = Limit::new(5_000_000, "packs");
/// How many index files are in memory at a time.
const FILES_AT_ONCE: usize = 8;

#[derive(Debug, thiserror::Error)]
pub(super) enum Lost {
    #[error("the tree {} is in no pack", .0.short())]
    Tree(Id),
    #[error("the tree {} does not match its id", .0.short())]
    Hash(Id),
    #[error("a directory has no subtree")]
    Subtree,
}

#[derive(Deserialize)]
pub(super) struct Listed {
    id: Id,
    #[serde(default, deserialize_with = "json::or_default")]
    blobs: Vec<PackedBlob>,
}

/// `supersedes` is ignored, as restic does.
pub(super) fn parse(json: &[u8]) -> Result<Vec<Listed>> {
    let mut packs = Vec::new();
    json::each_under(json, "packs", |pack| {
        packs.push(pack);
        Ok(PACKS.check(packs.len())?)
    })?;
    Ok(packs)
}

pub(super) struct Pack {
    pub(super) id: Id,
    /// `None` if the file is absent.
    pub(super) len: Option<u64>,
    /// The length that its entries add up to.
    pub(super) needed: u64,
}

impl Pack {
    pub(super) fn is_sound(&self) -> bool {
        self.len.is_some_and(|len| len >= self.needed)
    }
}

#[derive(Default)]
pub(super) struct Index {
    pub(super) graph: Graph<BlobKey>,
    /// Sorted by node once it is [settled](Self::settle), with the copy that counts first.
    copies: Vec<(NodeId, Place)>,
    pub(super) tree_ids: HashMap<NodeId, Id>,
    pub(super) packs: Vec<Pack>,
    pack_numbers: HashMap<Id, u32>,
    /// The pack files that no index lists, with their lengths.
    pub(super) strays: Vec<(Id, u64)>,
    /// The index files that could not be read.
    pub(super) failures: Vec<ReadError>,
}

impl Index {
    /// Lists the packs last: a backup writes them first.
    pub(super) fn read(
        repo: &Repo,
        ids: &[Id],
        unpacker: &Unpacker,
        progress: &Progress,
    ) -> Result<Self> {
        progress.begin(Some("index files"), Some(ids.len() as u64));
        let mut index = Self::default();
        for ids in ids.chunks(FILES_AT_ONCE) {
            let read = |&id: &Id| repo.read(FileKind::Index, id, TEXT_LEN, unpacker, parse);
            parallel::stream(ids, read, |files| {
                for file in files {
                    match file {
                        Ok(packs) => packs
                            .iter()
                            .try_for_each(|pack| index.add(pack.id, &pack.blobs))?,
                        Err(error) if file_store::is_fatal(&error) => return Err(error),
                        Err(error) => index.failures.push(error),
                    }
                    progress.advance(1);
                }
                Ok(())
            })?;
        }
        for PackFile { id, len } in repo.packs()? {
            match index.pack_numbers.get(&id) {
                Some(&number) => index.packs[number as usize].len = Some(len),
                None => index.strays.push((id, len)),
            }
        }
        index.settle();
        Ok(index)
    }

    /// Goes on as if the packs in no index were indexed, as far as their headers can be read.
    pub(super) fn adopt_strays(&mut self, repo: &Repo, progress: &Progress) -> Result<()> {
        progress.begin(Some("pack headers"), Some(self.strays.len() as u64));
        for (id, len) in std::mem::take(&mut self.strays) {
            match pack::read_header(repo, id) {
                Ok(entries) => {
                    self.add(id, &entries)?;
                    self.packs[self.pack_numbers[&id] as usize].len = Some(len);
                }
                Err(error) if file_store::is_fatal(&error) => return Err(error),
                Err(_) => self.strays.push((id, len)),
            }
            progress.advance(1);
        }
        self.settle();
        Ok(())
    }

    fn add(&mut self, pack: Id, entries: &[PackedBlob]) -> Result<(), Limit> {
        let number = *self.pack_numbers.entry(pack).or_insert_with(|| {
            self.packs.push(Pack {
                id: pack,
                len: None,
                needed: 0,
            });
            self.packs.len() as u32 - 1
        });
        for entry in entries {
            let node = self.intern((entry.blob_type, entry.id))?;
            self.copies.push((node, entry.in_pack(number)));
        }
        PACKS.check(self.packs.len())?;
        COPIES.check(self.copies.len())
    }

    /// A blob that no index lists has no known length, and frees nothing.
    pub(super) fn intern(&mut self, key: BlobKey) -> Result<NodeId, Limit> {
        self.graph.intern(key, |node| {
            self.tree_ids
                .extend((key.0 == BlobType::Tree).then_some((node, key.1)));
            Node::of_unknown_content()
        })
    }

    /// A blob counts once, as its shortest copy in a pack that is sound.
    fn settle(&mut self) {
        // Two index files can list the same pack.
        self.copies
            .sort_unstable_by_key(|&(node, place)| (node, place.pack, place.offset));
        self.copies
            .dedup_by_key(|&mut (node, place)| (node, place.pack, place.offset));
        self.packs
            .iter_mut()
            .for_each(|pack| pack.needed = pack::TRAILER_LEN);
        for &(_, place) in &self.copies {
            self.packs[place.pack as usize].needed += place.footprint();
        }
        let is_sound = |place: Place| self.packs[place.pack as usize].is_sound();
        for copies in self.copies.chunk_by_mut(|a, b| a.0 == b.0) {
            copies.sort_unstable_by_key(|&(_, place)| (!is_sound(place), place));
            let (node, best) = copies[0];
            let node = &mut self.graph[node];
            node.on_disk = Some(Bytes::new(if is_sound(best) {
                best.packed.into()
            } else {
                0
            }));
            node.content = Some(Bytes::new(best.plain_len().into()));
        }
    }

    /// The copies of a blob that are in sound packs, the best one first.
    pub(super) fn places(&self, node: NodeId) -> impl Iterator<Item = Place> {
        let rest = &self.copies[self.copies.partition_point(|&(own, _)| own < node)..];
        let own = rest
            .iter()
            .take_while(move |&&(own, place)| own == node && self.is_sound(place));
        own.map(|&(_, place)| place)
    }

    fn is_sound(&self, place: Place) -> bool {
        self.packs[place.pack as usize].is_sound()
    }

    /// By the number of each pack that is not sound: the blobs that are lost with it.
    pub(super) fn lost_blobs(&self) -> HashMap<u32, Vec<NodeId>> {
        let mut lost: HashMap<u32, Vec<NodeId>> = HashMap::default();
        for copies in self
            .copies
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|copies| !self.is_sound(copies[0].1))
        {
            copies
                .iter()
                .for_each(|&(node, place)| lost.entry(place.pack).or_default().push(node));
        }
        lost
    }

    /// Every copy of every blob, and the packs in no index.
    pub(super) fn all_bytes(&self) -> Total {
        let copies = self
            .copies
            .iter()
            .filter(|&&(_, place)| self.is_sound(place));
        let lengths = copies.map(|(_, place)| u64::from(place.packed));
        lengths
            .chain(self.strays.iter().map(|&(_, len)| len))
            .map(Bytes::new)
            .sum()
    }
}

/// Reads trees one after another, with the same buffers and, while it can, the same file.
pub(super) struct TreeReader<'a> {
    repo: &'a Repo,
    index: &'a Index,
    unpacker: &'a Unpacker,
    open: Option<(u32, Box<dyn OpenFile>)>,
    sealed: Vec<u8>,
    plain: Vec<u8>,
}

impl<'a> TreeReader<'a> {
    pub(super) fn new(repo: &'a Repo, index: &'a Index, unpacker: &'a Unpacker) -> Self {
        Self {
            repo,
            index,
            unpacker,
            open: None,
            sealed: Vec::new(),
            plain: Vec::new(),
        }
    }

    /// The JSON of the first copy that is good.
    pub(super) fn read(&mut self, node: NodeId) -> Result<&[u8]> {
        let id = self
            .index
            .tree_ids
            .get(&node)
            .copied()
            .filter(|&id| id != Id::default())
            .ok_or(Lost::Subtree)?;
        let mut failure = None;
        for place in self.index.places(node) {
            match self.read_copy(id, place) {
                Ok(()) => return Ok(&self.plain),
                Err(error) => {
                    let path = self
                        .repo
                        .store
                        .locate(&repo::pack_path(self.index.packs[place.pack as usize].id));
                    failure.get_or_insert(
                        ReadError::at_offset(place.offset as usize, error).in_file(path),
                    );
                }
            }
        }
        Err(failure.unwrap_or_else(|| Lost::Tree(id).into()))
    }

    fn read_copy(&mut self, id: Id, place: Place) -> Result<()> {
        let file = match self.open.take().filter(|(pack, _)| *pack == place.pack) {
            Some((_, file)) => file,
            None => self
                .repo
                .store
                .open(&repo::pack_path(self.index.packs[place.pack as usize].id))?,
        };
        let (_, file) = self.open.insert((place.pack, file));
        file.read_range(
            place.offset.into(),
            place.packed.into(),
            TEXT_LEN,
            &mut self.sealed,
        )?;
        let unsealed = self.repo.key.unseal(&mut self.sealed)?;
        match place.unpacked {
            Some(len) => self
                .unpacker
                .exactly(unsealed, len.get(), TEXT_LEN, &mut self.plain)?,
            None => unsealed.clone_into(&mut self.plain),
        }
        // With this check, no tree can contain itself.
        if Id::of(&self.plain) != id {
            return Err(Lost::Hash(id).into());
        }
        Ok(())
    }
}
