//! The members of a filesystem, and its blocks as of one commit.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::PathBuf;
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
const KEPT_BYTES: usize = 32 << 20;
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

/// Those at hand, which may be one of several.
pub(super) struct Members(pub(super) Vec<Member>);

impl Members {
    pub(super) fn open(paths: &[PathBuf]) -> Result<Self> {
        let open = |path: &PathBuf| {
            let disk = Disk::open(path)?;
            let superblock = Superblock::read(&disk).map_err(|error| error.in_file(path))?;
            Ok(Member {
                path: path.clone(),
                disk,
                devid: superblock.raw.devid.get(),
                metadata_id: superblock.metadata_id(),
            })
        };
        paths.iter().map(open).collect::<Result<_>>().map(Self)
    }

    pub(super) fn may_be_in_use(&self) -> bool {
        self.0.iter().any(|member| member.disk.is_device())
    }

    /// The newest one, as it is on disk now.
    pub(super) fn superblock(&self) -> Result<Superblock> {
        let read = |member: &Member| {
            Superblock::read(&member.disk).map_err(|error| error.in_file(&member.path))
        };
        let all = self.0.iter().map(read).collect::<Result<Vec<_>>>()?;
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
    bad_copies: BTreeMap<u64, (Place, Fault)>,
}

impl Store {
    pub(super) fn open(members: Arc<Members>, superblock: Superblock) -> Result<Self> {
        let devids = || members.0.iter().map(|member| member.devid).collect();
        let raw = &superblock.raw;
        let array_len = raw
            .system_chunks
            .len()
            .min(raw.system_chunks_len.get() as usize);
        let mut system = Chunks::new(devids());
        system.add_array(&raw.system_chunks[..array_len])?;
        let mut all = Chunks::new(devids());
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
        store
            .tree(root)
            .scan(keys, |item| all.add(item.key, item.data).map(drop))
            .map_err(|error| match error.is::<BadBlock>() {
                true => LostTree("chunk", error).into(),
                false => error,
            })?;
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
        let Pointer { address, .. } = pointer;
        let node_size = self.superblock.node_size();
        let mut bad_copy = None;
        for (copy, place) in self.chunks.places(address).enumerate() {
            let read = self.read_copy(address, node_size, copy);
            match read.and_then(|bytes| self.check(&bytes, pointer).map(drop).map(|()| bytes)) {
                Ok(bytes) => {
                    let mut memory = self.memory();
                    memory.bad_copies.extend(bad_copy.map(|bad| (address, bad)));
                    if memory.kept.len() * node_size >= KEPT_BYTES {
                        memory.kept.clear();
                    }
                    return Ok(memory.kept.entry(pointer).or_insert(bytes.into()).clone());
                }
                Err(fault) => _ = bad_copy.get_or_insert((place, fault)),
            }
        }
        let fault = bad_copy.map_or(Fault::Unmapped, |(_, fault)| fault);
        Err(BadBlock { address, fault })
    }

    /// The block in these bytes, if it is the one that `pointer` asks for.
    pub(super) fn check<'a>(&self, bytes: &'a [u8], pointer: Pointer) -> Result<Block<'a>, Fault> {
        if !self.superblock.checksum.holds(bytes) {
            return Err(Fault::Checksum);
        }
        let block = Block::parse(bytes)?;
        let is_own = |member: &Member| member.metadata_id.bytes == block.header.fsid.bytes;
        if !self.members.0.iter().any(is_own) {
            return Err(Fault::Foreign);
        }
        block.check(pointer).map(|()| block)
    }

    /// One of the copies of some bytes, which may lie in several stripes.
    pub(super) fn read_copy(
        &self,
        address: u64,
        len: usize,
        copy: usize,
    ) -> Result<Vec<u8>, Fault> {
        let mut bytes = Vec::with_capacity(len);
        while bytes.len() < len {
            let next = address.saturating_add(bytes.len() as u64);
            let place = self.chunks.places(next).nth(copy).ok_or(Fault::Unmapped)?;
            let disk = &self.members.0[place.member].disk;
            let piece = disk.read_at(place.offset, place.room.min((len - bytes.len()) as u64));
            bytes.extend(piece.map_err(|error| match error.kind() {
                ErrorKind::UnexpectedEof => Fault::Cut,
                other => Fault::Io(other),
            })?);
        }
        Ok(bytes)
    }

    /// A line for each bad copy that was met so far, of a block that has a good one too.
    pub(super) fn bad_copies(&self) -> Vec<String> {
        let words = |(address, (place, fault)): (&u64, &(Place, Fault))| {
            format!(
                "the copy of the tree block {address} at offset {} of devid {} {fault}; another copy is good, and `btrfs scrub` repairs this one",
                place.offset, self.members.0[place.member].devid
            )
        };
        self.memory().bad_copies.iter().map(words).collect()
    }
}
