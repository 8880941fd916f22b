//! Gives each input to one decoder, in memory. `run` names it.
#![no_main]

use std::sync::LazyLock;

static NAME: LazyLock<String> = LazyLock::new(|| std::env::var("DECODER").unwrap());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    snaptree::fuzzing::decode(&NAME, input).expect("no such decoder");
});
