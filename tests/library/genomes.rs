//! Random genomes with all that makes indexing hard, and the obviously right way to search them.

use fastrand::Rng;
use rotifer::{Hit, Strand};
use std::path::{Path, PathBuf};

pub struct Record {
    pub genome: usize,
    pub header: String,
    pub letters: Vec<u8>,
}

/// A hit's record, start, end and strand.
pub type Place = (usize, u64, u64, Strand);

pub fn places(hits: &[Hit]) -> Vec<Place> {
    hits.iter().map(|hit| (hit.record, hit.start, hit.end, hit.strand)).collect()
}

pub fn random(rng: &mut Rng, alphabet: &[u8], len: usize) -> Vec<u8> {
    (0..len).map(|_| alphabet[rng.usize(..alphabet.len())]).collect()
}

pub fn reverse_complement(letters: &[u8]) -> Vec<u8> {
    let complement = |letter: &u8| match letter.to_ascii_uppercase() {
        b'A' => b'T',
        b'C' => b'G',
        b'G' => b'C',
        b'T' | b'U' => b'A',
        _ => b'N',
    };
    letters.iter().rev().map(complement).collect()
}

pub struct Genomes(pub Vec<Record>);

impl Genomes {
    pub fn new(rng: &mut Rng, longest_part: usize) -> Self {
        let mut records: Vec<Record> = Vec::new();
        for genome in 0..rng.usize(1..4) {
            let is_fragmented = rng.u8(..4) == 0;
            for number in 0..if is_fragmented { 150 } else { rng.usize(1..4) } {
                let mut letters = random(rng, b"ACGT", usize::from(number == 0));
                for _ in 0..rng.usize(..5) {
                    let len = rng.usize(..=if is_fragmented { 12 } else { longest_part });
                    letters.extend(part(rng, len, &records));
                }
                records.push(Record { genome, header: format!("r{number} of\t{genome}"), letters });
            }
        }
        Self(records)
    }

    /// Copies of one record, each of an earlier one, with up to two changes or gaps.
    pub fn related(rng: &mut Rng, count: usize, len: usize) -> Self {
        let mut records: Vec<Record> = Vec::new();
        for genome in 0..count {
            let earlier = rng.choice(&records).map(|earlier| earlier.letters.clone());
            let mut letters = earlier.unwrap_or_else(|| random(rng, b"ACGT", len));
            for _ in 0..rng.usize(..3) {
                let (at, len) = (rng.usize(..letters.len()), rng.usize(..3));
                letters.splice(at..=at, random(rng, b"AACCGGTTN", len));
            }
            records.push(Record { genome, header: "chr".into(), letters });
        }
        Self(records)
    }

    pub fn write(&self, folder: &Path) -> Vec<PathBuf> {
        let file = |records: &[Record]| {
            let path = folder.join(format!("g{}.fa", records[0].genome));
            let fasta = |record: &Record| {
                [b">", record.header.as_bytes(), b"\n", &record.letters, b"\n"].concat()
            };
            std::fs::write(&path, records.iter().flat_map(fasta).collect::<Vec<_>>()).unwrap();
            path
        };
        self.0.chunk_by(|a, b| a.genome == b.genome).map(file).collect()
    }

    /// Patterns that occur, that nearly do, and that would span two records.
    pub fn patterns(&self, rng: &mut Rng, count: usize) -> Vec<Vec<u8>> {
        let all: Vec<u8> = self.0.iter().flat_map(|record| record.letters.clone()).collect();
        let pattern = |_| {
            let (start, longest) = (rng.usize(..all.len()), [4, 12, 40, 300][rng.usize(..4)]);
            // Shorter ones would have so many hits that the tests would take minutes.
            let len = rng.usize(..=longest) + (all.len() / 256).max(1).ilog(4) as usize;
            let mut pattern = all[start..all.len().min(start + len)].to_vec();
            match rng.u8(..4) {
                0 => pattern = reverse_complement(&pattern),
                1 if !pattern.is_empty() => {
                    let at = rng.usize(..pattern.len());
                    pattern[at] = random(rng, b"ACGTN", 1)[0];
                }
                _ => {}
            }
            pattern
        };
        (0..count).map(pattern).collect()
    }

    /// The hits of each pattern, by comparing it with every place.
    pub fn search(&self, patterns: &[Vec<u8>]) -> Vec<Vec<Place>> {
        let plain = |letters: &[u8]| reverse_complement(&reverse_complement(letters));
        let texts: Vec<_> = self.0.iter().map(|record| plain(&record.letters)).collect();
        let search = |pattern: &Vec<u8>| {
            let strands =
                [(plain(pattern), Strand::Forward), (reverse_complement(pattern), Strand::Reverse)];
            let mut hits = Vec::new();
            if pattern.is_empty() || strands[0].0.contains(&b'N') {
                return hits;
            }
            for (record, text) in texts.iter().enumerate() {
                for (window, start) in text.windows(pattern.len()).zip(0..) {
                    for (_, strand) in strands.iter().filter(|(pattern, _)| pattern == window) {
                        hits.push((record, start, start + pattern.len() as u64, *strand));
                    }
                }
            }
            hits
        };
        patterns.iter().map(search).collect()
    }
}

fn part(rng: &mut Rng, len: usize, earlier: &[Record]) -> Vec<u8> {
    let unit = match rng.u8(..10) {
        0 => random(rng, b"ACGT", 1),
        1 => random(rng, b"ACGT", [2, 3, 7, 171][len % 4]),
        2 => random(rng, b"Nn", 1),
        3 => random(rng, b"ACGTacgtUuNnRyX-*.", len),
        4 => random(rng, b"acgt", len),
        5 => random(rng, b"ACGU", len),
        6 if !earlier.is_empty() => earlier[rng.usize(..earlier.len())].letters.clone(),
        7 if !earlier.is_empty() => {
            reverse_complement(&earlier[rng.usize(..earlier.len())].letters)
        }
        _ => random(rng, b"ACGT", len),
    };
    unit.into_iter().cycle().take(len).collect()
}
