//! The records on disk. Every integer is little endian and unaligned.

use std::fmt;
use std::ops::RangeInclusive;

use zerocopy::little_endian::{I64, U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// The id of the subvolume that a new filesystem starts with.
pub(super) const TOP_LEVEL: u64 = 5;
/// The inode of every subvolume's root directory.
pub(super) const ROOT_DIRECTORY: u64 = 256;

/// The middle part of a key.
pub(super) mod kind {
    pub(in super::super) const INODE: u8 = 1;
    pub(in super::super) const INODE_REF: u8 = 12;
    pub(in super::super) const INODE_EXTREF: u8 = 13;
    pub(in super::super) const XATTR: u8 = 24;
    pub(in super::super) const DIR_BY_HASH: u8 = 84;
    pub(in super::super) const DIR_BY_INDEX: u8 = 96;
    pub(in super::super) const EXTENT: u8 = 108;
    pub(in super::super) const CHECKSUMS: u8 = 128;
    pub(in super::super) const ROOT: u8 = 132;
    pub(in super::super) const ROOT_BACKREF: u8 = 144;
    pub(in super::super) const CHUNK: u8 = 228;
}

/// What the items of a tree are sorted by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Key {
    pub(super) object: u64,
    pub(super) kind: u8,
    pub(super) offset: u64,
}

impl Key {
    pub(super) const ALL: RangeInclusive<Self> =
        Self::new(0, 0, 0)..=Self::new(u64::MAX, u8::MAX, u64::MAX);

    pub(super) const fn new(object: u64, kind: u8, offset: u64) -> Self {
        Self {
            object,
            kind,
            offset,
        }
    }

    /// All keys of one object whose kind is among these.
    pub(super) fn range(object: u64, kinds: RangeInclusive<u8>) -> RangeInclusive<Self> {
        Self::new(object, *kinds.start(), 0)..=Self::new(object, *kinds.end(), u64::MAX)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({} {} {})", self.object, self.kind, self.offset)
    }
}

#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the item {0} is malformed")]
pub(super) struct Malformed(pub(super) Key);

/// A record at the start of `bytes`, and what follows it.
pub(super) fn split<T: FromBytes + KnownLayout + Immutable>(bytes: &[u8]) -> Option<(&T, &[u8])> {
    T::ref_from_prefix(bytes).ok()
}

macro_rules! records {
    ($($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $type:ty,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, FromBytes, IntoBytes, KnownLayout, Immutable)]
        #[repr(C)]
        pub(super) struct $name { $($(#[$field_doc])* pub(super) $field: $type,)* }
    )*};
}

records! {
    Uuid {
        bytes: [u8; 16],
    }

    RawKey {
        object: U64,
        kind: u8,
        offset: U64,
    }

    RawSuperblock {
        checksum: [u8; 32],
        fsid: Uuid,
        address: U64,
        flags: U64,
        magic: [u8; 8],
        generation: U64,
        root_tree: U64,
        chunk_tree: U64,
        log_tree: U64,
        _log_generation: U64,
        total_bytes: U64,
        used_bytes: U64,
        _root_directory: U64,
        devices: U64,
        sector_size: U32,
        node_size: U32,
        _other_sizes: [U32; 2],
        system_chunks_len: U32,
        chunk_generation: U64,
        _compatible_features: [U64; 2],
        features: U64,
        checksum_type: U16,
        root_level: u8,
        chunk_level: u8,
        _log_level: u8,
        devid: U64,
        _device: [u8; 90],
        label: [u8; 256],
        _cache_generations: [U64; 2],
        metadata_uuid: Uuid,
        _reserved: [u8; 224],
        system_chunks: [u8; 2048],
        _backups: [u8; 1237],
    }

    BlockHeader {
        checksum: [u8; 32],
        fsid: Uuid,
        address: U64,
        _flags_and_chunk_tree: [u8; 24],
        generation: U64,
        /// Whoever wrote the block, which says nothing about who holds it.
        _owner: U64,
        count: U32,
        level: u8,
    }

    /// An entry of a block above level 0.
    ChildSlot {
        first_key: RawKey,
        address: U64,
        generation: U64,
    }

    /// An entry of a leaf.
    ItemSlot {
        key: RawKey,
        /// From the end of the block's header.
        offset: U32,
        len: U32,
    }

    /// Its stripes follow.
    ChunkItem {
        len: U64,
        _owner_and_stripe_len: [U64; 2],
        flags: U64,
        _io_sizes: [U32; 3],
        stripes: U16,
        sub_stripes: U16,
    }

    StripeItem {
        devid: U64,
        offset: U64,
        _device: Uuid,
    }

    Time {
        seconds: I64,
        _nanoseconds: U32,
    }

    InodeItem {
        /// Of its creation, and of its last change.
        generations: [U64; 2],
        size: U64,
        _blocks: [U64; 2],
        _links: U32,
        uid: U32,
        gid: U32,
        mode: U32,
        rdev: U64,
        flags: U64,
        _sequence_and_times: [u8; 88],
    }

    RootItem {
        _inode: InodeItem,
        generation: U64,
        _directory: U64,
        address: U64,
        _usage: [U64; 3],
        flags: U64,
        refs: U32,
        _drop_progress: [u8; 18],
        level: u8,
        /// If it differs from `generation`, a kernel that knew none of what follows wrote the item.
        generation_again: U64,
        uuid: Uuid,
        parent_uuid: Uuid,
        received_uuid: Uuid,
        /// The generation of the last change.
        ctransid: U64,
        /// The generation of its creation.
        otransid: U64,
        stransid: U64,
        /// The generation in which it was received.
        rtransid: U64,
        ctime: Time,
        otime: Time,
    }

    /// Where a subvolume lies in its container. Its name follows.
    BackRef {
        directory: U64,
        _index: U64,
        name_len: U16,
    }

    /// A name of an inode, which follows.
    InodeRef {
        _index: U64,
        name_len: U16,
    }

    /// Its name follows, and then `data_len` more bytes.
    DirEntry {
        location: RawKey,
        _generation: U64,
        data_len: U16,
        name_len: U16,
        file_type: u8,
    }

    /// Inline bytes follow, or an [`ExtentUse`].
    ExtentHeader {
        _generation: U64,
        unpacked_len: U64,
        compression: u8,
        /// Encryption and other encodings, which no released kernel writes.
        encoding: [u8; 3],
        kind: u8,
    }

    /// The part of an extent that a file uses.
    ExtentUse {
        /// 0 for a hole.
        address: U64,
        disk_len: U64,
        /// Into the unpacked extent.
        offset: U64,
        len: U64,
    }
}

impl RawKey {
    pub(super) fn get(&self) -> Key {
        Key::new(self.object.get(), self.kind, self.offset.get())
    }
}

impl Uuid {
    /// `None` for all zeros.
    pub(super) fn get(&self) -> Option<u128> {
        Some(u128::from_be_bytes(self.bytes)).filter(|&number| number != 0)
    }
}

impl fmt::Display for Uuid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.get().is_none() {
            return f.write_str("none");
        }
        let groups = [0..4, 4..6, 6..8, 8..10, 10..16];
        f.write_str(
            &groups
                .map(|group| crate::text::hex(&self.bytes[group], ""))
                .join("-"),
        )
    }
}

const _: () = {
    assert!(size_of::<RawSuperblock>() == 4096 && size_of::<BlockHeader>() == 101);
    assert!(size_of::<InodeItem>() == 160 && size_of::<ChunkItem>() == 48);
    assert!(std::mem::offset_of!(RawSuperblock, system_chunks) == 811);
    assert!(std::mem::offset_of!(RootItem, otime) == 339);
};
