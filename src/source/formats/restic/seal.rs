//! From sealed and compressed bytes to plain ones.

use std::cell::RefCell;
use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use aes::cipher::{BlockCipherEncrypt, KeyInit, KeyIvInit, StreamCipher};
use aes::{Aes128, Aes256};
use poly1305::Poly1305;
use zeroize::Zeroizing;

use crate::error::Result;
use crate::limit::Limit;

/// The IV and the tag.
pub(super) const OVERHEAD: u32 = 32;

/// Real trees and indexes are full of hashes, and pack to about a tenth.
const USUAL_RATIO: u64 = 100;
/// The list of a huge file of zeros packs far better, so there is room for a few of those.
const EXCESS_OF_ONE: u64 = 192 << 20;
const EXCESS_OF_ALL: Limit = Limit::new(4 << 30, "bytes that unpack from next to nothing");

#[derive(Debug, thiserror::Error)]
pub(super) enum Broken {
    #[error("it is too short to be sealed")]
    Short,
    #[error("it does not unseal: its tag is wrong")]
    Tag,
    #[error("it does not unpack to the length that is recorded")]
    Length,
    #[error("it unpacks from {0} bytes to over {1}, which is past snaptree's limit")]
    Bomb(usize, u64),
}

/// A key that unseals files and blobs. It has no `Debug`, and is zeroed when it is dropped.
pub(super) struct Key(Box<Zeroizing<[u8; 64]>>);

impl Key {
    /// Makes a key in place. `fill` writes the key for AES-256, and then `k` and `r` for Poly1305-AES.
    pub(super) fn new(fill: impl FnOnce(&mut [u8; 64]) -> Option<()>) -> Option<Self> {
        let mut key = Self(Box::new(Zeroizing::new([0; 64])));
        fill(&mut key.0)?;
        Some(key)
    }

    /// Checks the tag, and only then decrypts, in place.
    pub(super) fn unseal<'a>(&self, sealed: &'a mut [u8]) -> Result<&'a [u8], Broken> {
        let (iv, rest) = sealed.split_first_chunk_mut::<16>().ok_or(Broken::Short)?;
        let (text, tag) = rest.split_last_chunk_mut::<16>().ok_or(Broken::Short)?;
        let (encrypt, mac_key) = self.0.split_first_chunk::<32>().ok_or(Broken::Short)?;
        let [k, r] = mac_key.as_chunks::<16>().0 else {
            return Err(Broken::Short);
        };

        let mut one_time = Zeroizing::new([*r, *iv]);
        Aes128::new(k.into()).encrypt_block((&mut one_time[1]).into());
        let poly = Poly1305::new_from_slice(one_time.as_flattened()).map_err(|_| Broken::Short)?;
        if poly.compute_unpadded(text) != *tag {
            return Err(Broken::Tag);
        }
        ctr::Ctr128BE::<Aes256>::new(encrypt.into(), (&*iv).into()).apply_keystream(text);
        Ok(text)
    }
}

/// Unpacks zstd, and keeps count of how much has come from how little.
#[derive(Default)]
pub(super) struct Unpacker {
    excess: AtomicU64,
}

impl Unpacker {
    /// The greatest length to which `packed` may unpack.
    fn most(packed: &[u8], limit: Limit) -> u64 {
        limit
            .most
            .min(packed.len() as u64 * USUAL_RATIO + EXCESS_OF_ONE)
    }

    /// Counts what `len` has beyond the usual ratio against the limit for the whole load.
    fn charge(&self, packed: &[u8], len: u64) -> Result<(), Limit> {
        let excess = len.saturating_sub(packed.len() as u64 * USUAL_RATIO);
        match excess {
            0 => Ok(()),
            _ => EXCESS_OF_ALL.check(self.excess.fetch_add(excess, Relaxed) + excess),
        }
    }

    /// Replaces the contents of `out` by a frame that must unpack to exactly `len` bytes.
    pub(super) fn exactly(
        &self,
        packed: &[u8],
        len: u32,
        limit: Limit,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        thread_local!(static ZSTD: RefCell<zstd::bulk::Decompressor<'static>> = RefCell::default());
        let most = Self::most(packed, limit);
        if u64::from(len) > most {
            return Err(Broken::Bomb(packed.len(), most).into());
        }
        self.charge(packed, len.into())?;
        out.clear();
        out.try_reserve_exact(len as usize)?;
        match ZSTD.with_borrow_mut(|zstd| zstd.decompress_to_buffer(packed, out)) {
            Ok(written) if written == len as usize => Ok(()),
            _ => Err(Broken::Length.into()),
        }
    }

    /// Unpacks a frame that need not state its size. It is measured first, so a bomb takes no memory.
    pub(super) fn measured(&self, packed: &[u8], limit: Limit) -> Result<Vec<u8>> {
        let most = Self::most(packed, limit);
        EXCESS_OF_ALL.check(self.excess.load(Relaxed))?;
        let len = io::copy(
            &mut zstd::Decoder::with_buffer(packed)?.take(most + 1),
            &mut io::sink(),
        )?;
        if len > most {
            _ = self.charge(packed, len);
            return Err(Broken::Bomb(packed.len(), most).into());
        }
        let mut out = Vec::new();
        self.exactly(packed, len as u32, limit, &mut out)?;
        Ok(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counter_wraps_and_a_changed_byte_is_noticed() {
        let key = Key(Box::new(Zeroizing::new(std::array::from_fn(|n| n as u8))));
        let hex = "ffffffffffffffffffffffffffffffffe999e41d4ca770da5387117b5d8f57eef29000b621bc1963b285da005987d866e2649f14";
        let sealed = Vec::from_iter(
            (0..hex.len())
                .step_by(2)
                .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()),
        );
        assert_eq!(key.unseal(&mut sealed.clone()).unwrap(), [0; 20]);
        for at in 0..sealed.len() {
            let mut changed = sealed.clone();
            changed[at] ^= 1;
            assert!(matches!(key.unseal(&mut changed), Err(Broken::Tag)));
            assert_eq!(changed[at] ^ 1, sealed[at], "it was decrypted all the same");
        }
    }

    #[test]
    fn a_bomb_is_refused_whether_or_not_its_length_is_recorded() {
        let limit = Limit::new(1 << 30, "bytes");
        let one = zstd::bulk::compress(&vec![b' '; 1 << 20], 1).unwrap();
        assert_eq!(
            Unpacker::default().measured(&one, limit).unwrap().len(),
            1 << 20
        );
        let bomb = one.repeat(900);
        let refusals = [
            Unpacker::default().measured(&bomb, limit).unwrap_err(),
            Unpacker::default()
                .exactly(&bomb, 900 << 20, limit, &mut Vec::new())
                .unwrap_err(),
        ];
        assert!(
            refusals
                .iter()
                .all(|refusal| refusal.to_string().contains("limit"))
        );
        assert!(
            Unpacker::default()
                .exactly(&bomb, 100, limit, &mut Vec::new())
                .is_err()
        );
    }
}
