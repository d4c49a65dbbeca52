//! What the fuzz targets share.

#[path = "../library/probe.rs"]
pub mod probe;

use std::io::Write;
use tempfile::NamedTempFile;

pub fn file_of(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

/// A stored file, with its checksums made right.
pub fn sealed_file_of(bytes: &[u8]) -> NamedTempFile {
    let mut bytes = bytes.to_vec();
    probe::reseal(&mut bytes);
    file_of(&bytes)
}

/// Mostly changes a few bytes in place, since a stored file of another size is refused at once.
pub fn mutate_stored(bytes: &mut [u8], size: usize, most: usize, seed: u32) -> usize {
    if seed.is_multiple_of(16) || size == 0 {
        return libfuzzer_sys::fuzzer_mutate(bytes, size, most);
    }
    let start = seed as usize / 16 % size;
    let part = &mut bytes[start..size.min(start + 64)];
    libfuzzer_sys::fuzzer_mutate(part, part.len(), part.len());
    size.min(most)
}
