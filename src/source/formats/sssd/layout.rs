//! Where things lie in a state file, in either byte order.

use crate::error::{ReadError, Result};
use crate::forest::{Kind, Object};
use crate::units::{Bytes, Timestamp};

pub(super) const MAGIC: u16 = 0x6963;
pub(super) const VERSION: u16 = 0x6e73;
pub(super) const HEADER_LEN: usize = 8;
pub(super) const PREAMBLE_ENTRY_LEN: usize = 8;
pub(super) const RECORD_LEN: usize = 16;
/// Both counts are 16 bits wide.
pub(super) const MAX_FILE_LEN: u64 =
    (HEADER_LEN + 0xffff * (PREAMBLE_ENTRY_LEN + RECORD_LEN)) as u64;

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("it is empty")]
    Empty,
    #[error("not an SSSD state file: it does not start with the magic {MAGIC:#06x}")]
    Magic,
    #[error("truncated header: the file ends here, and the header alone takes {HEADER_LEN} bytes")]
    ShortHeader,
    #[error(
        "ver is {0:#06x}, not {VERSION:#06x}: this is another kind of SSSD service file, not the state file"
    )]
    Version(u16),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    Little,
    Big,
}

impl Order {
    pub(super) fn from_magic(bytes: &[u8]) -> Option<Self> {
        let magic = *bytes.first_chunk::<2>()?;
        [Self::Little, Self::Big]
            .into_iter()
            .find(|order| order.u16(&magic, 0) == MAGIC)
    }

    pub(super) fn u16(self, bytes: &[u8], at: usize) -> u16 {
        let value = u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        if self == Self::Little {
            value
        } else {
            value.swap_bytes()
        }
    }

    pub(super) fn u32(self, bytes: &[u8], at: usize) -> u32 {
        let value = u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]]);
        if self == Self::Little {
            value
        } else {
            value.swap_bytes()
        }
    }
}

/// One object record, with the format's own field names.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Record {
    pub(super) ctime: u32,
    pub(super) opt: u16,
    pub(super) parent_id: u16,
    pub(super) size: u32,
    pub(super) ssize: u32,
}

impl Record {
    pub(super) fn parse(bytes: &[u8], order: Order) -> Self {
        Self {
            ctime: order.u32(bytes, 0),
            opt: order.u16(bytes, 4),
            parent_id: order.u16(bytes, 6),
            size: order.u32(bytes, 8),
            ssize: order.u32(bytes, 12),
        }
    }

    /// All but the parent.
    pub(super) fn object(self) -> Object {
        Object {
            created: Some(Timestamp::new(self.ctime.into())),
            size: Some(Bytes::new(self.size.into())),
            stored: Some(Bytes::new(self.ssize.into())),
            ..Object::new(self.kind())
        }
    }
    pub(super) fn type_bits(self) -> u16 {
        self.opt >> 14
    }

    pub(super) fn flags(self) -> u16 {
        self.opt & 0x3fff
    }

    pub(super) fn kind(self) -> Kind {
        match self.type_bits() {
            0b00 => Kind::Volume,
            0b10 => Kind::Snapshot,
            _ => Kind::Unknown,
        }
    }

    pub(super) fn is_blank(self) -> bool {
        self == Self::default()
    }
}

/// The bytes of a file whose header is sound. The rest may be cut short.
pub(super) struct Layout {
    pub(super) bytes: Vec<u8>,
    pub(super) order: Order,
    /// The number of preamble entries that the header declares.
    pub(super) cp: u16,
    /// The number of records that the header declares.
    pub(super) co: u16,
}

impl Layout {
    pub(super) fn parse(bytes: Vec<u8>) -> Result<Self> {
        if bytes.is_empty() {
            return Err(Refusal::Empty.into());
        }
        let Some(order) = Order::from_magic(&bytes) else {
            return Err(ReadError::at_offset(0, Refusal::Magic));
        };
        if bytes.len() < HEADER_LEN {
            return Err(ReadError::at_offset(bytes.len(), Refusal::ShortHeader));
        }
        match order.u16(&bytes, 2) {
            VERSION => Ok(Self {
                cp: order.u16(&bytes, 4),
                co: order.u16(&bytes, 6),
                order,
                bytes,
            }),
            other => Err(ReadError::at_offset(2, Refusal::Version(other))),
        }
    }

    pub(super) fn records_start(&self) -> usize {
        HEADER_LEN + usize::from(self.cp) * PREAMBLE_ENTRY_LEN
    }

    /// How many whole records the file contains, slot 0 included.
    pub(super) fn present(&self) -> usize {
        (self.bytes.len().saturating_sub(self.records_start()) / RECORD_LEN).min(self.co.into())
    }

    pub(super) fn record_offset(&self, slot: u16) -> usize {
        self.records_start() + usize::from(slot) * RECORD_LEN
    }

    /// `slot` is below [`Self::present`].
    #[inline]
    pub(super) fn record(&self, slot: u16) -> Record {
        Record::parse(
            &self.bytes[self.record_offset(slot)..][..RECORD_LEN],
            self.order,
        )
    }
}
