//! Every way through the counter gives the same file, and that has a naive counter's k-mers.

use super::cut::TILE;
use super::lot::PIECE_RECORDS;
use super::*;
use crate::dna::{LETTERS, base_at};
use crate::kmer::{Merge, SHARDS};
use std::collections::BTreeMap;

fn naive(reads: &[Vec<u8>], Shape { k, is_canonical }: Shape) -> Vec<(Vec<u8>, u64)> {
    let complement = |letter: &u8| b"TGCA"[LETTERS.iter().position(|it| it == letter).unwrap()];
    let mut counts = BTreeMap::new();
    for kmer in reads.iter().flat_map(|read| read.windows(k)).filter(|it| !it.contains(&b'N')) {
        let other =
            if is_canonical { kmer.iter().rev().map(complement).collect() } else { kmer.to_vec() };
        *counts.entry(other.min(kmer.to_vec())).or_default() += 1;
    }
    counts.into_iter().collect()
}

fn dump<const R: usize>(table: &StoredKmers) -> Vec<(Vec<u8>, u64)> {
    let mut merge = Merge::<R>::new((0..SHARDS).map(|shard| (table, shard))).unwrap();
    let spell = |(entry, _): ([u64; R], _)| {
        (
            (0..table.shape.k).map(|at| LETTERS[usize::from(base_at(&entry, at))]).collect(),
            entry[R - 1],
        )
    };
    std::iter::from_fn(|| merge.next().unwrap().map(spell)).collect()
}

/// Counts with each kernel, and with a plan so tight that it spills and takes many passes.
fn check(reads: &[Vec<u8>], shape: Shape) {
    let folder = tempfile::tempdir().unwrap();
    let (files, path) = ([folder.path().join("reads.fa")], folder.path().join("x.kmers"));
    let fasta: Vec<_> = reads.iter().flat_map(|read| [b">\n", &read[..], b"\n"].concat()).collect();
    std::fs::write(&files[0], fasta).unwrap();
    let roomy = Plan::new(Some(1 << 30), 1, shape.width()).unwrap();
    let (run_records, lot_records) = (TILE + 500, PIECE_RECORDS + 100);
    let bin_bytes = run_records * shape.width() * 8 + (1 << 20);
    let tight = Plan {
        workers: 3,
        run_records,
        bin_bytes,
        lot_records,
        entries: 1500,
        wave_bytes: 9000,
        ..roomy
    };
    let cpus = Cpu::supported();
    let routes = cpus.iter().map(|&cpu| (cpu, roomy)).chain([(cpus[cpus.len() - 1], tight)]);
    let write = |(cpu, plan)| {
        let (counts, observer) = (&(1..=u64::MAX), Observer::SILENT);
        let job = Job { shape, counts, cap: None, folder: folder.path(), cpu, observer };
        let output = StagedFile::create(&path).unwrap();
        with_width!(shape, R => count_by::<R>(Input::Files(&files), job, plan, &output)).unwrap();
        output.commit().unwrap();
        std::fs::read(&path).unwrap()
    };
    let written: Vec<_> = routes.map(write).collect();
    assert!(written.iter().all(|bytes| *bytes == written[0]), "{shape:?}");
    let table = StoredKmers::open(Container::map(&path).unwrap(), cpus[0]).unwrap();
    table.verify(Observer::SILENT).unwrap();
    assert!(with_width!(shape, R => dump::<R>(&table)) == naive(reads, shape), "{shape:?}");
}

fn random(rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| LETTERS[rng.usize(..4)]).collect()
}

#[test]
fn counts_are_those_of_a_naive_counter() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for k in
        [1, 2, 6, 7, 10, 11, 15, 16, 31, 32, 33, 36, 37, 38, 63, 64, 65, 96, 127, 128, 129, 255]
    {
        let genome =
            [random(rng, 3000), vec![b'T'; 400], b"CA".repeat(200), random(rng, 500)].concat();
        let read = |_| {
            let mut read = genome[rng.usize(..3900)..][..rng.usize(..400)].to_vec();
            let (at, letter) = (rng.usize(..600), b"ACGTN"[rng.usize(..5)]);
            read.get_mut(at).into_iter().for_each(|slot| *slot = letter);
            read
        };
        let reads: Vec<_> = (0..150).map(read).collect();
        check(&reads, Shape { k, is_canonical: k % 16 != 0 });
    }
}

#[test]
fn long_records_and_crowded_shards_are_counted_in_any_memory() {
    let rng = &mut fastrand::Rng::with_seed(2);
    let shared = random(rng, 40);
    let amplicon = |_| [&random(rng, 12), &shared[..], &random(rng, 12)].concat();
    let mut reads: Vec<_> = (0..5000).map(amplicon).collect();
    reads.push(random(rng, 1000).repeat(700));
    for k in [9, 15, 55] {
        check(&reads, Shape { k, is_canonical: true });
    }
}

#[test]
fn many_threads_on_a_few_keys_lose_no_count() {
    const THREADS: usize = 16;
    let mut table = table::Table::<3>::new(1 << 12, Cpu::supported()[0]).unwrap();
    for _ in 0..20 {
        table.make_room(1 << 12);
        let start = std::sync::Barrier::new(THREADS);
        std::thread::scope(|scope| {
            for mut inserter in table.inserters().take(THREADS) {
                let start = &start;
                scope.spawn(move || {
                    start.wait();
                    (0..7000).for_each(|turn| inserter.add([1, turn % 7, 2], turn % 7 % 2));
                });
            }
        });
        let expected: Vec<_> = (0..7).map(|key| [1, key, 2000 * THREADS as u64]).collect();
        assert_eq!(table.drain(&(1..=u64::MAX), false), expected);
    }
}
