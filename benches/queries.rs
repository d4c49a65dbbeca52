//! Rank, count and locate on one thread. With the feature `peers`, quadrank and genedex run beside
//! them, on the same text and the same queries.

mod support;

use criterion::{Criterion, criterion_group, criterion_main};
use fastrand::Rng;
use rotifer::{Builder, bench};
use support::{count_hits, group};

const RANKS: usize = 1 << 22;
const AHEAD: usize = 32;
const READ_LENGTH: usize = 150;
const READS_TO_COUNT: usize = 400_000;
const READS_TO_LOCATE: usize = 50_000;
const SAMPLE_RATE: usize = 32;

type Reads = Vec<Vec<u8>>;

/// Simulated reads from every place alike, with a random base at this share of their places.
fn reads(strands: &[Vec<u8>], noise: f64, rng: &mut Rng) -> Reads {
    let starts = |strand: &Vec<u8>| (strand.len() + 1).saturating_sub(READ_LENGTH);
    let mut total = 0;
    let ends: Vec<_> = strands
        .iter()
        .map(|strand| {
            total += starts(strand);
            total
        })
        .collect();
    let read = |_| {
        let drawn = rng.usize(..total);
        let strand = ends.partition_point(|&end| end <= drawn);
        let bases = &strands[strand][ends[strand] - drawn - 1..][..READ_LENGTH];
        bases
            .iter()
            .map(|&base| if rng.f64() < noise { b"ACGT"[rng.usize(..4)] } else { base })
            .collect()
    };
    (0..READS_TO_COUNT).map(read).collect()
}

fn queries(criterion: &mut Criterion) {
    let index = Builder::new().sample(SAMPLE_RATE).build([support::genome()]).unwrap();
    let (strands, rng) = (support::strands(&index), &mut Rng::with_seed(1));
    let bases: usize = strands.iter().map(Vec::len).sum();
    let ranks: Vec<_> = (0..RANKS + AHEAD).map(|_| (rng.usize(..bases), rng.u8(..4))).collect();
    let read_sets =
        [("count exact", reads(&strands, 0.0, rng)), ("count noisy", reads(&strands, 0.01, rng))];
    let to_locate = &read_sets[0].1[..READS_TO_LOCATE];

    group(criterion, "rank", RANKS)
        .bench_function("rotifer", |b| b.iter(|| bench::ranks::<AHEAD>(&index, &ranks)));
    #[cfg(feature = "peers")]
    peers::quadrank(criterion, &strands, &ranks);
    for (name, reads) in &read_sets {
        group(criterion, name, reads.len())
            .bench_function("rotifer", |b| b.iter(|| index.count_many(reads).unwrap()));
    }
    group(criterion, "locate", to_locate.len())
        .bench_function("rotifer", |b| b.iter(|| count_hits(&index, to_locate)));
    #[cfg(feature = "peers")]
    {
        use genedex::text_with_rank_support::{
            Block64, CondensedTextWithRankSupport, FlatTextWithRankSupport,
        };
        let work =
            peers::Work { index: &index, strands: &strands, read_sets: &read_sets, to_locate };
        work.genedex::<CondensedTextWithRankSupport<i32, Block64>>(criterion, "genedex condensed");
        work.genedex::<FlatTextWithRankSupport<i32, Block64>>(criterion, "genedex flat");
    }
}

#[cfg(feature = "peers")]
mod peers {
    use super::*;
    use genedex::text_with_rank_support::TextWithRankSupport;
    use quadrank::{QuadRank, QuadRanker};
    use rotifer::Index;
    use std::hint::black_box;

    pub fn quadrank(criterion: &mut Criterion, strands: &[Vec<u8>], ranks: &[(usize, u8)]) {
        let ranker = <QuadRank>::new_ascii_dna(&strands.concat());
        let rank = |(&(row, base), &(later, _)): (&(usize, u8), &(usize, u8))| {
            ranker.prefetch1(later, base);
            // SAFETY: every row was drawn below the number of bases.
            unsafe { ranker.rank1_unchecked(row, base) }
        };
        let sum = || ranks.iter().zip(&ranks[AHEAD..]).map(rank).sum::<u64>();
        group(criterion, "rank", RANKS).bench_function("quadrank", |b| b.iter(sum));
    }

    pub struct Work<'a> {
        pub index: &'a Index,
        pub strands: &'a [Vec<u8>],
        pub read_sets: &'a [(&'a str, Reads)],
        pub to_locate: &'a [Vec<u8>],
    }

    impl Work<'_> {
        pub fn genedex<R: TextWithRankSupport<i32>>(&self, criterion: &mut Criterion, peer: &str) {
            let depth = self.strands.iter().map(Vec::len).sum::<usize>().ilog(4).clamp(2, 15) - 2;
            let config =
                genedex::FmIndexConfig::<i32, R>::new().suffix_array_sampling_rate(SAMPLE_RATE);
            let config = config.lookup_table_depth(depth as usize);
            let theirs = config.construct_index(self.strands, genedex::alphabet::ascii_dna());
            for (name, reads) in self.read_sets {
                let counts = || {
                    theirs
                        .count_many(reads.iter().map(Vec::as_slice))
                        .map(|n| n as u64)
                        .collect::<Vec<_>>()
                };
                assert!(counts() == self.index.count_many(reads).unwrap(), "the counts differ");
                group(criterion, name, reads.len()).bench_function(peer, |b| b.iter(counts));
            }
            let hits = || {
                theirs
                    .locate_many(self.to_locate.iter().map(Vec::as_slice))
                    .flatten()
                    .map(black_box)
                    .count()
            };
            assert_eq!(hits(), count_hits(self.index, self.to_locate));
            group(criterion, "locate", self.to_locate.len()).bench_function(peer, |b| b.iter(hits));
        }
    }
}

criterion_group!(benches, queries);
criterion_main!(benches);
