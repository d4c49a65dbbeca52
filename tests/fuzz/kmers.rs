//! Any bytes as a table of k-mers.
#![no_main]

use rotifer_fuzz::{mutate_stored, probe, sealed_file_of};

const LETTERS: &[u8] = b"GGGCGGCGACCTCGCGGGTTTTCGCTATTTATGAAAATTTTCCGGTTTAAGGCGTTTCCG";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(table) = rotifer::KmerTable::open(sealed_file_of(bytes).path()) {
        probe::use_up_table(&table, LETTERS);
        let _ = table.verify();
    }
});

libfuzzer_sys::fuzz_mutator!(|bytes: &mut [u8], size: usize, most: usize, seed: u32| {
    mutate_stored(bytes, size, most, seed)
});
