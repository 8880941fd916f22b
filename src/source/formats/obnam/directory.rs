//! A directory object.

use foldhash::HashSet;

use super::bag::ObjectId;
use super::serial::Value;
use crate::error::Result;
use crate::forest::{Body, FileType, Item};
use crate::source::toolkit::files::{DIRECTORY, FILE_TYPE_BITS, REGULAR, SYMLINK};
use crate::units::Bytes;

#[derive(Default)]
pub(super) struct Directory {
    /// All but directories, by name. Times, owners and permissions are no part of a version.
    pub(super) files: Vec<Item>,
    /// By name. One without an id is empty.
    pub(super) subdirs: Vec<(Vec<u8>, Option<ObjectId>)>,
    /// Every chunk that it references, stale ones included.
    pub(super) chunks: Vec<ObjectId>,
}

impl Directory {
    pub(super) fn parse(object: Value) -> Result<Self> {
        let (mut directory, mut subdir_names) = (Self::default(), HashSet::default());
        for subdir in object.require("subdirs")?.entries()? {
            let (name, id) = subdir?;
            subdir_names.insert(name);
            directory.subdirs.push((
                name.into(),
                (!id.is_none()).then(|| ObjectId::of(id)).transpose()?,
            ));
        }
        for entry in object.require("metadata")?.entries()? {
            let (name, entry) = entry?;
            // A file that was replaced by a directory can linger.
            if !subdir_names.contains(name) {
                directory.add(name, entry)?;
            }
        }
        directory.files.sort_by(|a, b| a.name.cmp(&b.name));
        directory.subdirs.sort();
        Ok(directory)
    }

    fn add(&mut self, name: &[u8], entry: Value) -> Result<()> {
        let [mode, size, target, chunk_ids] = entry.pick(["M", "s", "S", "chunk-ids"])?;
        for id in chunk_ids
            .map(Value::items)
            .transpose()?
            .into_iter()
            .flatten()
        {
            self.chunks.push(ObjectId::of(id?)?);
        }
        let unsigned = |value: Option<Value>| value.map_or(Ok(0), Value::unsigned);
        let (body, size) = match unsigned(mode)? & FILE_TYPE_BITS {
            _ if name == b"." => return Ok(()),
            DIRECTORY => {
                self.subdirs.push((name.into(), None));
                return Ok(());
            }
            REGULAR => {
                let version = [
                    &unsigned(size)?.to_be_bytes()[..],
                    chunk_ids.map_or(&[][..], |ids| ids.payload.bytes),
                ]
                .concat();
                (
                    Body::File(FileType::Regular, version),
                    Some(Bytes::new(unsigned(size)?)),
                )
            }
            SYMLINK => (
                Body::File(
                    FileType::Symlink(target.map_or(Ok(&[][..]), Value::bytes)?.into()),
                    Vec::new(),
                ),
                None,
            ),
            other => (
                Body::File(FileType::Other, other.to_be_bytes().into()),
                None,
            ),
        };
        self.files.push(Item {
            name: name.into(),
            body,
            size,
        });
        Ok(())
    }
}
