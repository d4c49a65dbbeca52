//! De Bruijn graphs, and assemblies from them.

use super::builder::paths;
use super::{Builder, Kmers, open_container, starts_as_index};
use crate::graph::{self, Assembled, Handle, Job, LEAST_MEMORY, Network, Origin, Stretches};
use crate::input::genome_name;
use crate::kmer::{Input, LONGEST, Shape, StoredKmers};
use crate::{Error, Result, Strand};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// What graph to build.
#[derive(Debug, Clone)]
#[must_use]
pub struct GraphOptions {
    kmers: Kmers,
    is_compact: bool,
    has_paths: bool,
}

impl GraphOptions {
    /// The compacted graph of `kmers`. Unless they are of the forward strand only, k is odd and at least 3.
    pub fn new(kmers: Kmers) -> Self {
        Self { kmers, is_compact: true, has_paths: false }
    }

    /// If not, each k-mer is a segment.
    pub fn compact(self, is_compact: bool) -> Self {
        Self { is_compact, ..self }
    }

    /// Threads the input through the graph, whose segments are then split where a path starts or ends.
    pub fn paths(self, has_paths: bool) -> Self {
        Self { has_paths, ..self }
    }
}

/// A de Bruijn graph. Its segments are numbered from 0, and a link is an overlap of k - 1 bases.
pub struct Graph {
    network: Network,
    /// The input without its bases, if there are paths.
    stretches: Stretches,
    genomes: Vec<String>,
}

/// A segment, as it is or as its reverse complement.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Oriented {
    /// The segment's number.
    pub segment: usize,
    /// How it is read.
    pub strand: Strand,
}

impl Oriented {
    fn of(handle: Handle) -> Self {
        let strand = if handle.is_multiple_of(2) { Strand::Forward } else { Strand::Reverse };
        Self { segment: handle as usize / 2, strand }
    }

    fn handle(self) -> Handle {
        2 * self.segment as Handle + Handle::from(self.strand == Strand::Reverse)
    }
}

/// The part of the input that a path spells.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PathSource<'a> {
    /// The name of the file, as for an index.
    pub genome: &'a str,
    /// The name of the record.
    pub record: &'a [u8],
    /// The letters of the record, from 0.
    pub range: Range<u64>,
    /// The length of the record.
    pub record_len: u64,
}

impl Graph {
    /// The length of its k-mers.
    pub fn k(&self) -> usize {
        self.network.shape.k
    }

    /// The number of segments.
    pub fn segments(&self) -> usize {
        self.network.segments.len()
    }

    /// The sum of the counts of a segment's k-mers.
    pub fn count(&self, segment: usize) -> u64 {
        self.network.segments.count(2 * segment as Handle)
    }

    /// Appends the letters of a walk along links, such as a path or one segment.
    pub fn spell(&self, steps: impl IntoIterator<Item = Oriented>, letters: &mut Vec<u8>) {
        let (segments, mut overlap) = (&self.network.segments, 0);
        for handle in steps.into_iter().map(Oriented::handle) {
            segments.spell(handle, overlap..segments.get(handle).len(), letters);
            overlap = self.k() - 1;
        }
    }

    /// Each link once, and not again as its mirror image.
    pub fn links(&self) -> impl ExactSizeIterator<Item = [Oriented; 2]> + Clone + Send {
        self.network.links.iter().map(|link| link.map(Oriented::of))
    }

    /// For each link, the number of times that the paths cross it in either direction.
    pub fn crossings(&self) -> Vec<u64> {
        self.network.crossings()
    }

    /// The number of paths.
    pub fn paths(&self) -> usize {
        self.network.walks.len()
    }

    /// The steps of a path.
    pub fn steps(&self, path: usize) -> impl ExactSizeIterator<Item = Oriented> {
        self.network.steps[self.network.walks[path].steps.clone()].iter().copied().map(Oriented::of)
    }

    /// What a path spells: a longest run of a record's k-mers that are in the graph. A contig has none.
    pub fn source(&self, path: usize) -> Option<PathSource<'_>> {
        let walk = &self.network.walks[path];
        let &Origin { record, start } = self.stretches.origins.get(walk.stretch)?;
        let record = &self.stretches.records[record];
        Some(PathSource {
            genome: &self.genomes[record.file],
            record: &record.name,
            range: (start + walk.bases.start) as u64..(start + walk.bases.end) as u64,
            record_len: record.len as u64,
        })
    }
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Graph").field("segments", &self.segments()).finish_non_exhaustive()
    }
}

/// Contigs, and how they were made.
#[derive(Debug)]
#[non_exhaustive]
pub struct Assembly {
    /// The cleaned graph. Its paths are the contigs of at least 2k bases, the longest first.
    pub graph: Graph,
    /// The mean count of each contig's k-mers, without the repeats that it crosses.
    pub contig_coverages: Vec<f64>,
    /// The count of a k-mer that the genome has once.
    pub coverage: f64,
    /// The mean count below which a segment was taken as an error.
    pub cutoff: u64,
}

fn check_k(Shape { k, is_canonical }: Shape) -> Result<()> {
    if is_canonical && (k == 1 || k % 2 == 0) {
        return Err(Error::Request(format!(
            "k must be odd and at least 3, not {k}: a k-mer of even length can be its own reverse complement"
        )));
    }
    Ok(())
}

impl Builder {
    /// Builds the de Bruijn graph of sequence files, or of one [table](crate::KmerTable) that has the
    /// k and the strands of `options`. Counts wait in a temporary file.
    ///
    /// ```
    /// use rotifer::{Builder, GraphOptions, Kmers};
    ///
    /// let graph = Builder::new().graph(["data/lambda.fa"], &GraphOptions::new(Kmers::new(31)))?;
    /// assert_eq!((graph.segments(), graph.links().len(), graph.count(0)), (1, 0, 48_502 - 30));
    /// # Ok::<(), rotifer::Error>(())
    /// ```
    pub fn graph(
        &self,
        files: impl IntoIterator<Item: AsRef<Path>>,
        options: &GraphOptions,
    ) -> Result<Graph> {
        self.graph_of(&paths(files), options)
    }

    fn graph_of(&self, files: &[PathBuf], options: &GraphOptions) -> Result<Graph> {
        let GraphOptions { kmers: Kmers { shape, counts }, is_compact, has_paths } = options;
        options.kmers.check(files)?;
        check_k(*shape)?;
        let (network, stretches) = self.graph_job(|job| {
            let mut stretches = Stretches::default();
            let table = match files {
                [path] if starts_as_index(path) => open_table(path, options, job)?,
                _ if *has_paths => {
                    stretches = Stretches::read(files, true, job)?;
                    let job = Job { held: stretches.bytes(), ..job };
                    job.count(Input::Letters(&stretches.letters(shape.k)), *shape, counts)?
                }
                _ => job.count(Input::Files(files), *shape, counts)?,
            };
            let job = Job { held: stretches.bytes(), ..job };
            let network = Network::of_table(
                table,
                counts,
                *is_compact,
                has_paths.then_some(&stretches),
                job,
            )?;
            stretches.sequences = Default::default();
            Ok((network, stretches))
        })?;
        if network.segments.len() == 0 {
            self.observer().warn("no k-mer is kept, so the graph is empty");
        }
        Ok(Graph {
            network,
            stretches,
            genomes: files.iter().map(|file| genome_name(file)).collect(),
        })
    }

    /// Assembles reads, which it holds at two bits a base. `k` is odd; by default, half their length.
    pub fn assemble(
        &self,
        files: impl IntoIterator<Item: AsRef<Path>>,
        k: Option<usize>,
    ) -> Result<Assembly> {
        let files = paths(files);
        let kmers = Kmers::new(k.unwrap_or(LONGEST));
        kmers.check(&files)?;
        check_k(kmers.shape)?;
        let Assembled { network, contig_coverages, cutoff, coverage } =
            self.graph_job(|job| graph::assemble(&Stretches::read(&files, false, job)?, k, job))?;
        if network.walks.is_empty() {
            self.observer().warn("there are no contigs");
        }
        let graph = Graph { network, stretches: Stretches::default(), genomes: Vec::new() };
        Ok(Assembly { graph, contig_coverages, coverage, cutoff })
    }

    fn graph_job<T: Send>(&self, work: impl FnOnce(Job) -> Result<T> + Send) -> Result<T> {
        let folder = &self.spare_folder();
        tempfile::tempfile_in(folder).map_err(Error::io(folder))?;
        // Under too low a cap the job still starts, to find out whether it needs more than the least.
        let (cap, observer) = (self.memory.map(|cap| cap.max(LEAST_MEMORY)), self.observer());
        let result = self.run(|cpu| work(Job { cap, held: 0, folder, cpu, observer }))?;
        if cap == self.memory {
            Ok(result)
        } else {
            Err(Error::Memory { least: LEAST_MEMORY as u64 })
        }
    }
}

fn open_table(path: &Path, options: &GraphOptions, job: Job) -> Result<StoredKmers> {
    let table = StoredKmers::open(open_container(path)?, job.cpu)?;
    if options.has_paths {
        return Err(Error::input(path, None, "a table has no sequences to make paths of"));
    }
    if table.shape != options.kmers.shape {
        let described = super::kmers::describe(&table);
        return Err(Error::Request(format!("{described}, which is not what was asked for")));
    }
    // A k-mer in the wrong shard would break the joins.
    table.named(table.file.verify_checksums()).map(|()| table)
}
