//! Any bytes as an index.
#![no_main]

use rotifer_fuzz::{mutate_stored, probe, sealed_file_of};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(index) = rotifer::Index::open(sealed_file_of(bytes).path()) {
        probe::use_up(&index, &["GGGCGGCGACCTCGCGGGTTTTCG", "GCTATTTATG", "ACGT"].map(Vec::from));
        let _ = index.verify();
    }
});

libfuzzer_sys::fuzz_mutator!(|bytes: &mut [u8], size: usize, most: usize, seed: u32| {
    mutate_stored(bytes, size, most, seed)
});
