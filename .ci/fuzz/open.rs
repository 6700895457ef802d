//! Opens any bytes as a file of the format that the first of them picks.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| whelk::fuzz(input));
