//! A directory object.

use foldhash::HashSet;

use super::bag::ObjectId;
use super::serial::{Cursor, Value};
use crate::error::Result;
use crate::forest::{Body, FileType, Item};
use crate::source::toolkit::files::{DIRECTORY, FILE_TYPE_BITS, REGULAR, SYMLINK};
use crate::units::Bytes;

/// An entry that is no directory.
pub(super) struct File {
    /// Times, owners and permissions are no part of its version.
    pub(super) item: Item,
    pub(super) chunks: Vec<ObjectId>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Subdirectory {
    pub(super) name: Vec<u8>,
    /// `None` for an empty one.
    pub(super) id: Option<ObjectId>,
}

#[derive(Default)]
pub(super) struct Directory {
    /// By name.
    pub(super) files: Vec<File>,
    /// By name.
    pub(super) subdirs: Vec<Subdirectory>,
    /// The chunks that it refers to, though no regular file in it uses them.
    stale_chunks: Vec<ObjectId>,
}

impl Directory {
    pub(super) fn parse(object: Value) -> Result<Self> {
        let mut directory = Self::default();
        let mut subdir_names = HashSet::default();
        for subdir in object.require("subdirs")?.entries()? {
            let (name, id) = subdir?;
            let id = if id.is_none() {
                None
            } else {
                Some(ObjectId::of(id)?)
            };
            subdir_names.insert(name);
            directory.subdirs.push(Subdirectory {
                name: name.into(),
                id,
            });
        }
        for entry in object.require("metadata")?.entries()? {
            let (name, entry) = entry?;
            // A file that was replaced by a directory can linger.
            if !subdir_names.contains(name) {
                directory.add(name, entry)?;
            }
        }
        directory
            .files
            .sort_by(|a, b| a.item.name.cmp(&b.item.name));
        directory.subdirs.sort();
        Ok(directory)
    }

    /// Gives every chunk that the directory keeps alive.
    pub(super) fn chunks(&self) -> impl Iterator<Item = ObjectId> {
        let used = self.files.iter().flat_map(|file| &file.chunks);
        used.chain(&self.stale_chunks).copied()
    }

    fn add(&mut self, name: &[u8], entry: Value) -> Result<()> {
        let [mode, size, target, chunk_ids] = entry.pick(["M", "s", "S", "chunk-ids"])?;
        let mut chunks = Vec::new();
        if let Some(ids) = chunk_ids {
            for id in ids.items()? {
                chunks.push(ObjectId::of(id?)?);
            }
        }
        let file_type = unsigned_or_zero(mode)? & FILE_TYPE_BITS;
        let is_own_entry = name == b".";
        if is_own_entry || file_type != REGULAR {
            self.stale_chunks.append(&mut chunks);
        }
        let (body, size) = match file_type {
            _ if is_own_entry => return Ok(()),
            DIRECTORY => {
                self.subdirs.push(Subdirectory {
                    name: name.into(),
                    id: None,
                });
                return Ok(());
            }
            REGULAR => {
                let size = unsigned_or_zero(size)?;
                let ids = chunk_ids.map_or(&[][..], |ids| ids.payload.bytes);
                let version = [&size.to_be_bytes()[..], ids].concat();
                (
                    Body::File(FileType::Regular, version),
                    Some(Bytes::new(size)),
                )
            }
            SYMLINK => {
                let target = match target {
                    Some(target) => target.bytes()?.into(),
                    None => Vec::new(),
                };
                (Body::File(FileType::Symlink(target), Vec::new()), None)
            }
            other => (
                Body::File(FileType::Other, other.to_be_bytes().into()),
                None,
            ),
        };
        let item = Item {
            name: name.into(),
            body,
            size,
        };
        self.files.push(File { item, chunks });
        Ok(())
    }
}

/// Gives the chunks that the version of a regular file names. That is its size in eight bytes, and
/// then its list of chunks as it is serialised.
pub(super) fn chunks_of(version: &[u8]) -> Result<Vec<ObjectId>> {
    let mut rest = Cursor {
        bytes: version.get(size_of::<u64>()..).unwrap_or_default(),
        offset: 0,
    };
    let mut ids = Vec::new();
    while !rest.bytes.is_empty() {
        ids.push(ObjectId::of(rest.value()?)?);
    }
    Ok(ids)
}

fn unsigned_or_zero(value: Option<Value>) -> Result<u64> {
    match value {
        Some(value) => value.unsigned(),
        None => Ok(0),
    }
}
