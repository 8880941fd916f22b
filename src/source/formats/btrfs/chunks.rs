//! From logical addresses to places on the members.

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

/// The chunks by their logical start.
pub(super) struct Chunks {
    /// By member.
    devids: Vec<u64>,
    map: BTreeMap<u64, Chunk>,
}

impl Chunks {
    pub(super) fn new(devids: Vec<u64>) -> Self {
        Self {
            devids,
            map: BTreeMap::new(),
        }
    }

    /// Adds those that the superblock lists, which are enough to read the chunk tree.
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
            return if has_trees {
                Err(Refusal::Parity(profile).into())
            } else {
                Ok(rest)
            };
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
        let stripe = |stripe: &StripeItem| Stripe {
            devid: stripe.devid.get(),
            member: self.devids.iter().position(|&devid| stripe.devid == devid),
            offset: stripe.offset.get(),
        };
        let stripes = Vec::from_iter(stripes.iter().map(stripe));
        let is_absent = |copies: &&[Stripe]| copies.iter().all(|copy| copy.member.is_none());
        if has_trees && let Some([absent, ..]) = stripes.chunks(copies).find(is_absent) {
            return Err(match flags & (RAID0 | RAID10) {
                0 => Refusal::Elsewhere(absent.devid),
                RAID0 => Refusal::Striped("RAID0", absent.devid),
                _ => Refusal::Striped("RAID10", absent.devid),
            }
            .into());
        }
        self.map.insert(
            key.offset,
            Chunk {
                len: item.len.get(),
                stripes,
                copies,
            },
        );
        CHUNKS.check(self.map.len())?;
        Ok(rest)
    }

    /// The copies of the byte at `address` that are at hand.
    pub(super) fn places(&self, address: u64) -> impl Iterator<Item = Place> {
        let around = self.map.range(..=address).next_back();
        let around = around.filter(|&(start, chunk)| address - start < chunk.len);
        around
            .into_iter()
            .flat_map(move |(start, chunk)| chunk.places(address - start))
    }
}

impl Chunk {
    fn places(&self, at: u64) -> impl Iterator<Item = Place> {
        let columns = (self.stripes.len() / self.copies) as u64;
        let row = at / STRIPE_LEN;
        let within = row / columns * STRIPE_LEN + at % STRIPE_LEN;
        let room = match columns {
            1 => self.len - at,
            _ => STRIPE_LEN - at % STRIPE_LEN,
        };
        let copies = &self.stripes[(row % columns) as usize * self.copies..][..self.copies];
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
