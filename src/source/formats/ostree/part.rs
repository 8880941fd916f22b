//! What one part of a static delta holds, counted as `ostree static-delta show` counts it.

use std::io::Read;
use std::sync::LazyLock;

use super::delta::OBJECT_LEN;
use super::gvariant::{Type, Value};
use crate::error::{ReadError, Result};
use crate::limit::{Budget, Limit};

pub(super) const PART_LEN: Limit =
    Limit::new(256 << 20, "bytes in a delta's part, packed or unpacked");
/// In KiB. The strongest preset of xz needs a quarter of it.
const XZ_MEMORY: u32 = 256 << 10;
const FILE_OBJECT: u8 = 1;

/// The byte of each operation, its name, and how many numbers follow it.
pub(super) const OPERATIONS: [(u8, &str, usize); 7] = [
    (b'S', "openspliceclose", 2),
    (b'o', "open", 3),
    (b'w', "write", 2),
    (b'r', "setread", 1),
    (b'R', "unsetread", 0),
    (b'c', "close", 0),
    (b'B', "bspatch", 2),
];

static PAYLOAD: LazyLock<Type> = LazyLock::new(|| Type::known("(a(uuu)aa(ayay)ayay)"));

#[derive(Debug, thiserror::Error)]
enum Damage {
    #[error("damaged: it is neither plain nor compressed with xz")]
    Compression,
    #[error("damaged: an operation is unknown, cut short, or for an object that is not listed")]
    Operation,
}

pub(super) struct Payload {
    pub(super) modes: usize,
    pub(super) xattrs: usize,
    pub(super) blob_len: usize,
    pub(super) operations_len: usize,
    /// How often each of [`OPERATIONS`] occurs.
    pub(super) counts: [u64; 7],
}

impl Payload {
    /// `objects` is the part's list from the superblock. Unpacked bytes are charged to `budget`.
    pub(super) fn parse(part: &[u8], objects: &[u8], budget: &Budget) -> Result<Self> {
        let mut unpacked = Vec::new();
        let bytes = match part.split_first() {
            Some((0, plain)) => plain,
            Some((b'x', packed)) => {
                budget.spend(0)?;
                let read = lzma_rust2::XzReader::new_mem_limit(packed, false, XZ_MEMORY)
                    .take(PART_LEN.most + 1)
                    .read_to_end(&mut unpacked);
                budget.spend(unpacked.len())?;
                PART_LEN.check(read?)?;
                &unpacked
            }
            _ => return Err(Damage::Compression.into()),
        };
        let [modes, xattrs, blob, operations] = Value::new(&PAYLOAD, bytes).tuple()?;
        Ok(Self {
            modes: modes.items()?.len(),
            xattrs: xattrs.items()?.len(),
            blob_len: blob.bytes.len(),
            operations_len: operations.bytes.len(),
            counts: count(operations.bytes, objects)
                .ok_or_else(|| ReadError::at_offset(operations.offset, Damage::Operation))?,
        })
    }
}

fn count(mut operations: &[u8], objects: &[u8]) -> Option<[u64; 7]> {
    let (mut counts, mut types) = ([0; 7], objects.iter().step_by(OBJECT_LEN));
    while let Some(&byte) = operations.split_off_first() {
        let index = OPERATIONS
            .iter()
            .position(|operation| operation.0 == byte)?;
        counts[index] += 1;
        // A whole file also has a mode and attributes. These two operations finish an object.
        let is_whole_file =
            matches!(byte, b'S' | b'c') && *types.next()? == FILE_OBJECT && byte == b'S';
        for _ in 0..OPERATIONS[index].2 + 2 * usize::from(is_whole_file) {
            while operations.split_off_first()? & 0x80 != 0 {}
        }
    }
    Some(counts)
}
