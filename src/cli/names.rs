//! What records are called in formats that have no column for their genome, or that forbid some bytes.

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

/// Appends `name`, with `%` and two hexadecimal digits for each byte that is not allowed at its place.
pub fn escape(name: &[u8], is_allowed: impl Fn(usize, u8) -> bool, escaped: &mut Vec<u8>) {
    for (place, &byte) in name.iter().enumerate() {
        match byte.is_ascii_graphic() && is_allowed(place, byte) {
            true => escaped.push(byte),
            false => escaped.extend(format!("%{byte:02X}").bytes()),
        }
    }
}
