//! The genome that the benches run on: the file in `ROTIFER_BENCH_GENOME`, or else phage lambda.

use rotifer::Index;
use std::path::PathBuf;

pub fn genome() -> PathBuf {
    std::env::var_os("ROTIFER_BENCH_GENOME").unwrap_or("data/lambda.fa".into()).into()
}

/// The texts that `index` holds: each stretch of ACGT, then its reverse complement.
pub fn strands(index: &Index) -> Vec<Vec<u8>> {
    let complement = |letter: &u8| b"TGCA"[b"ACGT".iter().position(|base| base == letter).unwrap()];
    let mut strands = Vec::new();
    for record in index.records() {
        let letters = record.extract(0..record.len()).unwrap().to_ascii_uppercase();
        for stretch in
            letters.split(|letter| !b"ACGT".contains(letter)).filter(|bases| !bases.is_empty())
        {
            strands.extend([stretch.to_vec(), stretch.iter().rev().map(complement).collect()]);
        }
    }
    strands
}
