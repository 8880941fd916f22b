//! The decoders that fuzzing reaches in memory, without a file or a checksum in its way.

use super::{btrfs, gvfs, obnam, ostree, restic, zfs};
use crate::error::Result;
use crate::forest::Forest;

/// An error says that the bytes were refused. A forest is there to be asked more.
type Decode = fn(&[u8]) -> Result<Option<Forest>>;

pub(crate) const DECODERS: [(&str, Decode); 8] = [
    ("gvariant", ostree::fuzzing::gvariant),
    ("delta", ostree::fuzzing::delta),
    ("filez", ostree::fuzzing::filez),
    ("obnam-bag", obnam::fuzzing::bag),
    ("gvfs-journal", gvfs::fuzzing::journal),
    ("btrfs-items", btrfs::fuzzing::items),
    ("restic-json", restic::fuzzing::json),
    ("name-time", zfs::fuzzing::name_time),
];
