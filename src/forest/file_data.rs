//! The capabilities that lead to one file: its bytes, and its place on the running system.

use std::path::Path;

use super::{Dir, Item, Ix};
use crate::cancel::Cancel;
use crate::error::Result;

/// Takes the next bytes of a file. An error ends the reading.
pub(crate) type Sink<'a> = dyn FnMut(&[u8]) -> Result<()> + 'a;

/// The bytes of the files that the same source's [`Contents`](super::Contents) lists.
pub(crate) trait FileData: Send + Sync {
    /// Passes the bytes of a regular file to `sink`, a piece at a time. Bytes that fail a check of
    /// the format are an error.
    fn copy(&self, file: &WantedFile, sink: &mut Sink) -> Result<Assurance>;
}

/// A file whose bytes are asked for, named in each way that a source may need.
pub(crate) struct WantedFile<'a> {
    pub object: Ix,
    /// From the object's top directory, as `/etc/fstab`.
    pub path: &'a [u8],
    /// The directory that has the file.
    pub dir: Dir,
    pub item: &'a Item,
    /// Ends a wait for the next piece.
    pub cancel: &'a Cancel,
}

/// How sure it is that the bytes of a file are those that were saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Assurance {
    Checked,
    /// With the reason, in words.
    Unchecked(&'static str),
}

/// A source whose objects are a part of the running system's own directories.
pub(crate) trait Mounted: Send + Sync {
    /// Finds the object that has a path of the running system. The path is absolute, leads through
    /// no link, and need not exist.
    fn place_of(&self, path: &Path) -> Option<MountedPlace>;
}

/// Where a path of the running system lies in a source.
pub(crate) struct MountedPlace {
    pub object: Ix,
    /// From the object's top directory.
    pub path: Vec<u8>,
}
