//! Count, locate, extract and the cursor.

use crate::genomes::{Genomes, Record, places, random};
use fastrand::Rng;
use rotifer::{Builder, Error, Index, Strand};
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The FM-index at a random sampling and the run-length index, and then both again, small.
pub fn all_indexes(genomes: &Genomes, rng: &mut Rng) -> [Index; 4] {
    let folder = tempfile::tempdir().unwrap();
    let files = genomes.write(folder.path());
    std::array::from_fn(|kind| {
        let (builder, path) = (Builder::new().small(kind >= 2), folder.path().join("runs.rot"));
        let index = match kind % 2 {
            0 => builder.sample([1, 2, 5, 32, 100][rng.usize(..5)]).build(&files),
            _ => builder.pangenome(&files, &path).and_then(|()| Index::open(&path)),
        };
        index.inspect(|index| index.verify().unwrap()).unwrap()
    })
}

fn cases() -> impl Iterator<Item = (Rng, Genomes, [Index; 4])> {
    (0..24).map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let genomes = match [8, 300, 1500].get(seed as usize % 4) {
            Some(&longest_part) => Genomes::new(&mut rng, longest_part),
            None => Genomes::related(&mut rng, 24, 1200),
        };
        let indexes = all_indexes(&genomes, &mut rng);
        assert!(indexes.chunks(2).all(|pair| pair[0].info().runs == pair[1].info().runs));
        (rng, genomes, indexes)
    })
}

fn check_searches(genomes: &Genomes, indexes: &[Index], patterns: &[Vec<u8>]) {
    let mut expected = genomes.search(patterns);
    for is_forward_only in [false, true] {
        for hits in &mut expected {
            hits.retain(|hit| !is_forward_only || hit.3 == Strand::Forward);
        }
        let check = |index: &Index| {
            let search = index.search().forward_only(is_forward_only);
            let (counts, located) =
                (search.count_many(patterns).unwrap(), search.locate_many(patterns).unwrap());
            let per_genome = search.count_per_genome(patterns).unwrap();
            let limited = search.max_hits(3).locate_many(patterns).unwrap();
            for (i, expected) in expected.iter().enumerate() {
                let pattern = String::from_utf8_lossy(&patterns[i]);
                assert_eq!(counts[i], expected.len() as u64, "{pattern}");
                assert!(places(&located[i]) == *expected, "{pattern}");
                let mut in_genomes = BTreeMap::new();
                expected
                    .iter()
                    .for_each(|hit| *in_genomes.entry(genomes.0[hit.0].genome).or_default() += 1);
                assert_eq!(per_genome[i], in_genomes, "{pattern}");
                assert_eq!(limited[i].len(), expected.len().min(3), "{pattern}");
                assert!(limited[i].is_sorted_by(|a, b| a < b), "{pattern}");
                assert!(limited[i].iter().all(|hit| located[i].contains(hit)), "{pattern}");
            }
            limited
        };
        let limited: Vec<_> = indexes.iter().map(check).collect();
        assert!(limited.iter().all(|hits| *hits == limited[0]));
    }
}

#[test]
fn counts_and_hits_are_those_of_plain_search() {
    for (mut rng, genomes, indexes) in cases() {
        check_searches(&genomes, &indexes, &genomes.patterns(&mut rng, 30));
    }
}

#[test]
fn extraction_gives_back_every_letter() {
    for (mut rng, genomes, indexes) in cases() {
        for index in &indexes {
            assert_eq!(index.records().len(), genomes.0.len());
            let all =
                index.extract_many(index.records().map(|it| 0..it.len()).enumerate()).unwrap();
            assert!(all.iter().eq(genomes.0.iter().flat_map(|record| &record.letters)));
            for (record, expected) in index.records().zip(&genomes.0) {
                assert_eq!(record.header(), expected.header.as_bytes());
                assert_eq!(record.genome(), format!("g{}", expected.genome));
                assert_eq!(record.extract(0..record.len()).unwrap(), expected.letters);
                let start = rng.u64(..=record.len());
                let end = rng.u64(start..=record.len());
                assert_eq!(
                    record.extract(start..end).unwrap(),
                    expected.letters[start as usize..end as usize]
                );
                assert!(matches!(record.extract(0..record.len() + 1), Err(Error::Request(_))));
            }
        }
    }
}

#[test]
fn a_cursor_grown_in_any_order_has_the_hits_of_its_pattern() {
    for (mut rng, genomes, indexes) in cases() {
        let (index, small) = (&indexes[rng.usize(..2)], &indexes[rng.usize(2..4)]);
        assert!(small.cursor().unwrap_err().to_string().contains("rebuild without --small"));
        let patterns = genomes.patterns(&mut rng, 20);
        for (pattern, expected) in patterns.iter().zip(genomes.search(&patterns)) {
            let (mut before, mut after) = pattern.split_at(rng.usize(..=pattern.len()));
            let mut cursor = index.cursor().unwrap();
            while !before.is_empty() || !after.is_empty() {
                cursor = match rng.bool() {
                    true => {
                        before.split_off_last().map_or(cursor, |&letter| cursor.prepend(letter))
                    }
                    false => {
                        after.split_off_first().map_or(cursor, |&letter| cursor.append(letter))
                    }
                };
            }
            assert_eq!(cursor.count(), expected.len() as u64);
            assert_eq!(places(&cursor.locate().unwrap()), expected);
        }
    }
}

#[test]
fn texts_that_end_on_and_around_a_block_or_a_superblock_are_exact() {
    let rng = &mut Rng::with_seed(5);
    for len in [109, 219, 56_319, 112_639].into_iter().flat_map(|len| len - 1..=len + 1) {
        let mut letters = random(rng, b"ACGT", len);
        letters[len / 3..len * 3 / 4].make_ascii_lowercase();
        let genomes = Genomes(vec![Record { genome: 0, header: "r".into(), letters }]);
        let indexes = all_indexes(&genomes, rng);
        check_searches(&genomes, &indexes, &[b"TTTT".into(), b"TTTTTTTT".into(), b"AAAAC".into()]);
        for index in indexes {
            assert_eq!(index.record(0).extract(0..len as u64).unwrap(), genomes.0[0].letters);
        }
    }
}

#[test]
fn very_many_patterns_and_very_many_hits_keep_their_order() {
    let rng = &mut Rng::with_seed(6);
    let genomes = Genomes(vec![Record {
        genome: 0,
        header: "r".into(),
        letters: random(rng, b"AAAT", 100_000),
    }]);
    let indexes = all_indexes(&genomes, rng);
    check_searches(&genomes, &indexes[..3], &[b"C".into(), b"A".into(), b"TA".into()]);
    let starts = 0..2500;
    let hits = indexes[0]
        .locate_many(starts.clone().map(|at| &genomes.0[0].letters[at..at + 90]))
        .unwrap();
    assert!(hits.iter().map(|hits| hits[0].start as usize).eq(starts));

    let mut visits = 0;
    let stop = |_, _| {
        visits += 1;
        ControlFlow::Break(())
    };
    indexes[0].search().for_each_hit(["A", "T"], stop).unwrap();
    assert_eq!(visits, 1);
}

/// The kernel is chosen for a whole process, so the tests above run again in one for each.
#[test]
fn every_kernel_passes_the_same_tests() {
    const KERNELS: &[&str] = if cfg!(target_arch = "x86_64") { &["portable", "avx2"] } else { &[] };
    #[cfg(target_arch = "x86_64")]
    let slower = usize::from(is_x86_feature_detected!("bmi2"))
        + usize::from(is_x86_feature_detected!("avx512vl"));
    #[cfg(not(target_arch = "x86_64"))]
    let slower = 0;
    for kernel in &KERNELS[..slower] {
        let mut tests = std::process::Command::new(std::env::current_exe().unwrap());
        let run = tests
            .args(["queries::", "reads::", "--skip", "every_kernel"])
            .env("ROTIFER_CPU", kernel)
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&run.stdout);
        assert!(
            run.status.success() && report.contains("plain_search ... ok"),
            "{kernel}: {report}"
        );
    }
}
