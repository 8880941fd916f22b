//! The superblock of one member, and the checksum that it names.

use std::ops::Range;

use sha2::{Digest, Sha256};
use strum::{FromRepr, IntoStaticStr};
use zerocopy::FromBytes;

use super::layout::{RawSuperblock, Uuid};
use crate::error::{ReadError, Result};
use crate::source::toolkit::disk::Disk;

/// Where its copies lie.
const PLACES: [u64; 3] = [64 << 10, 64 << 20, 256 << 30];
/// The bytes that change with each commit.
pub(super) const WATCHED: Range<u64> = PLACES[0]..PLACES[0] + 128;
const MAGIC: [u8; 8] = *b"_BHRfS_M";
const MAGIC_OFFSET: usize = PLACES[0] as usize + 64;

/// The features that leave the trees as they are read here.
const KNOWN_FEATURES: u64 = 0xfff | 1 << 14 | 1 << 16;
const METADATA_UUID: u64 = 1 << 10;

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("not a btrfs filesystem: its magic is missing")]
    Magic,
    #[error("the superblock fails its checksum, and so does each copy of it")]
    Checksum,
    #[error("checksum type {0} is a feature that snaptree does not read")]
    ChecksumType(u16),
    #[error("the filesystem uses a feature that snaptree does not read: {0}")]
    Feature(Feature),
    #[error("the {0} size is {1}, and not a power of two from 4 to 64 KiB")]
    Size(&'static str, u32),
}

/// The number of an incompat bit.
#[derive(Debug)]
struct Feature(u32);

impl std::fmt::Display for Feature {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0 {
            12 => f.write_str("zoned"),
            13 => f.write_str("extent tree v2"),
            17 => f.write_str("the remap tree"),
            bit => write!(f, "incompat bit {bit}"),
        }
    }
}

#[derive(Clone, Copy, FromRepr, IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
#[repr(u16)]
pub(super) enum Checksum {
    Crc32c,
    Xxhash,
    Sha256,
    Blake2b,
}

impl Checksum {
    /// Whether the first 32 bytes of a superblock or a tree block start with the sum of the rest.
    pub(super) fn matches(self, block: &[u8]) -> bool {
        let Some((stored, rest)) = block.split_at_checked(32) else {
            return false;
        };
        self.confirms(&stored[..self.len()], rest)
    }

    /// The bytes that one sum takes.
    pub(super) fn len(self) -> usize {
        match self {
            Self::Crc32c => 4,
            Self::Xxhash => 8,
            Self::Sha256 | Self::Blake2b => 32,
        }
    }

    /// Whether `sum` is that of `bytes`.
    pub(super) fn confirms(self, sum: &[u8], bytes: &[u8]) -> bool {
        // No mutation would get past a checksum.
        if cfg!(fuzzing) {
            return true;
        }
        match self {
            Self::Crc32c => sum == crc32c::crc32c(bytes).to_le_bytes(),
            Self::Xxhash => sum == twox_hash::XxHash64::oneshot(0, bytes).to_le_bytes(),
            Self::Sha256 => *sum == *Sha256::digest(bytes),
            Self::Blake2b => blake2b_simd::Params::new().hash_length(32).hash(bytes) == *sum,
        }
    }
}

/// Whether the start of a file is that of a btrfs filesystem.
pub(super) fn is_in(head: &[u8]) -> bool {
    head.get(MAGIC_OFFSET..)
        .is_some_and(|rest| rest.starts_with(&MAGIC))
}

#[derive(Clone)]
pub(super) struct Superblock {
    pub(super) raw: Box<RawSuperblock>,
    pub(super) checksum: Checksum,
    /// Where on its member it was found.
    pub(super) offset: u64,
}

impl Superblock {
    /// Reads the superblock of a member, or a copy of it if the first one is damaged.
    pub(super) fn read(disk: &Disk) -> Result<Self> {
        let found = Self::first_sound(disk).and_then(|superblock| {
            superblock.check()?;
            Ok(superblock)
        });
        found.map_err(|refusal| ReadError::at_offset(PLACES[0] as usize, refusal))
    }

    fn first_sound(disk: &Disk) -> Result<Self, Refusal> {
        let refusal = match Self::at(disk, PLACES[0]) {
            Ok(superblock) => return Ok(superblock),
            Err(Refusal::Magic) => return Err(Refusal::Magic),
            Err(refusal) => refusal,
        };
        // A commit may be writing the first one just now, so it gets a second try.
        for offset in PLACES {
            if let Ok(superblock) = Self::at(disk, offset) {
                return Ok(superblock);
            }
        }
        Err(refusal)
    }

    fn at(disk: &Disk, offset: u64) -> Result<Self, Refusal> {
        let bytes = disk
            .read_at(offset, size_of::<RawSuperblock>() as u64)
            .unwrap_or_default();
        let raw = RawSuperblock::read_from_bytes(&bytes).ok();
        let raw = raw.filter(|raw| raw.magic == MAGIC).ok_or(Refusal::Magic)?;
        let number = raw.checksum_type.get();
        let checksum = Checksum::from_repr(number).ok_or(Refusal::ChecksumType(number))?;
        if !checksum.matches(&bytes) {
            return Err(Refusal::Checksum);
        }
        Ok(Self {
            raw: Box::new(raw),
            checksum,
            offset,
        })
    }

    fn check(&self) -> Result<(), Refusal> {
        let unknown = self.raw.features.get() & !KNOWN_FEATURES;
        if unknown != 0 {
            return Err(Refusal::Feature(Feature(unknown.trailing_zeros())));
        }
        for (what, size) in [
            ("sector", self.raw.sector_size),
            ("node", self.raw.node_size),
        ] {
            if !size.get().is_power_of_two() || !(4096..=65_536).contains(&size.get()) {
                return Err(Refusal::Size(what, size.get()));
            }
        }
        Ok(())
    }

    pub(super) fn is_copy(&self) -> bool {
        self.offset != PLACES[0]
    }

    pub(super) fn generation(&self) -> u64 {
        self.raw.generation.get()
    }

    pub(super) fn node_size(&self) -> usize {
        self.raw.node_size.get() as usize
    }

    /// The UUID that the tree blocks of this member carry.
    pub(super) fn metadata_id(&self) -> Uuid {
        match self.raw.features.get() & METADATA_UUID {
            0 => self.raw.fsid,
            _ => self.raw.metadata_uuid,
        }
    }
}

#[test]
fn each_checksum_gives_its_published_value() {
    let sums: [(_, &[u8]); 2] = [
        (Checksum::Crc32c, b"\x83\x92\x06\xe3"),
        (Checksum::Xxhash, b"\x83\xae\xe6\x40\xdb\x41\xb8\x8c"),
    ];
    for (checksum, sum) in sums {
        let mut block = [sum, &[0; 32][sum.len()..], b"123456789"].concat();
        assert!(checksum.matches(&block));
        block[40] ^= 1;
        assert!(!checksum.matches(&block));
    }
}
