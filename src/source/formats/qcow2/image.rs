//! The header and the snapshot table of one image.

use std::io::{BufReader, Read};
use std::ops::Range;

use crate::error::{ReadError, Result};
use crate::limit::Limit;
use crate::source::toolkit::bytes::big_endian;
use crate::source::toolkit::disk::{Disk, Stream};
use crate::units::Timestamp;

pub(super) const MAGIC: &[u8] = b"QFI\xfb";
pub(super) const BACKING_FORMAT: u64 = 0xe279_2aca;
pub(super) const DATA_FILE: u64 = 0x4441_5441;
pub(super) const V2_HEADER_LEN: usize = 72;
const V3_HEADER_LEN: usize = 104;
pub(super) const RECORD_LEN: usize = 40;
const LONGEST_BACKING_NAME: u64 = 1023;
// QEMU has the same two limits.
const SNAPSHOTS: Limit = Limit::new(65_536, "snapshots in an image");
const SNAPSHOT_TABLE: Limit = Limit::new(64 << 20, "bytes in a snapshot table");

/// The incompatible feature bits, from bit 0 up.
pub(super) const FEATURES: [&str; 5] = [
    "dirty",
    "corrupt",
    "external data file",
    "compression type",
    "extended L2",
];

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("not a qcow2 image: it does not start with the magic 51 46 49 fb")]
    Magic,
    #[error("truncated header: the file ends here")]
    Short,
    #[error("version {0} is not 2 or 3; `qemu-img convert` turns the older qcow into qcow2")]
    Version(u64),
    #[error("cluster_bits is {0}, outside 9 to 21")]
    ClusterBits(u64),
    #[error("it needs incompatible features that snaptree does not know: bits {0:#x}")]
    Features(u64),
}

/// A row of the snapshot table.
pub(super) struct SnapshotRecord {
    pub(super) offset: u64,
    pub(super) bytes: Vec<u8>,
}

impl SnapshotRecord {
    fn number(&self, at: usize, len: usize) -> u64 {
        big_endian(&self.bytes, at, len).unwrap_or(0)
    }

    /// Where the extra data, the ID and the name lie.
    pub(super) fn spans(&self) -> [Range<usize>; 3] {
        let id_start = RECORD_LEN + self.number(36, 4) as usize;
        let name_start = id_start + self.number(12, 2) as usize;
        let end = name_start + self.number(14, 2) as usize;
        [RECORD_LEN..id_start, id_start..name_start, name_start..end]
    }

    pub(super) fn id(&self) -> &[u8] {
        &self.bytes[self.spans()[1].clone()]
    }

    pub(super) fn name(&self) -> &[u8] {
        &self.bytes[self.spans()[2].clone()]
    }

    pub(super) fn nanoseconds(&self) -> u64 {
        self.number(20, 4)
    }

    pub(super) fn date(&self) -> Timestamp {
        Timestamp::new(self.number(16, 4).cast_signed())
    }
}

pub(super) struct State {
    pub(super) l1_offset: u64,
    pub(super) l1_entries: u64,
    /// The virtual size.
    pub(super) size: u64,
    /// `None` for the active state.
    pub(super) record: Option<SnapshotRecord>,
}

#[derive(Default)]
pub(super) struct Image {
    /// The header and its extensions.
    pub(super) head: Vec<u8>,
    pub(super) header_len: usize,
    /// The type of each, and where its data lies in `head`.
    pub(super) extensions: Vec<(u64, Range<usize>)>,
    /// Its offset and its bytes.
    pub(super) backing_name: Option<(u64, Vec<u8>)>,
    /// The snapshots in table order, then the active state.
    pub(super) states: Vec<State>,
    pub(super) problems: Vec<String>,
}

impl Image {
    /// Reads the header, its extensions and the snapshot table.
    pub(super) fn read(disk: &Disk) -> Result<Self> {
        let len = disk.len;
        let mut image = Self {
            head: disk.read_at(0, len.min(V3_HEADER_LEN as u64))?,
            ..Self::default()
        };
        image.header_len = if image.version() == 2 {
            V2_HEADER_LEN
        } else {
            V3_HEADER_LEN.max(image.number(100, 4) as usize)
        };
        image.check_header(len)?;

        image.head = disk.read_at(0, len.min(1 << image.cluster_bits()))?;
        image.header_len = image.header_len.min(image.head.len());
        image.find_extensions();
        image.read_backing_name(disk);
        if image.has("corrupt") {
            image
                .problems
                .push("QEMU has marked the image as corrupt".into());
        }
        image.read_snapshots(disk)?;
        image.states.push(State {
            l1_offset: image.number(40, 8),
            l1_entries: image.number(36, 4),
            size: image.number(24, 8),
            record: None,
        });
        Ok(image)
    }

    /// Refuses a file whose header cannot be read, with the offset of the field at fault.
    fn check_header(&self, file_len: u64) -> Result<()> {
        let unknown_features = self.features() >> FEATURES.len() << FEATURES.len();
        let (at, refusal) = if !self.head.starts_with(MAGIC) {
            (0, Refusal::Magic)
        } else if file_len >= 8 && !matches!(self.version(), 2 | 3) {
            (4, Refusal::Version(self.version()))
        } else if file_len < self.header_len as u64 {
            (file_len as usize, Refusal::Short)
        } else if !(9..=21).contains(&self.cluster_bits()) {
            (20, Refusal::ClusterBits(self.cluster_bits().into()))
        } else if unknown_features != 0 {
            (72, Refusal::Features(unknown_features))
        } else {
            return Ok(());
        };
        Err(ReadError::at_offset(at, refusal))
    }

    fn version(&self) -> u64 {
        self.number(4, 4)
    }

    /// A field of the header.
    pub(super) fn number(&self, at: usize, len: usize) -> u64 {
        big_endian(&self.head, at, len).unwrap_or(0)
    }

    pub(super) fn cluster_bits(&self) -> u32 {
        self.number(20, 4) as u32
    }

    fn features(&self) -> u64 {
        if self.version() == 2 {
            0
        } else {
            self.number(72, 8)
        }
    }

    /// Whether one of the [`FEATURES`] is on.
    pub(super) fn has(&self, feature: &str) -> bool {
        FEATURES
            .iter()
            .position(|&name| name == feature)
            .is_some_and(|bit| self.features() >> bit & 1 == 1)
    }

    pub(super) fn extension(&self, kind: u64) -> Option<&[u8]> {
        self.extensions
            .iter()
            .find(|(found, _)| *found == kind)
            .map(|(_, data)| &self.head[data.clone()])
    }

    /// Finds the extensions of the header, and drops the part of the first cluster that follows them.
    fn find_extensions(&mut self) {
        let name_at = usize::try_from(self.number(8, 8)).ok().filter(|&at| at > 0);
        let end = name_at.unwrap_or(usize::MAX).min(self.head.len());
        let mut at = self.header_len;
        let mut used = self.header_len;
        while at + 8 <= end && self.number(at, 4) != 0 {
            let data = at + 8..at + 8 + self.number(at + 4, 4) as usize;
            if data.end > end {
                break;
            }
            self.extensions.push((self.number(at, 4), data.clone()));
            at = data.start + data.len().next_multiple_of(8);
            used = data.end;
        }
        self.head.truncate(used);
        self.head.shrink_to_fit();
    }

    fn read_backing_name(&mut self, disk: &Disk) {
        let offset = self.number(8, 8);
        let len = self.number(16, 4);
        if offset == 0 || len == 0 {
            return;
        }
        if len <= LONGEST_BACKING_NAME
            && let Ok(name) = disk.read_at(offset, len)
        {
            self.backing_name = Some((offset, name));
        } else {
            self.problems.push(format!("the backing file name, {len} bytes at offset {offset}, is too long or not in the file"));
        }
    }

    fn read_snapshots(&mut self, disk: &Disk) -> Result<()> {
        let count = self.number(60, 4);
        let start = self.number(64, 8);
        let mut reader = BufReader::new(Stream {
            disk,
            offset: start,
        });
        let mut offset = start;
        for index in 0..count {
            SNAPSHOTS.check(index + 1)?;
            let mut record = SnapshotRecord {
                offset,
                bytes: Vec::new(),
            };
            (&mut reader)
                .take(RECORD_LEN as u64)
                .read_to_end(&mut record.bytes)?;
            let record_len = record.spans()[2].end as u64;
            if offset.saturating_add(record_len) > disk.len {
                self.problems.push(format!("snapshot entry {} of {count}, at offset {offset}, is not wholly in the file; it and later ones are lost", index + 1));
                break;
            }
            offset += record_len.next_multiple_of(8);
            SNAPSHOT_TABLE.check(offset - start)?;
            (&mut reader)
                .take(offset - record.offset - RECORD_LEN as u64)
                .read_to_end(&mut record.bytes)?;
            record.bytes.resize(record_len as usize, 0);
            let size = if record.spans()[0].len() >= 16 {
                record.number(48, 8)
            } else {
                self.number(24, 8)
            };
            self.states.push(State {
                l1_offset: record.number(0, 8),
                l1_entries: record.number(8, 4),
                size,
                record: Some(record),
            });
        }
        Ok(())
    }
}
