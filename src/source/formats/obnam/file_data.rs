//! The bytes of a file, from its chunks.
//!
//! A bag has no checksum. The index for de-duplication has a digest of most chunks, so a chunk is
//! checked against that if it is there.

use std::path::{Path, PathBuf};

use sha2::{Digest, Sha224, Sha256, Sha384, Sha512};

use super::bag::{Bag, BagId, ObjectId};
use super::clients::parse_root;
use crate::error::{ReadError, Result};
use crate::forest::{Assurance, Sink};
use crate::text::hex;
use crate::units::Bytes;

const NOT_INDEXED: Assurance =
    Assurance::Unchecked("Obnam's index has no digest for some of its chunks");

#[derive(Debug, thiserror::Error)]
enum Wrong {
    #[error("damaged: the chunk {0} does not match its digest in the index")]
    Digest(ObjectId),
    #[error(
        "its chunks have {found} bytes, and not {wanted}; a checkpoint can hold a half-saved file"
    )]
    Length { found: u64, wanted: u64 },
}

/// Passes on the chunks of one file, which must add up to its `size`.
pub(super) fn copy(
    repo: &Path,
    chunks: &[ObjectId],
    size: Option<Bytes>,
    sink: &mut Sink,
) -> Result<Assurance> {
    let mut store = Bags::below(repo.join("chunk-store"));
    let mut index = Index::read(repo.join("chunk-indexes")).ok();
    let mut assurance = Assurance::Checked;
    let mut found = 0;
    for &id in chunks {
        let path = id.bag.path(&store.top);
        let bytes = store
            .bag(id.bag)?
            .chunk(id.index)
            .map_err(|error| error.in_file(&path))?;
        match index.as_mut().and_then(|index| index.confirms(id, bytes)) {
            Some(true) => {}
            Some(false) => return Err(ReadError::from(Wrong::Digest(id)).in_file(path)),
            None => assurance = NOT_INDEXED,
        }
        found += bytes.len() as u64;
        sink(bytes)?;
    }
    match size.map(Bytes::get) {
        Some(wanted) if wanted != found => Err(Wrong::Length { found, wanted }.into()),
        _ => Ok(assurance),
    }
}

/// The bags below one directory. The last one is kept, since neighbouring chunks share one.
struct Bags {
    top: PathBuf,
    last: Option<(BagId, Bag)>,
}

impl Bags {
    fn below(top: PathBuf) -> Self {
        Self { top, last: None }
    }

    fn bag(&mut self, id: BagId) -> Result<&Bag> {
        let bag = match self.last.take() {
            Some((last, bag)) if last == id => bag,
            _ => Bag::read(&id.path(&self.top))?,
        };
        Ok(&self.last.insert((id, bag)).1)
    }
}

/// One dictionary of the index, with the digests of the chunks from `first_key` to `last_key`.
struct Leaf {
    first_key: Vec<u8>,
    last_key: Vec<u8>,
    id: ObjectId,
}

/// The index from chunk ids to digests.
struct Index {
    bags: Bags,
    algorithm: Vec<u8>,
    /// In the order of their keys.
    leaves: Vec<Leaf>,
}

impl Index {
    fn read(top: PathBuf) -> Result<Self> {
        let (algorithm, list) = parse_root(&top, |root| {
            let algorithm = root.require("checksum_algorithm")?.bytes()?.to_vec();
            Ok((algorithm, ObjectId::of(root.require("by_chunk_id")?)?))
        })?;
        let mut bags = Bags::below(top);
        let mut leaves = Vec::new();
        for leaf in bags
            .bag(list.bag)?
            .blob(list.index)?
            .require("leaf_list")?
            .items()?
        {
            let leaf = leaf?;
            leaves.push(Leaf {
                first_key: leaf.require("first_key")?.bytes()?.into(),
                last_key: leaf.require("last_key")?.bytes()?.into(),
                id: ObjectId::of(leaf.require("id")?)?,
            });
        }
        Ok(Self {
            bags,
            algorithm,
            leaves,
        })
    }

    /// Whether these are the bytes of a chunk. `None` if the index does not tell.
    fn confirms(&mut self, id: ObjectId, bytes: &[u8]) -> Option<bool> {
        let key = id.to_string();
        let position = self
            .leaves
            .partition_point(|leaf| *leaf.last_key < *key.as_bytes());
        let leaf = self
            .leaves
            .get(position)
            .filter(|leaf| *leaf.first_key <= *key.as_bytes())?;
        let digests = self.bags.bag(leaf.id.bag).ok()?.blob(leaf.id.index).ok()?;
        let [recorded] = digests.pick([&key]).ok()?;
        let recorded = recorded?.bytes().ok()?;
        let digest = match &*self.algorithm {
            b"sha224" => hex(&Sha224::digest(bytes), ""),
            b"sha256" => hex(&Sha256::digest(bytes), ""),
            b"sha384" => hex(&Sha384::digest(bytes), ""),
            b"sha512" => hex(&Sha512::digest(bytes), ""),
            _ => return None,
        };
        Some(digest.as_bytes() == recorded)
    }
}
