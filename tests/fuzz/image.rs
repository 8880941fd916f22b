//! Changes single bytes of a sound disk image, and asks everything of the result. `run` sets it up.
//!
//! Each five bytes of an input pick a page that is in use, a place in it and a value. A build for
//! fuzzing takes every checksum for right.
#![no_main]

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::sync::LazyLock;

const PAGE: usize = 4096;

struct Image {
    path: String,
    file: File,
    /// Those that are not all zeros, each with its offset.
    pages: Vec<(u64, Vec<u8>)>,
}

static IMAGE: LazyLock<Image> = LazyLock::new(|| {
    let path = std::env::var("SOURCE").unwrap();
    let bytes = fs::read(&path).unwrap();
    let pages = (0..).step_by(PAGE).zip(bytes.chunks(PAGE));
    let used = pages.filter(|(_, page)| *page != [0; PAGE]);
    Image {
        file: File::options().write(true).open(&path).unwrap(),
        pages: used.map(|(at, page)| (at, page.into())).collect(),
        path,
    }
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Image { path, file, pages } = &*IMAGE;
    let changes = input.as_chunks().0.iter().map(|&[a, b, c, d, new]| {
        let (start, page) = &pages[usize::from(u16::from_le_bytes([a, b])) % pages.len()];
        let at = usize::from(u16::from_le_bytes([c, d])) % page.len();
        (start + at as u64, page[at], new)
    });
    for (at, _, new) in changes.clone() {
        file.write_all_at(&[new], at).unwrap();
    }
    snaptree::fuzzing::source(path.as_ref(), &std::env::var("FORMAT").unwrap());
    for (at, old, _) in changes {
        file.write_all_at(&[old], at).unwrap();
    }
});
