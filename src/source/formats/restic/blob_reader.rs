//! From a blob's place in a pack to its bytes: the JSON of a tree, or a piece of a file.

use super::id::Id;
use super::index::{Index, TEXT_LEN};
use super::pack::{BlobKey, PackNumber, Place};
use super::repo::{self, Repo};
use super::seal::{Key, Unpacker};
use crate::error::{ReadError, Result};
use crate::source::toolkit::file_store::OpenFile;
use crate::source::toolkit::graph::NodeId;

#[derive(Debug, thiserror::Error)]
pub(super) enum Lost {
    #[error("the {0} is in no pack")]
    Blob(BlobKey),
    #[error("the {0} does not match its id")]
    Hash(BlobKey),
    #[error("a directory has no subtree")]
    Subtree,
}

struct OpenPack {
    number: PackNumber,
    file: Box<dyn OpenFile>,
}

/// Reads blobs one after another, with the same buffers and, while it can, the same file.
pub(super) struct BlobReader<'a> {
    repo: &'a Repo,
    index: &'a Index,
    unpacker: &'a Unpacker,
    open: Option<OpenPack>,
    sealed: Vec<u8>,
    plain: Vec<u8>,
}

impl<'a> BlobReader<'a> {
    pub(super) fn new(repo: &'a Repo, index: &'a Index, unpacker: &'a Unpacker) -> Self {
        Self {
            repo,
            index,
            unpacker,
            open: None,
            sealed: Vec::new(),
            plain: Vec::new(),
        }
    }

    /// Reads a blob from the first of its copies that is good. If none is, the error is
    /// that of the first.
    pub(super) fn read(&mut self, node: NodeId, key: BlobKey) -> Result<&[u8]> {
        if key == BlobKey::tree(Id::default()) {
            return Err(Lost::Subtree.into());
        }
        let mut first_failure = None;
        for place in self.index.sound_copies(node) {
            let Err(error) = self.read_copy(key, place) else {
                return Ok(&self.plain);
            };
            if first_failure.is_none() {
                let pack = repo::pack_path(self.index.packs[place.pack.get()].id);
                let error = ReadError::at_offset(place.offset as usize, error);
                first_failure = Some(error.in_file(self.repo.store.locate(&pack)));
            }
        }
        Err(first_failure.unwrap_or_else(|| Lost::Blob(key).into()))
    }

    fn read_copy(&mut self, key: BlobKey, place: Place) -> Result<()> {
        let pack = match self.open.take() {
            Some(pack) if pack.number == place.pack => pack,
            _ => self.open_pack(place.pack)?,
        };
        let file = &self.open.insert(pack).file;
        file.read_range(
            place.offset.into(),
            place.packed.into(),
            TEXT_LEN,
            &mut self.sealed,
        )?;
        let sealed = &mut self.sealed;
        open_blob(
            &self.repo.key,
            self.unpacker,
            key,
            place,
            sealed,
            &mut self.plain,
        )
    }

    fn open_pack(&self, number: PackNumber) -> Result<OpenPack> {
        let path = repo::pack_path(self.index.packs[number.get()].id);
        Ok(OpenPack {
            number,
            file: self.repo.store.open(&path)?,
        })
    }
}

/// Replaces the contents of `plain` by the blob that `sealed` holds, and checks it against its id.
pub(super) fn open_blob(
    master_key: &Key,
    unpacker: &Unpacker,
    key: BlobKey,
    place: Place,
    sealed: &mut [u8],
    plain: &mut Vec<u8>,
) -> Result<()> {
    let unsealed = master_key.unseal(sealed)?;
    match place.unpacked {
        Some(len) => unpacker.exactly(unsealed, len.get(), TEXT_LEN, plain)?,
        None => unsealed.clone_into(plain),
    }
    // With this check, no tree can contain itself.
    if Id::of(plain) != key.id {
        return Err(Lost::Hash(key).into());
    }
    Ok(())
}
