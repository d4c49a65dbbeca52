//! What the benches share. Each uses only some of it.
#![allow(dead_code)]

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode, Throughput};
use rotifer::Index;
use std::ops::ControlFlow;
use std::path::PathBuf;

/// The file in `ROTIFER_BENCH_GENOME`, or else phage lambda.
pub fn genome() -> PathBuf {
    std::env::var_os("ROTIFER_BENCH_GENOME").unwrap_or("data/lambda.fa".into()).into()
}

pub fn group<'a>(
    criterion: &'a mut Criterion,
    name: &str,
    queries: usize,
) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group
        .sample_size(10)
        .sampling_mode(SamplingMode::Flat)
        .throughput(Throughput::Elements(queries as u64));
    group
}

pub fn count_hits(index: &Index, reads: &[Vec<u8>]) -> usize {
    let mut hits = 0;
    let visit = |_, hit| {
        std::hint::black_box(hit);
        hits += 1;
        ControlFlow::Continue(())
    };
    index.search().for_each_hit(reads, visit).unwrap();
    hits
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
