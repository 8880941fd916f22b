//! What one part of a static delta contains, counted as `ostree static-delta show` counts it.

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

/// One kind of instruction in a part.
pub(super) struct Operation {
    byte: u8,
    pub(super) name: &'static str,
    /// How many numbers follow the byte.
    operands: usize,
}

impl Operation {
    const fn new(byte: u8, name: &'static str, operands: usize) -> Self {
        Self {
            byte,
            name,
            operands,
        }
    }
}

const OPEN_SPLICE_CLOSE: u8 = b'S';
const CLOSE: u8 = b'c';

pub(super) const OPERATIONS: [Operation; 7] = [
    Operation::new(OPEN_SPLICE_CLOSE, "openspliceclose", 2),
    Operation::new(b'o', "open", 3),
    Operation::new(b'w', "write", 2),
    Operation::new(b'r', "setread", 1),
    Operation::new(b'R', "unsetread", 0),
    Operation::new(CLOSE, "close", 0),
    Operation::new(b'B', "bspatch", 2),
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
    /// Unpacks a part and counts what is in it. `objects` is the part's list from the superblock.
    /// Unpacked bytes are charged to `budget`.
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

/// How often each of [`OPERATIONS`] occurs; `None` if they are damaged.
fn count(mut operations: &[u8], objects: &[u8]) -> Option<[u64; 7]> {
    let mut counts = [0; 7];
    let mut object_types = objects.iter().step_by(OBJECT_LEN);
    while let Some(&byte) = operations.split_off_first() {
        let index = OPERATIONS
            .iter()
            .position(|operation| operation.byte == byte)?;
        counts[index] += 1;
        let mut operands = OPERATIONS[index].operands;
        if matches!(byte, OPEN_SPLICE_CLOSE | CLOSE) {
            let &finished = object_types.next()?;
            // A whole file also has a mode and attributes.
            if byte == OPEN_SPLICE_CLOSE && finished == FILE_OBJECT {
                operands += 2;
            }
        }
        for _ in 0..operands {
            skip_varint(&mut operations)?;
        }
    }
    Some(counts)
}

/// Takes a number off the start of `bytes`. All of its bytes but the last have their top bit set.
fn skip_varint(bytes: &mut &[u8]) -> Option<()> {
    while bytes.split_off_first()? & 0x80 != 0 {}
    Some(())
}
