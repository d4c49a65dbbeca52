//! LF steps and locating on one thread, in the run-length index of the files in
//! `ROTIFER_BENCH_COLLECTION`, a folder. The steps are timed beside those of the genome's FM-index.

mod support;

use criterion::{Criterion, criterion_group, criterion_main};
use fastrand::Rng;
use rotifer::{Builder, Index, bench};
use std::path::PathBuf;
use support::{count_hits, group};

const WALKS: usize = 1 << 15;
const STEPS: usize = 100;
const PATTERNS: usize = 2_000;
const PATTERN_LENGTH: u64 = 100;

fn collection() -> Vec<PathBuf> {
    let Some(folder) = std::env::var_os("ROTIFER_BENCH_COLLECTION") else {
        return vec![support::genome()];
    };
    let mut files: Vec<_> =
        std::fs::read_dir(folder).unwrap().map(|file| file.unwrap().path()).collect();
    files.sort();
    files
}

fn patterns(index: &Index, rng: &mut Rng) -> Vec<Vec<u8>> {
    let records: Vec<_> = index.records().filter(|record| record.len() >= PATTERN_LENGTH).collect();
    let pattern = |_| {
        let record = &records[rng.usize(..records.len())];
        let start = rng.u64(..=record.len() - PATTERN_LENGTH);
        record.extract(start..start + PATTERN_LENGTH).unwrap()
    };
    (0..PATTERNS).map(pattern).collect()
}

fn runs(criterion: &mut Criterion) {
    let (folder, rng) = (tempfile::tempdir().unwrap(), &mut Rng::with_seed(1));
    let paths = ["runs.rot", "fm.rot"].map(|name| folder.path().join(name));
    Builder::new().pangenome(collection(), &paths[0]).unwrap();
    Builder::new().write([support::genome()], &paths[1]).unwrap();
    let indexes = paths.map(|path| Index::open(path).unwrap());
    for index in &indexes {
        let info = index.info();
        let rows: Vec<_> =
            (0..WALKS).map(|_| rng.usize(..2 * info.indexed_bases as usize)).collect();
        let steps = || bench::steps(index, &rows, STEPS);
        group(criterion, "LF", steps()).bench_function(info.kind, |b| b.iter(steps));
    }
    let patterns = patterns(&indexes[0], rng);
    let hits = || count_hits(&indexes[0], &patterns);
    group(criterion, "locate", hits()).bench_function("run-length", |b| b.iter(hits));
}

criterion_group!(benches, runs);
criterion_main!(benches);
