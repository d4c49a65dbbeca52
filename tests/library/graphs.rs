//! Graphs against their definition, and assemblies against their genomes.

use crate::genomes::{Genomes, random, reverse_complement};
use fastrand::Rng;
use rotifer::{Builder, Graph, GraphOptions, Kmers, Oriented, Strand};
use std::collections::{BTreeMap, BTreeSet};

fn letters(graph: &Graph, steps: impl IntoIterator<Item = Oriented>) -> Vec<u8> {
    let mut letters = Vec::new();
    graph.spell(steps, &mut letters);
    letters
}

fn opposite(step: Oriented) -> Oriented {
    Oriented {
        strand: if step.strand == Strand::Forward { Strand::Reverse } else { Strand::Forward },
        ..step
    }
}

/// The k-mers that a graph should have.
struct Solid {
    k: usize,
    is_canonical: bool,
    counts: BTreeMap<Vec<u8>, u64>,
}

impl Solid {
    fn new(texts: &[Vec<u8>], k: usize, is_canonical: bool, least: u64) -> Self {
        let mut solid = Self { k, is_canonical, counts: BTreeMap::new() };
        for kmer in texts.iter().flat_map(|text| text.windows(k)).filter(|it| !it.contains(&b'N')) {
            *solid.counts.entry(solid.node(kmer)).or_default() += 1;
        }
        solid.counts.retain(|_, count| *count >= least);
        solid
    }

    fn node(&self, kmer: &[u8]) -> Vec<u8> {
        if self.is_canonical { reverse_complement(kmer).min(kmer.to_vec()) } else { kmer.to_vec() }
    }

    fn has(&self, kmer: &[u8]) -> bool {
        self.counts.contains_key(&self.node(kmer))
    }

    /// The k-mer that must follow `kmer` in a unitig, if there is one.
    fn forced(&self, kmer: &[u8]) -> Option<Vec<u8>> {
        let around = |is_after| {
            let with = |base| {
                if is_after {
                    [&kmer[1..], &[base]].concat()
                } else {
                    [&[base], &kmer[1..]].concat()
                }
            };
            b"ACGT".map(with).into_iter().filter(|other| self.has(other)).collect::<Vec<_>>()
        };
        let (mut after, before) = (around(true), around(false));
        after.pop().filter(|next| {
            after.is_empty() && before.len() == 1 && self.node(next) != self.node(kmer)
        })
    }
}

/// Checks the segments and the links. If `is_maximal`, no segment can be extended.
fn check(graph: &Graph, solid: &Solid, is_maximal: bool) {
    let (k, mut left, mut starts) = (solid.k, solid.counts.clone(), BTreeMap::<_, Vec<_>>::new());
    let strands = &[Strand::Forward, Strand::Reverse][..1 + usize::from(solid.is_canonical)];
    let all = || {
        (0..graph.segments())
            .flat_map(|segment| strands.iter().map(move |&strand| Oriented { segment, strand }))
    };
    for step in all() {
        let text = letters(graph, [step]);
        if step.strand == Strand::Forward {
            let count: u64 =
                text.windows(k).map(|kmer| left.remove(&solid.node(kmer)).unwrap()).sum();
            assert_eq!(graph.count(step.segment), count);
        }
        assert!(text.windows(k + 1).all(|two| solid.forced(&two[..k]).unwrap() == two[1..]));
        assert!(
            !is_maximal
                || solid.forced(&text[text.len() - k..]).is_none_or(|next| next == text[..k])
        );
        starts.entry(text[..k - 1].to_vec()).or_default().push(step);
    }
    assert!(left.is_empty());
    let one_way = |[from, to]: [Oriented; 2]| [from, to].min([opposite(to), opposite(from)]);
    let mut expected = BTreeSet::new();
    for from in all() {
        let text = letters(graph, [from]);
        expected.extend(
            starts
                .get(&text[text.len() + 1 - k..])
                .into_iter()
                .flatten()
                .map(|&to| one_way([from, to])),
        );
    }
    let mut links: Vec<_> = graph.links().map(one_way).collect();
    links.sort_unstable();
    assert!(links.iter().eq(&expected));
}

fn check_paths(graph: &Graph, solid: &Solid, texts: &[Vec<u8>]) {
    let (k, mut expected, mut crossed) = (solid.k, Vec::new(), BTreeMap::new());
    for text in texts {
        let starts: Vec<_> =
            (0..).zip(text.windows(k)).filter(|it| solid.has(it.1)).map(|it| it.0).collect();
        let runs = starts.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[run.len() - 1] + k);
        expected.extend(runs.map(|run| (run.start as u64..run.end as u64, text[run].to_vec())));
    }
    let paths = (0..graph.paths())
        .map(|path| (graph.source(path).unwrap().range, letters(graph, graph.steps(path))));
    assert!(paths.eq(expected));
    for path in 0..graph.paths() {
        for pair in graph.steps(path).collect::<Vec<_>>().windows(2) {
            let both = BTreeSet::from([[pair[0], pair[1]], [opposite(pair[1]), opposite(pair[0])]]);
            both.into_iter().for_each(|link| *crossed.entry(link).or_default() += 1);
        }
    }
    assert!(
        graph.links().map(|link| crossed.get(&link).copied().unwrap_or(0)).eq(graph.crossings())
    );
}

#[test]
fn unitigs_links_and_paths_meet_their_definitions() {
    let odd = [3, 5, 7, 11, 13, 15, 21, 31, 33, 35, 63, 65, 127, 255].map(|k| (k, true));
    for (seed, (k, is_canonical)) in
        (0..).zip(odd.into_iter().chain([1, 4, 12, 32, 64].map(|k| (k, false))))
    {
        let (rng, folder) = (&mut Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let mut genomes =
            if seed % 2 == 0 { Genomes::related(rng, 6, 900) } else { Genomes::new(rng, 900) };
        let (circle, stem) = (random(rng, b"ACGT", 300), random(rng, b"ACGT", k + 9));
        let loops =
            [circle.repeat(3), [stem.clone(), reverse_complement(&stem)].concat(), vec![b'C'; 300]];
        genomes.0[0].letters.extend(loops.map(|letters| [&b"N"[..], &letters].concat()).concat());
        let files = genomes.write(folder.path());
        let texts: Vec<_> = genomes
            .0
            .iter()
            .map(|it| reverse_complement(&reverse_complement(&it.letters)))
            .collect();
        let least = 1 + u64::from(seed % 3 == 2);
        let solid = Solid::new(&texts, k, is_canonical, least);
        let kmers = Kmers::new(k).forward_only(!is_canonical);
        let options = GraphOptions::new(kmers.clone().counts(least..=u64::MAX));
        let (builder, table) = (Builder::new(), folder.path().join("x.kmers"));
        builder.count_kmers(&files, &kmers, &table).unwrap();
        check(&builder.graph([&table], &options).unwrap(), &solid, true);
        let threaded = builder.graph(&files, &options.clone().paths(true)).unwrap();
        check(&threaded, &solid, false);
        check_paths(&threaded, &solid, &texts);
        let plain = builder.graph(&files, &options.compact(false)).unwrap();
        check(&plain, &solid, false);
        assert_eq!(plain.segments(), solid.counts.len());
    }
}

#[test]
fn noisy_reads_give_back_their_genome_across_short_repeats() {
    let (rng, folder) = (&mut Rng::with_seed(3), tempfile::tempdir().unwrap());
    let (short, long) = (random(rng, b"ACGT", 55), random(rng, b"ACGT", 400));
    let mut variant = short.clone();
    variant[27] = if short[27] == b'A' { b'C' } else { b'A' };
    let repeats =
        [&short, &variant, &reverse_complement(&short), &long, &short, &long, &Vec::new()];
    let genome = repeats.map(|repeat| [&random(rng, b"ACGT", 3000)[..], repeat].concat()).concat();
    let read = |_| {
        let mut read = genome[rng.usize(..=genome.len() - 100)..][..100].to_vec();
        read.iter_mut().for_each(|base| {
            *base = if rng.u8(..) == 0 { random(rng, b"ACGTN", 1)[0] } else { *base }
        });
        [&b">\n"[..], &if rng.bool() { reverse_complement(&read) } else { read }, b"\n"].concat()
    };
    let path = folder.path().join("reads.fa");
    std::fs::write(&path, (0..11_000).flat_map(read).collect::<Vec<_>>()).unwrap();
    for k in [Some(21), None] {
        let graph = Builder::new().assemble([&path], k).unwrap().graph;
        let contigs: Vec<_> =
            (0..graph.paths()).map(|path| letters(&graph, graph.steps(path))).collect();
        let is_in_genome =
            |contig: &Vec<u8>| genome.windows(contig.len()).any(|part| part == contig);
        assert!(contigs.iter().all(|it| is_in_genome(it) || is_in_genome(&reverse_complement(it))));
        // Only the long repeat breaks it.
        let lengths: Vec<_> = contigs.iter().map(|contig| (contig.len() + 100) / 400).collect();
        assert_eq!(lengths, [30, 15, 7, 1], "{k:?}");
    }
}
