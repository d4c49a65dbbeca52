//! From reads to contigs: choose a cutoff, clean the graph, and cross the repeats that reads span.

mod clean;
mod repeats;
mod spectrum;

use super::{Handle, Job, Network, Stretches, Walk};
use crate::Result;
use crate::kmer::{Input, Shape};
use spectrum::Spectrum;

const SHORTEST_DEFAULT_K: usize = 15;
const LONGEST_DEFAULT_K: usize = 127;
/// With fewer reads over a k-mer, many are missing.
const LOW_COVERAGE: f64 = 8.0;

pub(crate) struct Assembled {
    /// Its walks are the contigs, the longest first.
    pub network: Network,
    pub contig_coverages: Vec<f64>,
    pub cutoff: u64,
    pub coverage: f64,
}

/// Half the length of the read that holds the median base: longer k-mers would be covered too thinly.
fn default_k(reads: &Stretches) -> usize {
    let mut bases = [0; 2 * LONGEST_DEFAULT_K + 1];
    for len in reads.sequences.handles().map(|handle| reads.sequences.get(handle).len()) {
        bases[len.min(2 * LONGEST_DEFAULT_K)] += len;
    }
    let (half, mut passed) = (bases.iter().sum::<usize>() / 2, 0);
    let median = bases.iter().position(|bases| {
        passed += bases;
        passed > half
    });
    (median.unwrap_or(0) / 2).max(SHORTEST_DEFAULT_K) | 1
}

pub(crate) fn assemble(reads: &Stretches, k: Option<usize>, job: Job) -> Result<Assembled> {
    let shape = Shape { k: k.unwrap_or_else(|| default_k(reads)), is_canonical: true };
    let job = job.hold(reads.bytes())?;
    let table = job.count(Input::Letters(&reads.letters(shape.k)), shape, &(1..=u64::MAX))?;
    let spectrum = Spectrum::new(&table.histogram()?);
    if (1.0..LOW_COVERAGE).contains(&spectrum.coverage) {
        let coverage = spectrum.coverage;
        job.observer.warn(&format!(
            "k-mers are covered only {coverage} times; a lower k may give longer contigs"
        ));
    }
    // A thinly covered k-mer is kept for now, since its unitig as a whole may pass the cutoff.
    let counts = spectrum.cutoff.min(2).max(spectrum.cutoff / 2)..=u64::MAX;
    let mut network =
        clean::clean(Network::of_table(table, &counts, true, None, job)?, &spectrum, job)?;
    let mut contigs = repeats::contigs(&network, &spectrum, &reads.sequences, job)?;
    let len =
        |steps: &[Handle]| steps.iter().map(|&it| network.kmers(it)).sum::<usize>() + shape.k - 1;
    contigs.retain(|contig| len(&contig.steps) >= 2 * shape.k);
    contigs.sort_by_cached_key(|contig| std::cmp::Reverse(len(&contig.steps)));
    let (mut walks, mut steps) = (Vec::new(), Vec::new());
    for (stretch, contig) in contigs.iter().enumerate() {
        let places = steps.len()..steps.len() + contig.steps.len();
        walks.push(Walk { stretch, bases: 0..len(&contig.steps), steps: places });
        steps.extend(&contig.steps);
    }
    (network.walks, network.steps) = (walks, steps);
    let contig_coverages = contigs.iter().map(|contig| contig.coverage).collect();
    Ok(Assembled {
        network,
        contig_coverages,
        cutoff: spectrum.cutoff,
        coverage: spectrum.coverage,
    })
}

/// The handles that follow each handle.
struct Successors {
    starts: Vec<usize>,
    handles: Vec<Handle>,
}

impl Successors {
    fn new(network: &Network) -> Self {
        let both = network.links.iter().flat_map(|&[from, to]| [[from, to], [to ^ 1, from ^ 1]]);
        let mut links: Vec<_> = both.collect();
        links.sort_unstable();
        links.dedup();
        let mut starts = vec![0; 2 * network.segments.len() + 1];
        links.iter().for_each(|&[from, _]| starts[from as usize + 1] += 1);
        (1..starts.len()).for_each(|handle| starts[handle] += starts[handle - 1]);
        Self { starts, handles: links.into_iter().map(|[_, to]| to).collect() }
    }

    fn of(&self, handle: Handle) -> &[Handle] {
        &self.handles[self.starts[handle as usize]..self.starts[handle as usize + 1]]
    }
}

impl Network {
    /// The mean count of a segment's k-mers.
    fn coverage(&self, handle: Handle) -> f64 {
        self.segments.count(handle) as f64 / self.kmers(handle) as f64
    }

    /// Its memory, with the lists that the assembler makes of it.
    fn working_bytes(&self) -> usize {
        2 * self.segments.bytes() + 64 * self.segments.len() + 32 * self.links.len()
    }
}
