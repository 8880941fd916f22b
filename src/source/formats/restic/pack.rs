//! Where a blob lies in its pack, as an index or the pack's own header says.

use std::fmt;
use std::num::NonZeroU32;

use serde::Deserialize;

use super::id::Id;
use super::json::or_default;
use super::repo::{self, Repo};
use super::seal::OVERHEAD;
use crate::error::Result;
use crate::limit::Limit;
use crate::source::toolkit::graph::Key;

const HEADER_LEN: Limit = Limit::new(16 << 20, "bytes in the header of a pack");
/// The seal of the header, and its length.
pub(super) const TRAILER_LEN: u64 = OVERHEAD as u64 + 4;

#[derive(Debug, thiserror::Error)]
#[error("the pack's header is malformed")]
struct BadHeader;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum BlobType {
    Data,
    Tree,
}

/// What names a blob. The id alone does not, since a file can have the same bytes as a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct BlobKey {
    pub(super) blob_type: BlobType,
    pub(super) id: Id,
}

impl BlobKey {
    pub(super) fn data(id: Id) -> Self {
        Self {
            blob_type: BlobType::Data,
            id,
        }
    }

    pub(super) fn tree(id: Id) -> Self {
        Self {
            blob_type: BlobType::Tree,
            id,
        }
    }
}

impl fmt::Display for BlobKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.blob_type {
            BlobType::Data => write!(f, "blob {}", self.id.short()),
            BlobType::Tree => write!(f, "tree {}", self.id.short()),
        }
    }
}

impl Key for BlobKey {
    const NODES: Limit = Limit::new(100_000_000, "blobs in a repository");
    const REFERENCES: Limit = Limit::new(2_000_000_000, "references in all its trees");

    fn is_tree(&self) -> bool {
        self.blob_type == BlobType::Tree
    }
}

/// The position of a pack among those that are indexed. `Option<Place>` takes no extra room with it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PackNumber(NonZeroU32);

impl PackNumber {
    pub(super) fn new(position: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(position as u32))
    }

    pub(super) fn get(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// A blob as an index or a pack's header lists it.
#[derive(Clone, Copy, Deserialize)]
pub(super) struct PackedBlob {
    id: Id,
    #[serde(rename = "type")]
    blob_type: BlobType,
    #[serde(default, deserialize_with = "or_default")]
    offset: u32,
    #[serde(default, deserialize_with = "or_default")]
    length: u32,
    #[serde(default, deserialize_with = "or_default")]
    uncompressed_length: u32,
}

impl PackedBlob {
    pub(super) fn key(&self) -> BlobKey {
        BlobKey {
            blob_type: self.blob_type,
            id: self.id,
        }
    }

    pub(super) fn in_pack(&self, pack: PackNumber) -> Place {
        Place {
            packed: self.length,
            pack,
            offset: self.offset,
            unpacked: NonZeroU32::new(self.uncompressed_length),
        }
    }
}

/// One copy of a blob. The shortest comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    /// With the seal.
    pub(super) packed: u32,
    pub(super) pack: PackNumber,
    pub(super) offset: u32,
    /// `None` if it is not compressed.
    pub(super) unpacked: Option<NonZeroU32>,
}

impl Place {
    /// Gives what is equal when two index files list the same copy.
    pub(super) fn address(self) -> (PackNumber, u32) {
        (self.pack, self.offset)
    }

    /// Gives the length of the blob once it is unsealed and unpacked.
    pub(super) fn plain_len(self) -> u32 {
        self.unpacked
            .map_or(self.packed.saturating_sub(OVERHEAD), NonZeroU32::get)
    }

    /// Gives the bytes that the copy adds to its pack, with its entry in the header.
    pub(super) fn footprint(self) -> u64 {
        u64::from(self.packed) + if self.unpacked.is_some() { 41 } else { 37 }
    }
}

/// Reads the list of blobs at the end of a pack. Only a repository whose index is damaged needs it.
pub(super) fn read_header(repo: &Repo, pack: Id) -> Result<Vec<PackedBlob>> {
    let file = repo.store.open(&repo::pack_path(pack))?;
    let end = file.len().checked_sub(4).ok_or(BadHeader)?;
    let mut field = [0; 4];
    file.fill(end, &mut field)?;
    let header_len = u64::from(u32::from_le_bytes(field));
    let start = end.checked_sub(header_len).ok_or(BadHeader)?;
    let mut sealed = Vec::new();
    file.read_range(start, header_len, HEADER_LEN, &mut sealed)?;
    Ok(parse_header(repo.key.unseal(&mut sealed)?).ok_or(BadHeader)?)
}

/// Parses an unsealed header. Blobs lie back to back, so their lengths give their offsets.
pub(super) fn parse_header(mut bytes: &[u8]) -> Option<Vec<PackedBlob>> {
    fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
        bytes.split_off(..N)?.try_into().ok()
    }
    let mut entries = Vec::new();
    let mut offset = 0u32;
    while let Some([kind]) = take(&mut bytes) {
        let length = u32::from_le_bytes(take(&mut bytes)?);
        let uncompressed_length = match kind {
            0 | 1 => 0,
            2 | 3 => u32::from_le_bytes(take(&mut bytes)?),
            _ => return None,
        };
        let blob_type = if kind % 2 == 0 {
            BlobType::Data
        } else {
            BlobType::Tree
        };
        entries.push(PackedBlob {
            id: Id(take(&mut bytes)?),
            blob_type,
            offset,
            length,
            uncompressed_length,
        });
        offset = offset.checked_add(length)?;
    }
    Some(entries)
}
