#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    snaptree::fuzzing::filter(text);
});
