//! Opens any bytes as a file whose name ends as `WHELK_FUZZ_KIND` says.

#![no_main]

use std::sync::LazyLock;

static KIND: LazyLock<String> = LazyLock::new(|| std::env::var("WHELK_FUZZ_KIND").expect("the script sets it"));

libfuzzer_sys::fuzz_target!(|input: &[u8]| whelk::fuzz(&KIND, input));
