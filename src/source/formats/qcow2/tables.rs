//! An L2 table as a few ranges, instead of thousands of entries.

use std::ops::Range;

use super::image::Image;

pub(super) const OFFSET_MASK: u64 = 0x00ff_ffff_ffff_fe00;
const COPIED: u64 = 1 << 63;
const COMPRESSED: u64 = 1 << 62;
const ZERO: u64 = 1;
const SUBCLUSTERS: u64 = 32;
const SECTOR: u64 = 512;

/// How an image's L2 entries are laid out.
#[derive(Clone, Copy)]
pub(super) struct Geometry {
    pub(super) cluster_bits: u32,
    pub(super) is_extended: bool,
    pub(super) has_data_file: bool,
}

impl Geometry {
    pub(super) fn of(image: &Image) -> Self {
        Self {
            cluster_bits: image.cluster_bits(),
            is_extended: image.has("extended L2"),
            has_data_file: image.has("external data file"),
        }
    }

    pub(super) fn cluster(self) -> u64 {
        1 << self.cluster_bits
    }

    pub(super) fn entry_len(self) -> usize {
        if self.is_extended { 16 } else { 8 }
    }

    /// The entries of one L2 table.
    pub(super) fn entries(self) -> u64 {
        self.cluster() / self.entry_len() as u64
    }
}

/// A range of bytes or clusters. Two tables share what they both have under the same key.
pub(super) struct KeyedRange {
    pub(super) key: u64,
    pub(super) range: Range<u64>,
}

/// What one table says. Guest positions count from the start of the table's part of the disk.
#[derive(Default)]
pub(super) struct Mapping {
    /// Guest bytes that are data, with a key that is equal wherever two tables share them.
    pub(super) data: Vec<KeyedRange>,
    /// Guest clusters whose entry is not all zero bits.
    pub(super) touched: Vec<KeyedRange>,
    /// Host clusters.
    pub(super) held: Vec<KeyedRange>,
    /// The highest host offset at which something starts.
    pub(super) last_start: Option<u64>,
    pub(super) first_unaligned: Option<u64>,
}

/// Appends a range, or lengthens the last if that has the same key and reaches it.
fn extend(ranges: &mut Vec<KeyedRange>, key: u64, range: Range<u64>) {
    if let Some(last) = ranges.last_mut()
        && last.key == key
        && (last.range.start..=last.range.end).contains(&range.start)
    {
        last.range.end = last.range.end.max(range.end);
    } else {
        ranges.push(KeyedRange { key, range });
    }
}

/// The parts of `range` that lie in none of the `holes`, which are in ascending order.
fn outside(holes: &[Range<u64>], range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let from_here = &holes[holes.partition_point(|hole| hole.end <= range.start)..];
    let within = from_here
        .iter()
        .take_while(move |hole| hole.start < range.end);
    let starts = [range.start]
        .into_iter()
        .chain(within.clone().map(|hole| hole.end));
    let ends = within.map(|hole| hole.start).chain([range.end]);
    starts
        .zip(ends)
        .map(|(start, end)| start..end)
        .filter(|part| !part.is_empty())
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct L2Entry {
    /// The flags and the host offset.
    descriptor: u64,
    /// Only extended L2 entries have one. Its upper half marks subclusters that read as zeros.
    bitmap: u64,
}

impl L2Entry {
    /// A bit for each subcluster that is allocated.
    fn subclusters(self) -> u32 {
        self.bitmap as u32
    }
}

/// The L2 entries in a table, or in a part of one.
struct L2Entries<'a> {
    words: &'a [[u8; 8]],
    len: usize,
    geometry: Geometry,
}

impl<'a> L2Entries<'a> {
    fn new(bytes: &'a [u8], geometry: Geometry) -> Self {
        Self {
            words: bytes.as_chunks().0,
            len: bytes.len() / geometry.entry_len(),
            geometry,
        }
    }

    fn get(&self, index: usize) -> L2Entry {
        if self.geometry.is_extended {
            L2Entry {
                descriptor: u64::from_be_bytes(self.words[2 * index]),
                bitmap: u64::from_be_bytes(self.words[2 * index + 1]),
            }
        } else {
            L2Entry {
                descriptor: u64::from_be_bytes(self.words[index]),
                bitmap: 0,
            }
        }
    }

    /// How many L2 entries from `start` on can be taken as one: holes, or neighbours in the file.
    /// Most of a table is like that.
    fn count_alike(&self, start: usize) -> usize {
        let first = self.get(start);
        let has_offset = first.descriptor & OFFSET_MASK != 0;
        // In an external data file, offset 0 can be a cluster.
        let is_uniform = first.descriptor & COMPRESSED == 0
            && (has_offset || !self.geometry.has_data_file)
            && matches!(first.subclusters(), 0 | u32::MAX);
        if !is_uniform {
            return 1;
        }
        let step = if has_offset {
            self.geometry.cluster()
        } else {
            0
        };
        let mut expected = first;
        for index in start + 1..self.len {
            expected.descriptor = expected.descriptor.wrapping_add(step);
            if self.get(index) != expected {
                return index - start;
            }
        }
        self.len - start
    }
}

impl Mapping {
    /// Decodes the part of a table that starts with its L2 entry number `start`. `holes` are the host
    /// clusters that were never written, which count as zero marks.
    pub(super) fn of(table: &[u8], start: u64, geometry: Geometry, holes: &[Range<u64>]) -> Self {
        let mut mapping = Self::default();
        let entries = L2Entries::new(table, geometry);
        let mut index = 0;
        while index < entries.len {
            let first = entries.get(index);
            let end = index + entries.count_alike(index);
            if first != L2Entry::default() {
                mapping.add(
                    start + index as u64..start + end as u64,
                    first,
                    geometry,
                    holes,
                );
            }
            index = end;
        }
        mapping
    }

    /// Adds guest clusters whose L2 entries are like the `first` but for rising offsets.
    fn add(
        &mut self,
        clusters: Range<u64>,
        first: L2Entry,
        geometry: Geometry,
        holes: &[Range<u64>],
    ) {
        let bits = geometry.cluster_bits;
        let count = clusters.end - clusters.start;
        let guest = clusters.start << bits..clusters.end << bits;
        extend(&mut self.touched, 0, clusters);
        if first.descriptor & COMPRESSED != 0 {
            self.add_compressed(guest, first.descriptor, geometry);
            return;
        }
        let offset = first.descriptor & OFFSET_MASK;
        let is_allocated =
            offset != 0 || (geometry.has_data_file && first.descriptor & COPIED != 0);
        if !is_allocated {
            return;
        }
        self.last_start = self.last_start.max(Some(offset + ((count - 1) << bits)));
        if !offset.is_multiple_of(geometry.cluster()) {
            self.first_unaligned.get_or_insert(offset);
        }
        // Two tables share a byte if it lies at the same distance from its place in the file.
        let key = offset.wrapping_sub(guest.start);
        let first_host = offset >> bits;
        for host in outside(holes, first_host..first_host + count) {
            let start = guest.start + ((host.start - first_host) << bits);
            let end = guest.start + ((host.end - first_host) << bits);
            extend(&mut self.held, 0, host);
            self.add_data(key, start..end, first, geometry);
        }
    }

    /// Adds one compressed cluster. It starts at any byte, and may reach into further host clusters.
    fn add_compressed(&mut self, guest: Range<u64>, descriptor: u64, geometry: Geometry) {
        let offset_bits = 70 - geometry.cluster_bits;
        let offset = descriptor & ((1 << offset_bits) - 1);
        let sectors = ((descriptor & (COMPRESSED - 1)) >> offset_bits) + 1;
        let end = offset / SECTOR * SECTOR + sectors * SECTOR;
        let host = offset >> geometry.cluster_bits..end.div_ceil(geometry.cluster());
        // The keys of plain clusters are multiples of a sector, so an odd one differs from all.
        extend(&mut self.data, offset << 1 | 1, guest);
        extend(&mut self.held, 0, host);
        self.last_start = self.last_start.max(Some(offset));
    }

    /// Adds the parts of allocated clusters that are data, and not marked as zeros or left out.
    fn add_data(&mut self, key: u64, guest: Range<u64>, first: L2Entry, geometry: Geometry) {
        if !geometry.is_extended {
            if first.descriptor & ZERO == 0 {
                extend(&mut self.data, key, guest);
            }
        } else if first.subclusters() == u32::MAX {
            extend(&mut self.data, key, guest);
        } else {
            let len = geometry.cluster() / SUBCLUSTERS;
            for bit in 0..SUBCLUSTERS {
                if first.subclusters() >> bit & 1 == 1 {
                    let start = guest.start + bit * len;
                    extend(&mut self.data, key, start..start + len);
                }
            }
        }
    }
}
