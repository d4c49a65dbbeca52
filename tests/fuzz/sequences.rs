//! Any bytes as a sequence file. What can be indexed must come back as it was read.
#![no_main]

use rotifer::{Builder, QueryReader, Result};
use std::path::Path;

fn sequences(reader: Result<QueryReader>) -> Result<Vec<Vec<u8>>> {
    let (mut reader, mut sequences) = (reader?.keep_qualities(true), Vec::new());
    while let Some(batch) = reader.next_batch()? {
        sequences.extend(batch.sequences().map(<[u8]>::to_vec));
    }
    Ok(sequences)
}

fn check(path: &Path) -> Result<()> {
    let _ = sequences(QueryReader::open(path));
    let read = sequences(QueryReader::open_records(path))?;
    let index = Builder::new().build([path])?;
    assert!(index.records().map(|record| record.extract(0..record.len()).unwrap()).eq(read));
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(rotifer_fuzz::file_of(bytes).path());
});
