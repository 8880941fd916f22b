//! Damaging a file and putting it back. An image is mostly zeros, which are never handled.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;

const PAGE: usize = 4096;

pub(crate) struct Spoilable {
    pub(crate) file: File,
    len: u64,
    /// Those that are not all zeros, each with its offset.
    pub(crate) pages: Vec<(u64, Vec<u8>)>,
}

impl Spoilable {
    pub(crate) fn open(path: &Path) -> Self {
        let bytes = fs::read(path).unwrap();
        let pages = (0..).step_by(PAGE).zip(bytes.chunks(PAGE));
        let used = pages.filter(|(_, page)| **page != [0; PAGE][..page.len()]);
        Self {
            file: File::options().read(true).write(true).open(path).unwrap(),
            len: bytes.len() as u64,
            pages: used.map(|(at, page)| (at, page.into())).collect(),
        }
    }

    /// The offset of a byte that is not zero.
    pub(crate) fn used_position(&self, rng: &mut fastrand::Rng) -> u64 {
        rng.choice(&self.pages).map_or(0, |(start, page)| {
            let used = (0..page.len()).filter(|&at| page[at] != 0);
            start + rng.choose_multiple(used, 1)[0] as u64
        })
    }

    pub(crate) fn read(&self, at: u64, len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        self.file.read_exact_at(&mut bytes, at).unwrap();
        bytes
    }

    /// Changes the byte at an offset, or one shortly before it.
    pub(crate) fn change_near(&self, at: u64, rng: &mut fastrand::Rng) {
        let at = at.saturating_sub(rng.u64(..2) * rng.u64(..8));
        let old = self.read(at, 1)[0];
        let new = rng.choice([0, 0xff, 0x80, b'9', old ^ 1, old.wrapping_add(16)]);
        self.file.write_all_at(&[new.unwrap()], at).unwrap();
    }

    pub(crate) fn restore(&self) {
        self.file.set_len(0).unwrap();
        self.file.set_len(self.len).unwrap();
        for (at, page) in &self.pages {
            self.file.write_all_at(page, *at).unwrap();
        }
    }
}
