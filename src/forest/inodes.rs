//! The capability of a source whose files are known only from outside, as `stat` shows them.
//!
//! Such a source cannot tell which blocks two versions of a file share, so what its files hold is an
//! estimate. The version of each of its files is an [`Inode`].

use foldhash::HashSet;

use super::{Item, Ix};
use crate::units::Bytes;

/// Goes with the [`Contents`](super::Contents) of a source, in place of its units.
#[derive(Default)]
pub(crate) struct FileInodes {
    /// The objects that started as copies of one that is not in the source, and so may share any file with it.
    pub with_unlisted_parent: HashSet<Ix>,
}

/// One file through all its versions and names. Numbers are reused, so the time of birth is a part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FileId {
    pub number: u64,
    /// In nanoseconds, or 0 where the system does not tell.
    pub born: u64,
}

/// One version of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Inode {
    pub file: FileId,
    /// Its `ctime`, in nanoseconds. Unlike `mtime`, that cannot be set back.
    pub changed: u64,
    /// What its blocks take.
    pub allocated: Bytes,
}

impl Inode {
    /// Spells the inode as the version of an item.
    pub(crate) fn to_version(self) -> Vec<u8> {
        let numbers = [
            self.file.number,
            self.file.born,
            self.changed,
            self.allocated.get(),
        ];
        numbers.map(u64::to_le_bytes).concat()
    }

    /// Reads the version of an item back. A directory has none.
    pub(crate) fn of(item: &Item) -> Option<Self> {
        let (&[number, born, changed, allocated], []) = item.version().as_chunks() else {
            return None;
        };
        Some(Self {
            file: FileId {
                number: u64::from_le_bytes(number),
                born: u64::from_le_bytes(born),
            },
            changed: u64::from_le_bytes(changed),
            allocated: Bytes::new(u64::from_le_bytes(allocated)),
        })
    }
}
