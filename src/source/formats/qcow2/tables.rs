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
    pub(super) first_unaligned: Option<u64>,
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

impl Stretches {
    /// `table` is the part of one that starts with its entry number `start`. `holes` are the host
    /// clusters that were never written, which count as zero marks.
    pub(super) fn of(table: &[u8], start: u64, geometry: Geometry, holes: &[Range<u64>]) -> Self {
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
                    holes,
                );
            }
            index += count;
        }
        stretches
    }

    /// Adds clusters whose entries are like the first but for rising offsets.
    fn add(
        &mut self,
        clusters: Range<u64>,
        entry: u64,
        subclusters: u32,
        geometry: Geometry,
        holes: &[Range<u64>],
    ) {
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
        let clusters = (guest.end - guest.start) >> bits;
        self.last_start = self.last_start.max(Some(offset + ((clusters - 1) << bits)));
        if !offset.is_multiple_of(geometry.cluster()) {
            self.first_unaligned.get_or_insert(offset);
        }
        let first = offset >> bits;
        for host in outside(holes, first..first + clusters) {
            let part = guest.start + ((host.start - first) << bits)
                ..guest.start + ((host.end - first) << bits);
            extend(&mut self.held, 0, host);
            self.add_data(
                offset.wrapping_sub(guest.start),
                part,
                entry,
                subclusters,
                geometry,
            );
        }
    }

    fn add_data(
        &mut self,
        key: u64,
        guest: Range<u64>,
        entry: u64,
        subclusters: u32,
        geometry: Geometry,
    ) {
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
