//! The members of a filesystem, and its blocks as of one commit.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::block::{BadBlock, Block, Fault, Pointer};
use super::chunks::{Chunks, Place};
use super::layout::{Key, Uuid, kind};
use super::superblock::Superblock;
use crate::error::{ReadError, Result};
use crate::source::toolkit::disk::Disk;

/// How often a read starts again because the filesystem has moved on.
pub(super) const MOST_ROUNDS: usize = 10;
const KEPT_BYTES: usize = 8 << 20;
const CHUNK_OBJECT: u64 = 256;

#[derive(Debug, thiserror::Error)]
#[error(
    "the filesystem is too busy: it changed under {MOST_ROUNDS} reads in a row; try again when less is being written"
)]
pub(super) struct TooBusy;

#[derive(Debug, thiserror::Error)]
#[error("the {0} tree cannot be read, and no subvolume can be found without it: {1}")]
pub(super) struct LostTree(pub(super) &'static str, pub(super) ReadError);

pub(super) struct Member {
    pub(super) path: PathBuf,
    pub(super) disk: Disk,
    pub(super) devid: u64,
    /// A seed device has another one than the members that were added to it.
    metadata_id: Uuid,
}

impl Member {
    fn open(path: &Path) -> Result<Self> {
        let disk = Disk::open(path)?;
        let superblock = Superblock::read(&disk).map_err(|error| error.in_file(path))?;
        Ok(Self {
            path: path.into(),
            disk,
            devid: superblock.raw.devid.get(),
            metadata_id: superblock.metadata_id(),
        })
    }

    fn superblock(&self) -> Result<Superblock> {
        Superblock::read(&self.disk).map_err(|error| error.in_file(&self.path))
    }
}

/// The devices or images of a filesystem that are at hand, which need not be all of them.
pub(super) struct Members(pub(super) Vec<Member>);

impl Members {
    pub(super) fn open(paths: &[PathBuf]) -> Result<Self> {
        let members = paths
            .iter()
            .map(|path| Member::open(path))
            .collect::<Result<_>>()?;
        Ok(Self(members))
    }

    fn devids(&self) -> Vec<u64> {
        self.0.iter().map(|member| member.devid).collect()
    }

    /// Whether the tree blocks of some member carry this id.
    fn have_metadata_id(&self, id: &Uuid) -> bool {
        self.0
            .iter()
            .any(|member| member.metadata_id.bytes == id.bytes)
    }

    pub(super) fn may_be_in_use(&self) -> bool {
        self.0.iter().any(|member| member.disk.is_device())
    }

    /// The newest superblock of any member, as it is on disk now.
    pub(super) fn superblock(&self) -> Result<Superblock> {
        let all = self
            .0
            .iter()
            .map(Member::superblock)
            .collect::<Result<Vec<_>>>()?;
        let newest = all.into_iter().max_by_key(Superblock::generation);
        Ok(newest.ok_or(rustix::io::Errno::NODEV)?)
    }
}

pub(super) struct Store {
    pub(super) members: Arc<Members>,
    pub(super) superblock: Superblock,
    pub(super) chunks: Chunks,
    memory: Mutex<Memory>,
}

#[derive(Default)]
struct Memory {
    /// Searches pass through the same few blocks again and again.
    kept: HashMap<Pointer, Arc<[u8]>>,
    /// By address: a copy that was bad, of a block that had a good one too.
    bad_copies: BTreeMap<u64, BadCopy>,
}

#[derive(Clone, Copy)]
struct BadCopy {
    place: Place,
    fault: Fault,
}

impl Store {
    /// Opens the commit of `superblock` by reading its chunk tree. The superblock itself lists the
    /// chunks in which that tree lies.
    pub(super) fn open(members: Arc<Members>, superblock: Superblock) -> Result<Self> {
        let raw = &superblock.raw;
        let array_len = raw
            .system_chunks
            .len()
            .min(raw.system_chunks_len.get() as usize);
        let mut system = Chunks::new(members.devids());
        system.add_array(&raw.system_chunks[..array_len])?;
        let mut all = Chunks::new(members.devids());
        let root = Pointer {
            address: raw.chunk_tree.get(),
            generation: raw.chunk_generation.get(),
            level: raw.chunk_level,
        };
        let store = Self {
            members,
            superblock,
            chunks: system,
            memory: Mutex::default(),
        };
        let keys = Key::range(CHUNK_OBJECT, kind::CHUNK..=kind::CHUNK);
        let scanned = store
            .tree(root)
            .scan(keys, |item| all.add(item.key, item.data).map(drop));
        match scanned {
            Err(error) if error.is::<BadBlock>() => return Err(LostTree("chunk", error).into()),
            other => other?,
        }
        Ok(Self {
            chunks: all,
            ..store
        })
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The bytes of a block that a search has read lately.
    pub(super) fn kept(&self, pointer: Pointer) -> Option<Arc<[u8]>> {
        self.memory().kept.get(&pointer).cloned()
    }

    /// The first good copy of a block.
    pub(super) fn block(&self, pointer: Pointer) -> Result<Arc<[u8]>, BadBlock> {
        if let Some(bytes) = self.kept(pointer) {
            return Ok(bytes);
        }
        let address = pointer.address;
        let mut first_bad = None;
        for (copy, place) in self.chunks.places(address).enumerate() {
            match self.checked_copy(pointer, copy) {
                Ok(bytes) => return Ok(self.keep(pointer, bytes, first_bad)),
                Err(fault) => first_bad = first_bad.or(Some(BadCopy { place, fault })),
            }
        }
        let fault = first_bad.map_or(Fault::Unmapped, |bad| bad.fault);
        Err(BadBlock { address, fault })
    }

    fn checked_copy(&self, pointer: Pointer, copy: usize) -> Result<Vec<u8>, Fault> {
        let bytes = self.read_copy(pointer.address, self.superblock.node_size(), copy)?;
        self.check(&bytes, pointer)?;
        Ok(bytes)
    }

    /// Remembers a good block for later searches, and the bad copy that was met before it.
    fn keep(&self, pointer: Pointer, bytes: Vec<u8>, bad_copy: Option<BadCopy>) -> Arc<[u8]> {
        let mut memory = self.memory();
        if let Some(bad_copy) = bad_copy {
            memory.bad_copies.insert(pointer.address, bad_copy);
        }
        if memory.kept.len() * self.superblock.node_size() >= KEPT_BYTES {
            memory.kept.clear();
        }
        memory.kept.entry(pointer).or_insert(bytes.into()).clone()
    }

    /// The block in these bytes, if it is the one that `pointer` asks for.
    pub(super) fn check<'a>(&self, bytes: &'a [u8], pointer: Pointer) -> Result<Block<'a>, Fault> {
        if !self.superblock.checksum.matches(bytes) {
            return Err(Fault::Checksum);
        }
        let block = Block::parse(bytes)?;
        if !self.members.have_metadata_id(&block.header.fsid) {
            return Err(Fault::Foreign);
        }
        block.check(pointer)?;
        Ok(block)
    }

    /// One of the copies of some bytes, which may lie in several stripes.
    pub(super) fn read_copy(
        &self,
        address: u64,
        len: usize,
        copy: usize,
    ) -> Result<Vec<u8>, Fault> {
        let mut bytes = Vec::new();
        while bytes.len() < len {
            let next = address.saturating_add(bytes.len() as u64);
            let place = self.chunks.places(next).nth(copy).ok_or(Fault::Unmapped)?;
            let disk = &self.members.0[place.member].disk;
            let piece_len = place.room.min((len - bytes.len()) as u64);
            match disk.read_at(place.offset, piece_len) {
                Ok(piece) if bytes.is_empty() => bytes = piece,
                Ok(piece) => bytes.extend(piece),
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Err(Fault::Cut),
                Err(error) => return Err(Fault::Io(error.kind())),
            }
        }
        Ok(bytes)
    }

    /// A message for each bad copy that was met so far, of a block that has a good one too.
    pub(super) fn bad_copies(&self) -> Vec<String> {
        let mut messages = Vec::new();
        for (address, BadCopy { place, fault }) in &self.memory().bad_copies {
            messages.push(format!(
                "the copy of the tree block {address} at offset {} of devid {} {fault}; another copy is good, and `btrfs scrub` repairs this one",
                place.offset, self.members.0[place.member].devid
            ));
        }
        messages
    }
}
