//! The files on the demo's laptop at one moment.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::forest::Sink;
use crate::units::Bytes;

/// Every path that is written here lies below this one.
pub(super) const HOME: &str = "/home/me";
const NOISE_AT_ONCE: u64 = 64 << 10;

/// A part of a file that becomes one blob.
#[derive(Clone, Debug)]
pub(super) enum Piece {
    Text(String),
    /// Bytes that stand for a photo or an image of a disk. The seed decides them.
    Noise {
        seed: u64,
        len: u64,
    },
}

impl Piece {
    pub(super) fn len(&self) -> Bytes {
        Bytes::new(match self {
            Self::Text(text) => text.len() as u64,
            Self::Noise { len, .. } => *len,
        })
    }

    pub(super) fn copy(&self, sink: &mut Sink) -> Result<()> {
        let (mut state, mut left) = match self {
            Self::Text(text) => return sink(text.as_bytes()),
            Self::Noise { seed, len } => (*seed, *len),
        };
        while left > 0 {
            let len = left.min(NOISE_AT_ONCE);
            let mut bytes = Vec::with_capacity(NOISE_AT_ONCE as usize);
            for _ in 0..len.div_ceil(4) {
                bytes.extend(next_random(&mut state).to_le_bytes());
            }
            sink(&bytes[..len as usize])?;
            left -= len;
        }
        Ok(())
    }
}

/// A linear congruential generator, because a library's sequence may change between versions.
fn next_random(state: &mut u64) -> u32 {
    *state = state
        .wrapping_mul(6_364_136_223_846_793_005)
        .wrapping_add(1_442_695_040_888_963_407);
    (*state >> 32) as u32
}

/// Files by their whole paths. A directory exists through what is in it.
#[derive(Clone, Default)]
pub(super) struct Disk {
    files: BTreeMap<String, Vec<Piece>>,
    random: u64,
}

impl Disk {
    /// Gives the files in the order of their paths.
    pub(super) fn files(&self) -> impl Iterator<Item = (&str, &[Piece])> {
        self.files.iter().map(|(path, pieces)| (&**path, &**pieces))
    }

    pub(super) fn below(&mut self, bound: u64) -> u64 {
        u64::from(next_random(&mut self.random)) % bound
    }

    /// Makes new bytes, of about this length.
    pub(super) fn noise(&mut self, about: u64) -> Piece {
        let len = about * (850 + self.below(300)) / 1000;
        Piece::Noise {
            seed: self.random,
            len,
        }
    }

    /// Gives the pieces of a file, which is made if it is new.
    pub(super) fn file(&mut self, path: &str) -> &mut Vec<Piece> {
        self.files.entry(absolute(path)).or_default()
    }

    pub(super) fn write_text(&mut self, path: &str, text: impl Into<String>) {
        *self.file(path) = vec![Piece::Text(text.into())];
    }

    pub(super) fn write_noise(&mut self, path: &str, about: u64) {
        let piece = self.noise(about);
        *self.file(path) = vec![piece];
    }

    pub(super) fn append_noise(&mut self, path: &str, about: u64) {
        let piece = self.noise(about);
        self.file(path).push(piece);
    }

    pub(super) fn remove(&mut self, path: &str) {
        self.files.remove(&absolute(path));
    }

    pub(super) fn rename_folder(&mut self, from: &str, to: &str) {
        let from = absolute(from) + "/";
        let to = absolute(to) + "/";
        for (path, pieces) in std::mem::take(&mut self.files) {
            self.files.insert(path.replacen(&from, &to, 1), pieces);
        }
    }
}

fn absolute(path: &str) -> String {
    format!("{HOME}/{path}")
}
