//! Tables of k-mers against a map of strings.

use crate::genomes::{Genomes, random, reverse_complement};
use fastrand::Rng;
use rotifer::{Builder, Combination, KmerBatch, KmerTable, Kmers};
use std::collections::BTreeMap;
use std::path::Path;

type Counts = BTreeMap<Vec<u8>, u64>;

/// `None` if it has a letter that is no base.
fn canonical(kmer: &[u8]) -> Option<Vec<u8>> {
    let reverse = reverse_complement(kmer);
    Some(reverse_complement(&reverse).min(reverse)).filter(|kmer| !kmer.contains(&b'N'))
}

fn naive<'a>(records: impl Iterator<Item = &'a Vec<u8>>, k: usize) -> Counts {
    let mut counts = Counts::new();
    for kmer in records.flat_map(|letters| letters.windows(k)).filter_map(canonical) {
        *counts.entry(kmer).or_default() += 1;
    }
    counts
}

fn listed(
    batches: impl Iterator<Item = rotifer::Result<KmerBatch>>,
) -> rotifer::Result<Vec<(Vec<u8>, u64)>> {
    let mut all = Vec::new();
    for batch in batches {
        batch?.try_for_each(|kmer, count| {
            all.push((kmer.to_vec(), count));
            Ok::<_, rotifer::Error>(())
        })?;
    }
    Ok(all)
}

fn check(path: &Path, expected: &Counts) -> KmerTable {
    let table = KmerTable::open(path).unwrap();
    table.verify().unwrap();
    assert!(listed(table.sorted_batches()).unwrap().iter().map(|it| (&it.0, &it.1)).eq(expected));
    assert!(Counts::from_iter(listed(table.batches()).unwrap()) == *expected);
    let mut histogram = BTreeMap::new();
    expected.values().for_each(|&count| *histogram.entry(count).or_default() += 1);
    assert_eq!(table.histogram().unwrap(), histogram);
    assert_eq!(
        (table.info().kmers, table.info().total_count),
        (expected.len() as u64, expected.values().sum())
    );
    table
}

#[test]
fn counts_queries_and_combinations_are_those_of_a_map() {
    for (seed, k) in (0..).zip([1, 5, 12, 21, 31, 32, 33, 64, 65, 127, 255]) {
        let (rng, folder) = (&mut Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let genomes =
            if seed % 2 == 0 { Genomes::related(rng, 3, 900) } else { Genomes::new(rng, 1500) };
        let (files, builder, path) =
            (genomes.write(folder.path()), Builder::new(), folder.path().join("all"));
        let all = naive(genomes.0.iter().map(|record| &record.letters), k);
        builder.count_kmers(&files, &Kmers::new(k), &path).unwrap();
        let (table, bytes) = (check(&path, &all), std::fs::read(&path).unwrap());
        for query in genomes.patterns(rng, 40) {
            let count = |kmer| canonical(kmer).map(|kmer| all.get(&kmer).copied().unwrap_or(0));
            assert!(table.counts(&query).unwrap().into_iter().eq(query.windows(k).map(count)));
        }

        let (mut tables, mut each) = (Vec::new(), Vec::new());
        for (genome, file) in files.iter().enumerate() {
            tables.push(file.with_extension("kmers"));
            builder.count_kmers([file], &Kmers::new(k), &tables[genome]).unwrap();
            each.push(naive(
                genomes.0.iter().filter(|it| it.genome == genome).map(|it| &it.letters),
                k,
            ));
        }
        let combine = |combination, counts| {
            builder.combine_kmers(&tables, combination, counts, &path).unwrap()
        };
        combine(Combination::Union, 1..=u64::MAX);
        assert!(std::fs::read(&path).unwrap() == bytes);
        combine(Combination::Intersect, 1..=u64::MAX);
        let least =
            |kmer: &Vec<u8>| Some((kmer.clone(), *each.iter().map(|it| it.get(kmer)).min()??));
        check(&path, &all.keys().filter_map(least).collect());
        combine(Combination::Subtract, 1..=u64::MAX);
        check(
            &path,
            &each[0].clone().into_iter().filter(|(kmer, count)| all[kmer] == *count).collect(),
        );
        combine(Combination::Union, 2..=3);
        check(&path, &all.into_iter().filter(|(_, count)| (2..=3).contains(count)).collect());
        builder.count_kmers(&files, &Kmers::new(k).counts(2..=3), &tables[0]).unwrap();
        assert!(std::fs::read(&path).unwrap() == std::fs::read(&tables[0]).unwrap());
    }
}

#[test]
fn long_kmers_that_share_their_start_are_found_across_blocks() {
    let (rng, folder) = (&mut Rng::with_seed(1), tempfile::tempdir().unwrap());
    let (shared, path) = (random(rng, b"ACGT", 70), folder.path().join("x"));
    let reads: Vec<_> =
        (0..3000).map(|_| [&shared[..], &random(rng, b"ACGT", 10)].concat()).collect();
    std::fs::write(&path, [&b">\n"[..], &reads[..2000].join(&b"\n>\n"[..])].concat()).unwrap();
    Builder::new().count_kmers([&path], &Kmers::new(80).forward_only(true), &path).unwrap();
    let table = KmerTable::open(&path).unwrap();
    for read in &reads {
        let expected = reads[..2000].iter().filter(|other| *other == read).count() as u64;
        assert_eq!(table.counts(read).unwrap(), [Some(expected)]);
    }
}

#[test]
fn random_damage_never_crashes_a_reader_and_never_passes_verify() {
    let (rng, folder) = (&mut Rng::with_seed(2), tempfile::tempdir().unwrap());
    let genomes = Genomes::related(rng, 3, 1500);
    let (files, path, output) =
        (genomes.write(folder.path()), folder.path().join("x"), folder.path().join("y"));
    for k in [7, 40] {
        Builder::new().count_kmers(&files, &Kmers::new(k), &path).unwrap();
        let whole = std::fs::read(&path).unwrap();
        for _ in 0..150 {
            // Most of a small file is the list of its shards.
            let (mut bytes, lowest) = (whole.clone(), [0, 33_000, 33_000][rng.usize(..3)]);
            crate::damage::spoil(&mut bytes[lowest..], rng);
            std::fs::write(&path, &bytes).unwrap();
            let Ok(table) = KmerTable::open(&path) else { continue };
            crate::probe::use_up_table(&table, &genomes.0[0].letters);
            assert_eq!(table.verify().is_ok(), bytes == whole);
            let union = Builder::new().combine_kmers([&path], Combination::Union, 1..=9, &output);
            assert_eq!(union.is_ok(), bytes == whole);
        }
    }
}

#[test]
fn stored_tables_still_open() {
    let fasta = std::fs::read_to_string("data/lambda.fa").unwrap();
    let lambda: Vec<u8> = fasta.lines().skip(1).take(5).flat_map(str::bytes).collect();
    let records = [lambda.clone(), lambda[..60].to_vec(), vec![b'A'; 900]];
    for k in [13, 41] {
        let expected = naive(records.iter(), k);
        let table = check(format!("tests/stored/v1-k{k}.kmers.gz").as_ref(), &expected);
        assert!(expected.iter().all(|(kmer, &count)| table.counts(kmer).unwrap() == [Some(count)]));
    }
}
