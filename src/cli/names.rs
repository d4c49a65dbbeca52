//! What records are called where there is no column for their genome.

use rotifer::Index;
use std::collections::HashSet;

/// The name of each record: its own, or `genome#record` for all if any name repeats.
pub fn reference_names(index: &Index) -> Vec<Vec<u8>> {
    let mut seen = HashSet::new();
    let do_repeat = !index.records().all(|record| seen.insert(record.name()));
    let name = |record: rotifer::Record| match do_repeat {
        true => [record.genome().as_bytes(), b"#", record.name()].concat(),
        false => record.name().to_vec(),
    };
    index.records().map(name).collect()
}
