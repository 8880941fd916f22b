//! Bags: the files of a repository, each a list of blobs behind a filter.

use std::fmt;
use std::io::{BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use miniz_oxide::inflate::{TINFLStatus, decompress_to_vec_zlib_with_limit};

use super::serial::{Cursor, HEAD_LEN, Malformed, Value};
use crate::error::Result;
use crate::limit::Limit;
use crate::source::toolkit::bytes::big_endian;
use crate::source::toolkit::files;

/// Obnam closes a bag at about a megabyte.
const BAG: Limit = Limit::new(128 << 20, "bytes in a bag, packed or unpacked");
const BLOBS: Limit = Limit::new(2_000_000, "blobs in a bag");
const MOST_FILTERS: usize = 3;

#[derive(Debug, thiserror::Error)]
pub(super) enum Unreadable {
    #[error("it is encrypted, and snaptree reads no encrypted repository")]
    Encrypted,
    #[error("damaged: it starts with no known filter")]
    Filter,
    #[error("cut short or damaged: it does not inflate")]
    Deflate,
    #[error("damaged: it has no blob {0}")]
    NoBlob(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct BagId(u64);

impl BagId {
    /// The file of the bag below `top`, which is the directory that such bags belong to.
    pub(super) fn path(self, top: &Path) -> PathBuf {
        let hex = format!("{:016x}", self.0);
        top.join(format!(
            "{}/{}/{}/{hex}.bag",
            &hex[..2],
            &hex[2..4],
            &hex[4..6]
        ))
    }
}

/// A blob: `25100982081645cb.0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ObjectId {
    pub(super) bag: BagId,
    pub(super) index: u32,
}

impl ObjectId {
    pub(super) fn of(value: Value) -> Result<Self> {
        Self::parse(value.bytes()?)
            .ok_or_else(|| value.payload.error(Malformed::Expected("an object id")))
    }

    fn parse(text: &[u8]) -> Option<Self> {
        let (bag, index) = str::from_utf8(text).ok()?.split_once('.')?;
        Some(Self {
            bag: BagId(u64::from_str_radix(bag, 16).ok()?),
            index: index.parse().ok()?,
        })
    }
}

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}.{}", self.bag.0, self.index)
    }
}

pub(super) struct Bag {
    /// Unpacked, with the last filter tag.
    bytes: Vec<u8>,
    /// Where each blob lies in them, with its type and length.
    pub(super) spans: Vec<Range<usize>>,
    /// Whether `bytes` are the file as it is.
    pub(super) is_plain: bool,
}

impl Bag {
    pub(super) fn read(path: &Path) -> Result<Self> {
        Self::parse(files::read(path, BAG)?).map_err(|error| error.in_file(path))
    }

    /// Undoes the filters of a bag's file, and finds its blobs.
    pub(super) fn parse(mut bytes: Vec<u8>) -> Result<Self> {
        let is_plain = bytes.starts_with(&[0]);
        for _ in 0..MOST_FILTERS {
            let Some(packed) = bytes.strip_prefix(b"deflate\0") else {
                break;
            };
            bytes = inflate(packed)?;
        }
        if bytes.starts_with(b"encrypt1\0") {
            return Err(Unreadable::Encrypted.into());
        }
        let serialised = bytes.strip_prefix(&[0]).ok_or(Unreadable::Filter)?;
        let mut cursor = Cursor {
            bytes: serialised,
            offset: 1,
        };
        let mut spans = Vec::new();
        for blob in cursor.value()?.require("blobs")?.items()? {
            let Cursor { bytes, offset } = blob?.payload;
            spans.push(offset - HEAD_LEN..offset + bytes.len());
            BLOBS.check(spans.len())?;
        }
        Ok(Self {
            bytes,
            spans,
            is_plain,
        })
    }

    /// The dictionary in a blob.
    pub(super) fn blob(&self, index: u32) -> Result<Value<'_>> {
        self.value(index)?.unwrapped()
    }

    /// The file data in a blob.
    pub(super) fn chunk(&self, index: u32) -> Result<&[u8]> {
        self.value(index)?.bytes()
    }

    fn value(&self, index: u32) -> Result<Value<'_>> {
        let span = self
            .spans
            .get(index as usize)
            .ok_or(Unreadable::NoBlob(index))?;
        let mut cursor = Cursor {
            bytes: &self.bytes[span.clone()],
            offset: span.start,
        };
        cursor.value()
    }
}

fn inflate(packed: &[u8]) -> Result<Vec<u8>> {
    match decompress_to_vec_zlib_with_limit(packed, BAG.most as usize) {
        Ok(bytes) => Ok(bytes),
        Err(error) if error.status == TINFLStatus::HasMoreOutput => Err(BAG.into()),
        Err(_) => Err(Unreadable::Deflate.into()),
    }
}

/// The length of each blob. That is all that is needed of file data, which is most of a repository.
pub(super) fn blob_lengths(path: &Path) -> Result<Vec<u64>> {
    if let Some(lengths) = skim(path) {
        return Ok(lengths);
    }
    let bag = Bag::read(path)?;
    Ok(bag
        .spans
        .iter()
        .map(|span| (span.len() - HEAD_LEN) as u64)
        .collect())
}

/// Seeks from blob to blob in a sound bag without a filter. `None` for any other.
fn skim(path: &Path) -> Option<Vec<u64>> {
    const PRELUDE_LEN: u64 = 256;
    let (file, len) = files::open(path).ok()?;
    let mut reader = BufReader::with_capacity(4096, file);
    let mut start = Vec::new();
    (&mut reader)
        .take(PRELUDE_LEN)
        .read_to_end(&mut start)
        .ok()?;

    let mut at = first_blob(&start, len)? as u64;
    let mut lengths = Vec::new();
    let mut head = [0; HEAD_LEN];
    reader
        .seek_relative(at.cast_signed() - start.len() as i64)
        .ok()?;
    while at < len {
        reader.read_exact(&mut head).ok()?;
        let blob_len = big_endian(&head, 1, 8)?;
        at = (at + HEAD_LEN as u64)
            .checked_add(blob_len)
            .filter(|&end| end <= len)?;
        reader.seek_relative(blob_len.cast_signed()).ok()?;
        lengths.push(blob_len);
        BLOBS.check(lengths.len()).ok()?;
    }
    Some(lengths)
}

/// Where the first blob lies in a file that begins with `start`. The file must have no filter, and be
/// one dictionary that ends with the list of blobs.
fn first_blob(start: &[u8], file_len: u64) -> Option<usize> {
    let mut rest = Cursor {
        bytes: start.get(1 + HEAD_LEN..)?,
        offset: 1 + HEAD_LEN,
    };
    // The keys and values with integers, and those with strings.
    for _ in 0..4 {
        rest.strings().ok()?;
    }
    let other_keys = rest.strings().ok()?.map(|key| key.bytes);
    let is_usual = start[0] == 0
        && ends_with_file(start, 1, b'D', file_len)
        && other_keys.eq([b"blobs"])
        && ends_with_file(start, rest.offset, b'L', file_len);
    if !is_usual {
        return None;
    }
    Some(rest.offset + HEAD_LEN)
}

/// Whether the value at `at` has the type `tag`, and takes all the rest of the file.
fn ends_with_file(start: &[u8], at: usize, tag: u8, file_len: u64) -> bool {
    start.get(at) == Some(&tag)
        && big_endian(start, at + 1, 8) == file_len.checked_sub((at + HEAD_LEN) as u64)
}
