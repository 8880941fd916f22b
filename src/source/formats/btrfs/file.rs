//! A file's extents, and the bytes of a small one.

use std::io::Read;

use super::block::{Fault, Item};
use super::layout::{ExtentHeader, ExtentUse, InodeItem, Key, Malformed, kind, split};
use super::store::Store;
use super::tree::Tree;
use crate::error::Result;
use crate::limit::{Budget, Limit};

/// No compressed extent unpacks to more.
const MOST_UNPACKED: usize = 128 << 10;
pub(super) const FILE_LEN: Limit = Limit::new(1 << 20, "bytes in a snapshot manager's file");

#[derive(Debug, thiserror::Error)]
pub(super) enum Unreadable {
    #[error("its compressed data is damaged")]
    Damaged,
    #[error("compression {0} is unknown")]
    Compression(u8),
    #[error("its data {0}")]
    Data(Fault),
}

/// The data lies on members, or in a profile, that cannot be read. That is no damage.
#[derive(Debug, thiserror::Error)]
#[error("its data is out of reach")]
pub(super) struct OutOfReach;

pub(super) struct Extent<'a> {
    header: &'a ExtentHeader,
    pub(super) data: Data<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Data<'a> {
    Inline(&'a [u8]),
    Written(&'a ExtentUse),
    /// It reads as zeros, but takes space.
    Preallocated(&'a ExtentUse),
    Hole,
}

impl<'a> Extent<'a> {
    pub(super) fn parse(item: Item<'a>) -> Result<Self, Malformed> {
        let (header, rest) = split::<ExtentHeader>(item.data).ok_or(Malformed(item.key))?;
        let data = match (header.kind, split::<ExtentUse>(rest)) {
            (0, _) => Data::Inline(rest),
            (1 | 2, Some((used, _))) if used.address == 0 => Data::Hole,
            (1, Some((used, _))) => Data::Written(used),
            (2, Some((used, _))) => Data::Preallocated(used),
            _ => return Err(Malformed(item.key)),
        };
        Ok(Self { header, data })
    }

    /// The extent that it keeps alive, all of it, however little of it the file uses.
    pub(super) fn on_disk(&self) -> Option<&'a ExtentUse> {
        match self.data {
            Data::Written(used) | Data::Preallocated(used) => Some(used),
            Data::Inline(_) | Data::Hole => None,
        }
    }

    /// `stored` is what lies in the item or on disk. Zeros may follow a compressed stream.
    pub(super) fn unpack(&self, stored: &[u8], sector_size: usize) -> Result<Vec<u8>, Unreadable> {
        let unpacked = match self.header.compression {
            0 => Some(stored.into()),
            1 => {
                miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(stored, MOST_UNPACKED).ok()
            }
            2 => unpack_lzo(stored, sector_size),
            3 => unpack_zstd(stored),
            other => return Err(Unreadable::Compression(other)),
        };
        unpacked.ok_or(Unreadable::Damaged)
    }

    /// What it gives the file, up to `most` bytes.
    fn read(&self, store: &Store, most: u64, work: &Budget) -> Result<Vec<u8>> {
        let sector_size = store.superblock.raw.sector_size.get() as usize;
        let fetch = |address: u64, len: u64| -> Result<_> {
            work.spend(len)?;
            store
                .read_copy(address, len as usize, 0)
                .map_err(|fault| match fault {
                    Fault::Unmapped => OutOfReach.into(),
                    _ => Unreadable::Data(fault).into(),
                })
        };
        let (mut bytes, len) = match self.data {
            Data::Inline(stored) => (self.unpack(stored, sector_size)?, most),
            Data::Written(used) if self.header.compression == 0 => {
                let start = used.address.get().saturating_add(used.offset.get());
                return fetch(start, used.len.get().min(most));
            }
            Data::Written(used) => {
                let stored = fetch(
                    used.address.get(),
                    used.disk_len.get().min(MOST_UNPACKED as u64),
                )?;
                let mut whole = self.unpack(&stored, sector_size)?;
                work.spend(whole.len())?;
                whole.drain(..used.offset.get().min(whole.len() as u64) as usize);
                (whole, used.len.get().min(most))
            }
            Data::Preallocated(_) | Data::Hole => (Vec::new(), 0),
        };
        bytes.truncate(len as usize);
        Ok(bytes)
    }
}

fn unpack_zstd(stored: &[u8]) -> Option<Vec<u8>> {
    let mut decoder = zstd::Decoder::with_buffer(stored).ok()?.single_frame();
    decoder.window_log_max(MOST_UNPACKED.ilog2()).ok()?;
    let mut bytes = Vec::new();
    decoder
        .take(MOST_UNPACKED as u64)
        .read_to_end(&mut bytes)
        .ok()?;
    Some(bytes)
}

/// The total length, and then each sector's length and data. No length lies across two sectors.
fn unpack_lzo(stored: &[u8], sector_size: usize) -> Option<Vec<u8>> {
    let length_at =
        |at: usize| Some(u32::from_le_bytes(*stored.get(at..)?.first_chunk()?) as usize);
    let total = length_at(0)?;
    let mut bytes = Vec::new();
    let mut at = 4;
    while at < total && bytes.len() < MOST_UNPACKED {
        let len = length_at(at)?;
        bytes.extend(lzo::decompress(stored.get(at + 4..)?.get(..len)?, sector_size).ok()?);
        at += 4 + len;
        if sector_size - at % sector_size < 4 {
            at = at.next_multiple_of(sector_size);
        }
    }
    Some(bytes)
}

/// The content of a small file. `work` is charged for each byte that is handled.
pub(super) fn read(tree: Tree, inode: u64, work: &Budget) -> Result<Vec<u8>> {
    let mut content = Vec::new();
    tree.scan(Key::range(inode, kind::INODE..=kind::EXTENT), |item| {
        work.spend(item.data.len() + 1)?;
        if item.key == Key::new(inode, kind::INODE, 0) {
            let (inode, _) = split::<InodeItem>(item.data).ok_or(Malformed(item.key))?;
            FILE_LEN.check(inode.size.get())?;
            work.spend(inode.size.get())?;
            content = vec![0; inode.size.get() as usize];
        } else if item.key.kind == kind::EXTENT && item.key.offset < content.len() as u64 {
            let room = &mut content[item.key.offset as usize..];
            let bytes = Extent::parse(item)?.read(tree.store, room.len() as u64, work)?;
            room[..bytes.len()].copy_from_slice(&bytes);
        }
        Ok(())
    })?;
    Ok(content)
}
