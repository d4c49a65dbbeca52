//! Ways to get damage past a file's checksums, and to run into it. The fuzz targets use them too.

use rotifer::{Index, KmerTable};
use std::ops::Range;

fn number(bytes: &[u8]) -> usize {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | usize::from(byte))
}

/// The name and the bytes of each section, read as `docs/formats.md` says.
pub fn sections(file: &[u8]) -> Vec<(String, Range<usize>)> {
    let section = |entry: &[u8]| {
        let (name, start) = (String::from_utf8_lossy(&entry[..12]), number(&entry[16..24]));
        (name.trim_end_matches('\0').into(), start..start.saturating_add(number(&entry[24..])))
    };
    file.chunks_exact(32).skip(1).take(file.get(24..28).map_or(0, number)).map(section).collect()
}

/// Makes the checksums right again, as a fault in a writer would leave them.
pub fn reseal(file: &mut [u8]) {
    let sections = sections(file);
    for (entry, (_, bytes)) in (32..).step_by(32).zip(&sections) {
        let padded =
            bytes.end.checked_next_multiple_of(64).and_then(|end| file.get(bytes.start..end));
        let checksum = padded.map_or(0, crc32fast::hash);
        file[entry + 12..entry + 16].copy_from_slice(&checksum.to_le_bytes());
    }
    if let Some(table) = file.get(32..(32 + 32 * sections.len()).next_multiple_of(64)) {
        let checksum = crc32fast::hash(&[&file[..28], table].concat());
        file[28..32].copy_from_slice(&checksum.to_le_bytes());
    }
}

/// Asks all that can be asked. Only a panic or a hang is a failure.
pub fn use_up(index: &Index, patterns: &[Vec<u8>]) {
    for search in [index.search(), index.search().forward_only(true).max_hits(2)] {
        let _ = (search.count_many(patterns), search.count_per_genome(patterns));
        for hit in search.locate_many(patterns).into_iter().flatten().flatten() {
            let _ = index.record(hit.record).name();
        }
    }
    for record in index.records() {
        let _ = record.extract(0..record.len().min(100_000));
        let _ = record.extract(record.len().saturating_sub(50)..record.len());
    }
    if let Ok(cursor) = index.cursor() {
        let _ = cursor.append(b'A').prepend(b'T').append(b'C').prepend(b'A').locate();
    }
    if let (Ok(mems), Ok(aligner)) = (index.mems(), index.aligner(rotifer::Distance::Edits(2))) {
        let reads = || patterns.iter().filter(|pattern| pattern.len() > 8);
        let _ = (mems.min_length(5).positions(3).find_many(reads()), aligner.align_many(reads()));
    }
    let _ = (index.info(), index.genomes().count());
}

pub fn use_up_table(table: &KmerTable, letters: &[u8]) {
    let _ = (table.counts(letters), table.histogram(), table.info());
    table.sorted_batches().map_while(Result::ok).for_each(drop);
}
