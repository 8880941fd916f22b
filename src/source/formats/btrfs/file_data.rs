//! The bytes of a file of any size, checked against the filesystem's data checksums.
//!
//! A file is read in windows. A window starts as zeros, which is what holes and preallocated ranges
//! read as, and each extent that reaches into it is laid over that:
//!
//! ```text
//! extents   [ written    ]        [ compressed   ][ preallocated ]
//! window           |======........========|
//! ```
//!
//! A window needs nothing from the one before it, so on a mounted filesystem each can come from a
//! later commit, as long as the file itself has not changed. Checksums are of whole sectors as they
//! lie on disk. A sector that fails is taken from another copy.

use std::ops::Range;

use super::block::{Fault, Item};
use super::file::{Data, Extent, MOST_UNPACKED, Unreadable};
use super::layout::{ExtentUse, InodeItem, Key, Malformed, kind, split};
use super::store::Store;
use super::subvolumes::Subvolume;
use super::tree::Tree;
use crate::error::Result;
use crate::forest::Assurance;

pub(super) const WINDOW_LEN: usize = 1 << 20;
/// The id of the tree that has the checksums of data, and the object of its items.
const CHECKSUM_TREE: u64 = 7;
const CHECKSUM_OBJECT: u64 = 10u64.wrapping_neg();
/// The flag of an inode whose data has no checksums, as after `chattr +C`.
const NO_CHECKSUMS: u64 = 1;

#[derive(Debug, thiserror::Error)]
enum Wrong {
    #[error("its data at {0} {1}, and no other copy is good")]
    Sector(u64, Fault),
    #[error("the checksum of its data at {0} is missing")]
    NoChecksum(u64),
    #[error("the filesystem has no tree of checksums")]
    NoChecksumTree,
    #[error("its data is encrypted or encoded, which snaptree does not read")]
    Encoded,
    #[error("it was changed while it was read")]
    Changed,
}

/// A regular file, all of whose data is within reach.
pub(super) struct Opened {
    number: u64,
    inode: InodeItem,
    has_data_on_disk: bool,
}

impl Opened {
    /// Looks at every extent of the inode `number`, so that a refusal comes before the first byte.
    pub(super) fn at(tree: Tree, number: u64) -> Result<Self> {
        let inode = read_inode(tree, number)?;
        let mut has_data_on_disk = false;
        tree.scan(Key::range(number, kind::EXTENT..=kind::EXTENT), |item| {
            let extent = Extent::parse(item)?;
            if extent.header.encoding != [0; 3] {
                return Err(Wrong::Encoded.into());
            }
            if let Data::Written(used) = extent.data {
                let stored = stored_range(&extent, used);
                tree.store
                    .chunks
                    .check_reach(stored.start, stored.end - stored.start)?;
                has_data_on_disk = true;
            }
            Ok(())
        })?;
        Ok(Self {
            number,
            inode,
            has_data_on_disk,
        })
    }

    pub(super) fn size(&self) -> u64 {
        self.inode.size.get()
    }

    fn has_checksums(&self) -> bool {
        self.inode.flags.get() & NO_CHECKSUMS == 0
    }

    /// Inline bytes are covered by the checksum of their tree block.
    pub(super) fn assurance(&self) -> Assurance {
        if self.has_data_on_disk && !self.has_checksums() {
            Assurance::Unchecked(
                "btrfs keeps no checksums for it, as for any file with nodatacow or nodatasum",
            )
        } else {
            Assurance::Checked
        }
    }

    /// Reads the window of the file that starts at `start`.
    pub(super) fn window(&self, tree: Tree, start: u64) -> Result<Vec<u8>> {
        if read_inode(tree, self.number)?.generations != self.inode.generations {
            return Err(Wrong::Changed.into());
        }
        let mut sectors = Sectors {
            store: tree.store,
            checksums: None,
        };
        if self.has_data_on_disk && self.has_checksums() {
            sectors.checksums = Some(checksum_tree(tree.store)?);
        }
        let len = (self.size() - start).min(WINDOW_LEN as u64);
        let mut window = vec![0; len as usize];
        let first = Key::new(self.number, kind::EXTENT, start);
        let last = Key::new(self.number, kind::EXTENT, start + len - 1);
        let mut covered = 0;
        tree.scan_covering(first..=last, |item| {
            if item.key.object != self.number || item.key.kind != kind::EXTENT {
                return Ok(());
            }
            if item.key.offset < covered {
                return Err(Malformed(item.key).into());
            }
            covered = item
                .key
                .offset
                .saturating_add(sectors.lay_over(item, start, &mut window)?);
            Ok(())
        })?;
        Ok(window)
    }
}

fn read_inode(tree: Tree, number: u64) -> Result<InodeItem> {
    let key = Key::new(number, kind::INODE, 0);
    let mut found = None;
    tree.scan(key..=key, |item| {
        found = split::<InodeItem>(item.data).map(|(inode, _)| *inode);
        Ok(())
    })?;
    Ok(found.ok_or(Malformed(key))?)
}

fn checksum_tree(store: &Store) -> Result<Tree<'_>> {
    let mut root = None;
    let keys = Key::range(CHECKSUM_TREE, kind::ROOT..=kind::ROOT);
    store.root_tree().scan(keys, |item| {
        root = Some(Subvolume::parse(item)?.root());
        Ok(())
    })?;
    Ok(store.tree(root.ok_or(Wrong::NoChecksumTree)?))
}

/// The addresses that must be read for an extent: the part that the file uses, or all of it if it
/// is compressed.
fn stored_range(extent: &Extent, used: &ExtentUse) -> Range<u64> {
    let address = used.address.get();
    if extent.header.compression != 0 {
        return address..address.saturating_add(used.disk_len.get());
    }
    let start = address.saturating_add(used.offset.get());
    start..start.saturating_add(used.len.get())
}

/// The file data of one commit.
struct Sectors<'a> {
    store: &'a Store,
    /// `None` for a file without checksums.
    checksums: Option<Tree<'a>>,
}

impl Sectors<'_> {
    fn sector_len(&self) -> usize {
        self.store.superblock.raw.sector_size.get() as usize
    }

    /// Writes the bytes of one extent item into a window that starts at `window_start` of the file.
    /// Returns how much of the file the item covers.
    fn lay_over(&self, item: Item, window_start: u64, window: &mut [u8]) -> Result<u64> {
        let extent = Extent::parse(item)?;
        let extent_len = match extent.data {
            Data::Inline(_) => extent.header.unpacked_len.get(),
            Data::Written(used) => used.len.get(),
            Data::Preallocated(_) | Data::Hole => return Ok(0),
        };
        let skipped = window_start.saturating_sub(item.key.offset);
        let room = &mut window[item.key.offset.saturating_sub(window_start) as usize..];
        let len = extent_len.saturating_sub(skipped).min(room.len() as u64) as usize;
        let room = &mut room[..len];
        match extent.data {
            Data::Inline(stored) if len > 0 => self.unpack(&extent, stored, skipped, room)?,
            Data::Written(used) if len > 0 => {
                let start = used.offset.get().saturating_add(skipped);
                let disk_len = used.disk_len.get();
                if extent.header.compression == 0 && start.saturating_add(len as u64) <= disk_len {
                    room.copy_from_slice(
                        &self.read(used.address.get().saturating_add(start), len)?,
                    );
                } else if extent.header.compression != 0 && disk_len <= MOST_UNPACKED as u64 {
                    let stored = self.read(used.address.get(), disk_len as usize)?;
                    self.unpack(&extent, &stored, start, room)?;
                } else {
                    return Err(Malformed(item.key).into());
                }
            }
            _ => {}
        }
        Ok(extent_len)
    }

    /// Fills `room` from the unpacked extent, from `start` on. A stream may end inside its last
    /// sector, and zeros follow it then.
    fn unpack(&self, extent: &Extent, stored: &[u8], start: u64, room: &mut [u8]) -> Result<()> {
        let mut unpacked = extent.unpack(stored, self.sector_len())?;
        if !matches!(extent.data, Data::Inline(_)) {
            unpacked.resize(unpacked.len().next_multiple_of(self.sector_len()), 0);
        }
        let rest = unpacked.get(start as usize..).unwrap_or_default();
        room.copy_from_slice(rest.get(..room.len()).ok_or(Unreadable::Damaged)?);
        Ok(())
    }

    /// Reads `len` bytes at a logical address, from the whole sectors around them.
    fn read(&self, address: u64, len: usize) -> Result<Vec<u8>> {
        let sector_len = self.sector_len();
        let lead = (address % sector_len as u64) as usize;
        let first = address - lead as u64;
        let whole_len = (lead + len).next_multiple_of(sector_len);
        let sums = self.sums(first, whole_len)?;
        let sum_len = self.store.superblock.checksum.len();

        let at_once = self.store.read_copy(first, whole_len, 0).ok();
        let is_read = at_once.is_some();
        let mut bytes = at_once.unwrap_or_else(|| vec![0; whole_len]);
        for (number, sector) in bytes.chunks_mut(sector_len).enumerate() {
            let sum = sums
                .as_ref()
                .map(|sums| &sums[number * sum_len..][..sum_len]);
            if !is_read || !self.is_sound(sector, sum) {
                let own = first.saturating_add((number * sector_len) as u64);
                sector.copy_from_slice(&self.good_copy(own, sum)?);
            }
        }
        bytes.truncate(lead + len);
        bytes.drain(..lead);
        Ok(bytes)
    }

    fn is_sound(&self, sector: &[u8], sum: Option<&[u8]>) -> bool {
        sum.is_none_or(|sum| self.store.superblock.checksum.confirms(sum, sector))
    }

    /// Tries each copy of one sector.
    fn good_copy(&self, address: u64, sum: Option<&[u8]>) -> Result<Vec<u8>, Wrong> {
        let mut fault = Fault::Unmapped;
        for copy in 0..self.store.chunks.places(address).count() {
            match self.store.read_copy(address, self.sector_len(), copy) {
                Ok(sector) if self.is_sound(&sector, sum) => return Ok(sector),
                Ok(_) => fault = Fault::Checksum,
                Err(other) => fault = other,
            }
        }
        Err(Wrong::Sector(address, fault))
    }

    /// Gives the checksums of the sectors in `len` bytes from `first` on, back to back. One item
    /// of the tree has those of many neighbouring sectors.
    fn sums(&self, first: u64, len: usize) -> Result<Option<Vec<u8>>> {
        let Some(tree) = self.checksums else {
            return Ok(None);
        };
        let sector_len = self.sector_len() as u64;
        let sum_len = self.store.superblock.checksum.len();
        let end = first.saturating_add(len as u64);
        let from = Key::new(CHECKSUM_OBJECT, kind::CHECKSUMS, first);
        let to = Key::new(CHECKSUM_OBJECT, kind::CHECKSUMS, end.saturating_sub(1));
        let mut sums = Vec::new();
        let mut next = first;
        tree.scan_covering(from..=to, |item| {
            if item.key.kind == kind::CHECKSUMS && item.key.offset <= next {
                let before = (next - item.key.offset) / sector_len;
                for sum in item.data.chunks_exact(sum_len).skip(before as usize) {
                    if end - next < sector_len {
                        break;
                    }
                    sums.extend_from_slice(sum);
                    next += sector_len;
                }
            }
            Ok(())
        })?;
        if next - first < len as u64 {
            return Err(Wrong::NoChecksum(next).into());
        }
        Ok(Some(sums))
    }
}
