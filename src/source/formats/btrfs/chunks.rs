//! From logical addresses to places on the members.
//!
//! A *chunk* maps a range of logical addresses to *stripes*, each on one device. Neighbouring stripes
//! that are copies of each other form a column, and the chunk's bytes go round the columns in pieces
//! of 64 KiB. In RAID10 on four devices, pieces 0 and 2 lie on devices 1 and 2, and pieces 1 and 3 on
//! devices 3 and 4. A profile that only mirrors has one column.

use std::collections::BTreeMap;

use zerocopy::FromBytes;

use super::layout::{ChunkItem, Key, Malformed, RawKey, StripeItem, kind, split};
use crate::error::Result;
use crate::limit::Limit;

const STRIPE_LEN: u64 = 64 << 10;
const CHUNKS: Limit = Limit::new(4_000_000, "chunks");
/// RAID1C4 has the most.
const MOST_COPIES: usize = 4;

const SYSTEM_OR_METADATA: u64 = 2 | 4;
const RAID0: u64 = 8;
const RAID10: u64 = 64;
const RAID5: u64 = 128;
const RAID6: u64 = 256;

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("its metadata is {0}, a profile that snaptree does not read")]
    Parity(&'static str),
    #[error("its metadata is striped as {0}, and a part of it is on devid {1}{HINT}")]
    Striped(&'static str, u64),
    #[error("a part of its metadata is only on other members, such as devid {0}{HINT}")]
    Elsewhere(u64),
}

/// Why some file data cannot be read, though it may be sound.
#[derive(Debug, thiserror::Error)]
pub(super) enum DataOutOfReach {
    #[error("its data is stored as {0}, a profile that snaptree does not read")]
    Parity(&'static str),
    #[error("a part of its data is only on other members, such as devid {0}{HINT}")]
    Elsewhere(u64),
    #[error("its data at {0} lies in no chunk")]
    Unmapped(u64),
}

const HINT: &str = "; give the mount point, where all members are at hand";

/// Where a copy of some bytes starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    /// Its position among the members.
    pub(super) member: usize,
    pub(super) offset: u64,
    /// How many bytes follow without a break.
    pub(super) room: u64,
}

struct Stripe {
    devid: u64,
    /// `None` if that device is not at hand.
    member: Option<usize>,
    offset: u64,
}

struct Chunk {
    len: u64,
    stripes: Vec<Stripe>,
    /// How many stripes in a row are copies of each other.
    copies: usize,
}

impl Stripe {
    fn is_absent(&self) -> bool {
        self.member.is_none()
    }
}

/// The chunks by their logical start.
pub(super) struct Chunks {
    /// By member.
    devids: Vec<u64>,
    map: BTreeMap<u64, Chunk>,
    /// The profiles of the data chunks that are not read.
    with_parity: BTreeMap<u64, &'static str>,
}

impl Chunks {
    pub(super) fn new(devids: Vec<u64>) -> Self {
        Self {
            devids,
            map: BTreeMap::new(),
            with_parity: BTreeMap::new(),
        }
    }

    /// Adds the chunks that the superblock lists, which are enough to read the chunk tree.
    pub(super) fn add_array(&mut self, mut array: &[u8]) -> Result<()> {
        while let Some((key, rest)) = split::<RawKey>(array) {
            array = self.add(key.get(), rest)?;
        }
        Ok(())
    }

    /// Adds the chunk item that `bytes` start with, and returns the rest of them.
    pub(super) fn add<'a>(&mut self, key: Key, bytes: &'a [u8]) -> Result<&'a [u8]> {
        let (item, rest) = split::<ChunkItem>(bytes).ok_or(Malformed(key))?;
        let (stripes, rest) =
            <[StripeItem]>::ref_from_prefix_with_elems(rest, item.stripes.get().into())
                .map_err(|_| Malformed(key))?;
        let flags = item.flags.get();
        let has_trees = flags & SYSTEM_OR_METADATA != 0;
        if flags & (RAID5 | RAID6) != 0 {
            let profile = if flags & RAID5 != 0 { "RAID5" } else { "RAID6" };
            if has_trees {
                return Err(Refusal::Parity(profile).into());
            }
            self.with_parity.insert(key.offset, profile);
            CHUNKS.check(self.with_parity.len())?;
            return Ok(rest);
        }
        let copies = match flags & (RAID0 | RAID10) {
            0 => stripes.len(),
            _ => item.sub_stripes.get().max(1).into(),
        };
        if key.kind != kind::CHUNK
            || stripes.is_empty()
            || copies > MOST_COPIES
            || !stripes.len().is_multiple_of(copies)
        {
            return Err(Malformed(key).into());
        }
        let chunk = Chunk {
            len: item.len.get(),
            stripes: stripes.iter().map(|stripe| self.stripe(stripe)).collect(),
            copies,
        };
        if has_trees && let Some(devid) = chunk.missed_devid() {
            let refusal = match flags & (RAID0 | RAID10) {
                0 => Refusal::Elsewhere(devid),
                RAID0 => Refusal::Striped("RAID0", devid),
                _ => Refusal::Striped("RAID10", devid),
            };
            return Err(refusal.into());
        }
        self.map.insert(key.offset, chunk);
        CHUNKS.check(self.map.len())?;
        Ok(rest)
    }

    fn stripe(&self, item: &StripeItem) -> Stripe {
        Stripe {
            devid: item.devid.get(),
            member: self.devids.iter().position(|&devid| item.devid == devid),
            offset: item.offset.get(),
        }
    }

    /// Checks that some copy of each of these bytes is at hand. An extent lies in one chunk.
    pub(super) fn check_reach(&self, address: u64, len: u64) -> Result<(), DataOutOfReach> {
        let nearest = self.map.range(..=address).next_back();
        let Some((start, chunk)) = nearest.filter(|&(start, chunk)| address - start < chunk.len)
        else {
            return Err(match self.with_parity.range(..=address).next_back() {
                Some((_, profile)) => DataOutOfReach::Parity(profile),
                None => DataOutOfReach::Unmapped(address),
            });
        };
        let Some(devid) = chunk.missed_devid() else {
            return Ok(());
        };
        // After one round through the columns, the same devices come again.
        let first = (address - start) / STRIPE_LEN;
        let last = (address - start).saturating_add(len.saturating_sub(1)) / STRIPE_LEN;
        for piece in (first..=last).take(chunk.stripes.len()) {
            if chunk.places(piece * STRIPE_LEN).next().is_none() {
                return Err(DataOutOfReach::Elsewhere(devid));
            }
        }
        Ok(())
    }

    /// The copies of the byte at `address` that are at hand.
    pub(super) fn places(&self, address: u64) -> impl Iterator<Item = Place> {
        let nearest = self.map.range(..=address).next_back();
        nearest
            .filter(|&(start, chunk)| address - start < chunk.len)
            .into_iter()
            .flat_map(move |(start, chunk)| chunk.places(address - start))
    }
}

impl Chunk {
    /// A device of the first column of which no copy is at hand.
    fn missed_devid(&self) -> Option<u64> {
        let mut columns = self.stripes.chunks(self.copies);
        let missed = columns.find(|copies| copies.iter().all(Stripe::is_absent))?;
        Some(missed.first()?.devid)
    }

    /// The copies of the byte that lies `at` bytes into the chunk.
    fn places(&self, at: u64) -> impl Iterator<Item = Place> {
        let columns = (self.stripes.len() / self.copies) as u64;
        let piece = at / STRIPE_LEN;
        let column = (piece % columns) as usize;
        let within = piece / columns * STRIPE_LEN + at % STRIPE_LEN;
        let room = match columns {
            1 => self.len.saturating_sub(at),
            _ => STRIPE_LEN - at % STRIPE_LEN,
        };
        let copies = &self.stripes[column * self.copies..][..self.copies];
        copies.iter().filter_map(move |stripe| {
            Some(Place {
                member: stripe.member?,
                offset: stripe.offset.checked_add(within)?,
                room,
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use zerocopy::{FromZeros, IntoBytes};

    use super::*;

    /// A metadata chunk at 1 GiB. Its stripe on devid `n` starts at `n` MiB.
    fn chunk(at_hand: &[u64], profile: u64, stripes: u16, sub_stripes: u16) -> Result<Chunks> {
        let mut item = ChunkItem::new_zeroed();
        item.len = (1 << 20).into();
        item.flags = (4 | profile).into();
        item.stripes = stripes.into();
        item.sub_stripes = sub_stripes.into();
        let mut bytes = item.as_bytes().to_vec();
        for devid in 1..=u64::from(stripes) {
            bytes.extend([devid, devid << 20, 0, 0].map(u64::to_le_bytes).concat());
        }
        let mut chunks = Chunks::new(at_hand.into());
        chunks.add(Key::new(256, kind::CHUNK, 1 << 30), &bytes)?;
        Ok(chunks)
    }

    #[test]
    fn raid10_alternates_between_pairs_of_copies() {
        let chunks = chunk(&[1, 2, 4], RAID10, 4, 2).unwrap();
        let places =
            |at: u64| Vec::from_iter(chunks.places((1 << 30) + at).map(|place| place.offset));
        assert_eq!(places(5), [(1 << 20) + 5, (2 << 20) + 5]);
        assert_eq!(places(3 * STRIPE_LEN + 5), [(4 << 20) + STRIPE_LEN + 5]);
        assert!(places(1 << 20).is_empty());
    }

    #[test]
    fn metadata_out_of_reach_is_refused_by_name() {
        for (profile, words) in [
            (RAID0, "RAID0"),
            (RAID5, "RAID5"),
            (RAID6, "RAID6"),
            (16, "devid 1"),
        ] {
            let refusal = chunk(&[3], profile, 2, 0).err().unwrap().to_string();
            assert!(refusal.contains(words), "{refusal}");
        }
    }
}
