//! A file's extents, and the bytes of a small one.

use std::cell::RefCell;

use super::block::{Fault, Item};
use super::layout::{ExtentHeader, ExtentUse, InodeItem, Key, Malformed, kind, split};
use super::store::Store;
use super::tree::Tree;
use crate::error::Result;
use crate::limit::{Budget, Limit};

/// No compressed extent unpacks to more.
pub(super) const MOST_UNPACKED: usize = 128 << 10;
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
    pub(super) header: &'a ExtentHeader,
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

    /// The extent on disk that the file holds: all of it, however little of it the file uses.
    pub(super) fn on_disk(&self) -> Option<&'a ExtentUse> {
        match self.data {
            Data::Written(used) | Data::Preallocated(used) => Some(used),
            Data::Inline(_) | Data::Hole => None,
        }
    }

    /// Decompresses the extent. `stored` is what lies in the item or on disk, and zeros may follow a
    /// compressed stream.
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

    /// The bytes that the extent gives its file, up to `most`. Zeros that are not stored are left out.
    fn read(&self, store: &Store, most: u64, work: &Budget) -> Result<Vec<u8>> {
        let sector_size = store.superblock.raw.sector_size.get() as usize;
        match self.data {
            Data::Inline(stored) => {
                let mut bytes = self.unpack(stored, sector_size)?;
                bytes.truncate(most as usize);
                Ok(bytes)
            }
            Data::Written(used) if self.header.compression == 0 => {
                let start = used.address.get().saturating_add(used.offset.get());
                fetch(store, start, used.len.get().min(most), work)
            }
            Data::Written(used) => {
                let stored_len = used.disk_len.get().min(MOST_UNPACKED as u64);
                let stored = fetch(store, used.address.get(), stored_len, work)?;
                let mut bytes = self.unpack(&stored, sector_size)?;
                work.spend(bytes.len())?;
                let unused = used.offset.get().min(bytes.len() as u64);
                bytes.drain(..unused as usize);
                bytes.truncate(used.len.get().min(most) as usize);
                Ok(bytes)
            }
            Data::Preallocated(_) | Data::Hole => Ok(Vec::new()),
        }
    }
}

/// Reads the first copy of some file data, and charges `work` for it.
fn fetch(store: &Store, address: u64, len: u64, work: &Budget) -> Result<Vec<u8>> {
    work.spend(len)?;
    match store.read_copy(address, len as usize, 0) {
        Ok(bytes) => Ok(bytes),
        Err(Fault::Unmapped) => Err(OutOfReach.into()),
        Err(fault) => Err(Unreadable::Data(fault).into()),
    }
}

/// A small file has a frame of its own, and setting up a decoder takes longer than decoding that.
fn unpack_zstd(stored: &[u8]) -> Option<Vec<u8>> {
    thread_local!(static ZSTD: RefCell<zstd::bulk::Decompressor<'static>> = RefCell::default());
    let frame = stored.get(..zstd::zstd_safe::find_frame_compressed_size(stored).ok()?)?;
    let mut bytes = Vec::with_capacity(MOST_UNPACKED);
    ZSTD.with_borrow_mut(|zstd| zstd.decompress_to_buffer(frame, &mut bytes))
        .ok()?;
    bytes.shrink_to_fit();
    Some(bytes)
}

/// The total length, and then each sector's length and data. No length lies across two sectors.
fn unpack_lzo(stored: &[u8], sector_size: usize) -> Option<Vec<u8>> {
    let total = lzo_length(stored, 0)?;
    let mut bytes = Vec::new();
    let mut at = 4;
    while at < total && bytes.len() < MOST_UNPACKED {
        let len = lzo_length(stored, at)?;
        let packed = stored.get(at + 4..)?.get(..len)?;
        bytes.extend(lzo::decompress(packed, sector_size).ok()?);
        at += 4 + len;
        if sector_size - at % sector_size < 4 {
            at = at.next_multiple_of(sector_size);
        }
    }
    Some(bytes)
}

fn lzo_length(stored: &[u8], at: usize) -> Option<usize> {
    let bytes = stored.get(at..)?.first_chunk()?;
    Some(u32::from_le_bytes(*bytes) as usize)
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
