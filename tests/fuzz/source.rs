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

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&pick, content)) = input.split_first() else {
        return;
    };
    let (path, original) = &FILES[usize::from(pick) % FILES.len()];
    fs::write(path, content).unwrap();
    snaptree::fuzzing::source(
        env::var("SOURCE").unwrap().as_ref(),
        &env::var("FORMAT").unwrap(),
    );
    fs::write(path, original).unwrap();
});
