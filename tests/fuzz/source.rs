//! Replaces one file of a sound source, and asks everything of the result. `run` sets it up.
//!
//! The first byte of an input picks the file, and the rest is its content.
#![no_main]

use std::sync::LazyLock;
use std::{env, fs};

/// Each path, with what belongs in it.
static FILES: LazyLock<Vec<(String, Vec<u8>)>> = LazyLock::new(|| {
    env::var("FILES")
        .unwrap()
        .lines()
        .map(|path| (path.into(), fs::read(path).unwrap()))
        .collect()
});

/// No mutation gets past a GVfs journal's own length and checksums, so they are made right.
fn mend_journal(bytes: &mut [u8]) -> Option<()> {
    let len = bytes.len() as u32;
    bytes.get_mut(12..16)?.copy_from_slice(&len.to_be_bytes());
    let mut rest = bytes.get_mut(20..)?;
    loop {
        let len = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let entry = rest.split_off_mut(..len).filter(|_| len >= 24)?;
        entry.copy_within(..4, len - 4);
        let checksum = crc32fast::hash(&entry[8..]);
        entry[4..8].copy_from_slice(&checksum.to_be_bytes());
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&pick, content)) = input.split_first() else {
        return;
    };
    let ((path, original), mut content) =
        (&FILES[usize::from(pick) % FILES.len()], content.to_vec());
    if path.ends_with(".log") && pick < 128 {
        mend_journal(&mut content);
    }
    fs::write(path, content).unwrap();
    snaptree::fuzzing::source(
        env::var("SOURCE").unwrap().as_ref(),
        &env::var("FORMAT").unwrap(),
    );
    fs::write(path, original).unwrap();
});
