//! An L2 table as a few stretches, instead of thousands of entries.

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

/// What one table says. Guest positions count from the start of the table's part of the disk.
#[derive(Default)]
pub(super) struct Stretches {
    /// Guest bytes that are data, with a key that is equal wherever two tables share them.
    pub(super) data: Vec<(u64, Range<u64>)>,
    /// Guest clusters whose entry is not all zero bits.
    pub(super) touched: Vec<(u64, Range<u64>)>,
    /// Host clusters.
    pub(super) held: Vec<(u64, Range<u64>)>,
    /// The highest host offset at which something starts.
    pub(super) last_start: Option<u64>,
}

fn extend(stretches: &mut Vec<(u64, Range<u64>)>, key: u64, range: Range<u64>) {
    match stretches.last_mut() {
        Some((last_key, last))
            if *last_key == key && (last.start..=last.end).contains(&range.start) =>
        {
            last.end = last.end.max(range.end)
        }
        _ => stretches.push((key, range)),
    }
}

impl Stretches {
    /// `table` is the part of one that starts with its entry number `start`.
    pub(super) fn of(table: &[u8], start: u64, geometry: Geometry) -> Self {
        let (mut stretches, words) = (Self::default(), table.as_chunks::<8>().0);
        let word = |at: usize| u64::from_be_bytes(words[at]);
        let stride = 1 + usize::from(geometry.is_extended);
        let entry = |index: usize| {
            (
                word(index * stride),
                if geometry.is_extended {
                    word(index * stride + 1)
                } else {
                    0
                },
            )
        };
        let (mut index, entries) = (0, words.len() / stride);
        while index < entries {
            let (first, bitmap) = entry(index);
            // Like entries follow each other for most of a table: holes, or neighbours in the file.
            let step = if first & OFFSET_MASK == 0 {
                0
            } else {
                geometry.cluster()
            };
            let is_uniform = first & COMPRESSED == 0
                && (step > 0 || !geometry.has_data_file)
                && [0, u32::MAX].contains(&(bitmap as u32));
            let follows = |nth: &usize| {
                entry(index + nth) == (first.wrapping_add(*nth as u64 * step), bitmap)
            };
            let count = if is_uniform {
                1 + (1..entries - index).take_while(follows).count()
            } else {
                1
            };
            if (first, bitmap) != (0, 0) {
                stretches.add(
                    start + index as u64..start + (index + count) as u64,
                    first,
                    bitmap as u32,
                    geometry,
                );
            }
            index += count;
        }
        stretches
    }

    /// Adds clusters whose entries are like the first but for rising offsets.
    fn add(&mut self, clusters: Range<u64>, entry: u64, subclusters: u32, geometry: Geometry) {
        let bits = geometry.cluster_bits;
        let guest = clusters.start << bits..clusters.end << bits;
        extend(&mut self.touched, 0, clusters);
        if entry & COMPRESSED != 0 {
            let offset_bits = 70 - bits;
            let (offset, sectors) = (
                entry & ((1 << offset_bits) - 1),
                ((entry & (COMPRESSED - 1)) >> offset_bits) + 1,
            );
            // The keys of plain clusters are multiples of a sector, so an odd one differs from all.
            extend(&mut self.data, offset << 1 | 1, guest);
            extend(
                &mut self.held,
                0,
                offset >> bits
                    ..(offset / SECTOR * SECTOR + sectors * SECTOR).div_ceil(geometry.cluster()),
            );
            self.last_start = self.last_start.max(Some(offset));
            return;
        }
        let offset = entry & OFFSET_MASK;
        if offset == 0 && !(geometry.has_data_file && entry & COPIED != 0) {
            return;
        }
        let last_start = offset + (guest.end - guest.start) - geometry.cluster();
        extend(&mut self.held, 0, offset >> bits..(last_start >> bits) + 1);
        self.last_start = self.last_start.max(Some(last_start));

        let key = offset.wrapping_sub(guest.start);
        match (geometry.is_extended, subclusters) {
            (false, _) if entry & ZERO != 0 => {}
            (false, _) | (true, u32::MAX) => extend(&mut self.data, key, guest),
            (true, _) => {
                let len = geometry.cluster() / SUBCLUSTERS;
                for bit in (0..SUBCLUSTERS).filter(|bit| subclusters >> bit & 1 == 1) {
                    extend(
                        &mut self.data,
                        key,
                        guest.start + bit * len..guest.start + (bit + 1) * len,
                    );
                }
            }
        }
    }
}
