//! The public face of the indexes, the tables and the graphs.

mod align;
pub mod bench;
mod builder;
mod composition;
mod cursor;
mod graph;
mod job;
mod kmers;
mod mems;
mod pangenome;
mod query;
mod record;
mod table;

pub use align::{Aligner, Alignment, Distance};
pub use builder::Builder;
pub use cursor::Cursor;
pub use graph::{Assembly, Graph, GraphOptions, Oriented, PathSource};
pub use kmers::Kmers;
pub use mems::{Mem, MemSearch};
pub use query::{Hit, Search, Strand};
pub use record::Record;
pub use table::{KmerBatch, KmerInfo, KmerTable};

use crate::catalog::{Catalog, StoredCatalog};
use crate::cpu::Cpu;
use crate::event::Observer;
use crate::fm::{Fm, Parameters, StoredFm};
use crate::input::Source;
use crate::kmer::StoredKmers;
use crate::pangenome::Job;
use crate::runs::{Shape, StoredRuns};
use crate::search::{Reads, Searcher};
use crate::store::{Container, Kind, Pages, is_container};
use crate::{Error, Event, Fault, Result};
use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;

/// An index of one genome or more. Any number of threads may query it at once.
///
/// Patterns are letters in either case. They match both strands, and a letter other than A, C, G, T
/// or U matches nothing. Queries fail only if they run into damage in the file.
///
/// ```
/// use rotifer::{Builder, Strand};
///
/// let index = Builder::new().build(["data/lambda.fa"])?;
/// assert_eq!(index.count_many(["GGGCGGCGACCT", "GAATTC", "ACGTN"])?, [1, 10, 0]);
/// let hit = index.locate("AGGTCGCCGCCC")?[0];
/// assert_eq!((hit.start, hit.end, hit.strand), (0, 12, Strand::Reverse));
/// assert_eq!(index.record(hit.record).extract(hit.start..hit.end)?, b"GGGCGGCGACCT");
/// # Ok::<(), rotifer::Error>(())
/// ```
pub struct Index {
    file: Container,
    catalog: StoredCatalog,
    encoding: Encoding,
    cpu: Cpu,
}

enum Encoding {
    Fm(StoredFm),
    Runs(StoredRuns),
}

/// `with_searcher!(index, |searcher| work)` compiles `work` for each encoding, and runs the index's.
macro_rules! with_searcher {
    ($index:expr, |$searcher:pat_param| $work:expr) => {{
        let index: &$crate::Index = $index;
        match &index.encoding {
            $crate::api::Encoding::Fm(fm) => {
                let $searcher = index.searcher(fm.of(&index.file));
                $work
            }
            $crate::api::Encoding::Runs(runs) => {
                let $searcher = index.searcher(runs.of(&index.file, index.cpu));
                $work
            }
        }
    }};
}
use with_searcher;

/// Whether `path` is a file that can be mapped as an index, or was meant to be.
fn starts_as_index(path: &Path) -> bool {
    let mut magic = Vec::new();
    path != Path::new("-")
        && path.is_file()
        && File::open(path).and_then(|file| file.take(8).read_to_end(&mut magic)).is_ok()
        && is_container(&magic)
}

fn open_container(path: &Path) -> Result<Container> {
    if starts_as_index(path) { Container::map(path) } else { read_container(Source::open(path)?) }
}

fn read_container(mut source: Source) -> Result<Container> {
    if source.buffered().is_empty() {
        return Err(Fault::Truncated.of(source.path()));
    }
    if !is_container(source.buffered()) {
        return Err(Fault::Foreign.of(source.path()));
    }
    let (mut bytes, mut len) = (Pages::zeroed(0)?, 0);
    while let block @ [_, ..] = source.fill()? {
        let count = block.len();
        bytes.reserve(len + count)?;
        bytes[len..len + count].copy_from_slice(block);
        source.consume(count);
        len += count;
    }
    bytes.truncate(len);
    Container::in_memory(source.path(), bytes)
}

/// Either kind of stored file, for the command line. It may change in any release.
#[doc(hidden)]
pub enum Stored {
    Index(Box<Index>),
    Kmers(KmerTable),
}

impl Stored {
    /// Reads a pipe only once.
    pub fn open(path: &Path) -> Result<Self> {
        let file = open_container(path)?;
        Ok(match file.holds(Kind::KmerTable) {
            true => Self::Kmers(KmerTable(StoredKmers::open(file, Cpu::choose()?)?)),
            false => Self::Index(Index::new(file)?.into()),
        })
    }
}

/// Adds up, for each query, what `search` shows its visitor.
fn gather<Q, T, All: Default>(
    queries: impl IntoIterator<Item = Q>,
    add: impl Fn(&mut All, T),
    search: impl FnOnce(
        &mut dyn Iterator<Item = Q>,
        &mut dyn FnMut(usize, T) -> ControlFlow<()>,
    ) -> Result<()>,
) -> Result<Vec<All>> {
    let (mut results, mut count) = (Vec::new(), 0);
    search(&mut queries.into_iter().inspect(|_| count += 1), &mut |query, item| {
        results.resize_with(query + 1, All::default);
        add(&mut results[query], item);
        ControlFlow::Continue(())
    })?;
    results.resize_with(count, All::default);
    Ok(results)
}

/// What an index holds.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The kind of index: `fm-index` or `run-length`.
    pub kind: &'static str,
    /// The version of the file's format.
    pub format_version: u32,
    /// The number of genomes.
    pub genomes: usize,
    /// The number of records.
    pub records: usize,
    /// The length of all records.
    pub bases: u64,
    /// How many of those are A, C, G, T or U, and so can match.
    pub indexed_bases: u64,
    /// The strands that are stored: 2, or 1 in a small index.
    pub strands: usize,
    /// One row in this many has its position stored; in a run-length index, at most one.
    pub sample_rate: usize,
    /// The runs of one symbol in the transform.
    pub runs: u64,
    /// The size of the file.
    pub bytes: u64,
    /// The name and the size of each section of the file.
    pub parts: Vec<(String, u64)>,
}

impl Index {
    /// Maps an index file, in constant time. Only its header and sizes are checked: see
    /// [`verify`](Self::verify). A pipe, a compressed index or `-` is read into memory instead.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(open_container(path.as_ref())?)
    }

    fn new(file: Container) -> Result<Self> {
        let cpu = Cpu::choose()?;
        let open = || {
            let (encoding, rows, breaks, needs_bases) = if file.holds(Kind::FmIndex) {
                let fm = StoredFm::open(&file)?;
                let Parameters { rows, breaks, checkpoint_spacing, .. } = fm.of(&file).parameters;
                (Encoding::Fm(fm), rows, breaks, checkpoint_spacing == 0)
            } else if file.holds(Kind::RunIndex) {
                let runs = StoredRuns::open(&file)?;
                let Shape { rows, breaks, .. } = runs.of(&file, cpu).transform.shape;
                (Encoding::Runs(runs), rows, breaks, false)
            } else {
                return Err(Fault::WrongKind);
            };
            let stored_catalog = StoredCatalog::open(&file)?;
            let catalog = stored_catalog.of(&file);
            let do_agree = rows == catalog.text_len()
                && breaks == catalog.totals.strands * catalog.stretch_count()
                && catalog.bases.is_some() == needs_bases;
            Fault::unless(do_agree, "its transform and its records differ in size")?;
            Ok((stored_catalog, encoding))
        };
        let (catalog, encoding) = open().map_err(|fault| fault.of(file.path()))?;
        Ok(Self { file, catalog, encoding, cpu })
    }

    #[inline]
    fn catalog(&self) -> Catalog<'_> {
        self.catalog.of(&self.file)
    }

    #[inline]
    fn searcher<B>(&self, bwt: B) -> Searcher<'_, B> {
        Searcher { bwt, catalog: self.catalog(), cpu: self.cpu }
    }

    fn named<T>(&self, result: Result<T, Fault>) -> Result<T> {
        result.map_err(|fault| fault.of(self.file.path()))
    }

    fn require_both_strands(&self) -> Result<()> {
        if self.catalog().totals.strands == 2 {
            return Ok(());
        }
        let path = self.file.path().display();
        Err(Error::Request(format!("{path}: this needs both strands; rebuild without --small")))
    }

    /// Gives `search` each batch with the number of its first read, until it breaks.
    fn each_batch(
        &self,
        batches: &mut dyn Iterator<Item = Reads>,
        mut search: impl FnMut(&Reads, usize) -> Result<ControlFlow<()>, Fault>,
    ) -> Result<()> {
        let mut first = 0;
        for reads in batches {
            if self.named(search(&reads, first))?.is_break() {
                break;
            }
            first += reads.len();
        }
        Ok(())
    }

    /// The names of the genomes, in the order of the input.
    pub fn genomes(&self) -> impl ExactSizeIterator<Item = &str> {
        let catalog = self.catalog();
        (0..catalog.genome_count()).map(move |genome| catalog.genome_name(genome))
    }

    /// The records of all genomes, in the order of the input.
    pub fn records(&self) -> impl ExactSizeIterator<Item = Record<'_>> {
        (0..self.catalog().record_count()).map(|number| self.record(number))
    }

    /// The record with this number in [`records`](Self::records), such as that of a [`Hit`].
    ///
    /// # Panics
    ///
    /// If there is no such record.
    pub fn record(&self, number: usize) -> Record<'_> {
        Record::new(self, number)
    }

    /// The index's totals and sizes.
    pub fn info(&self) -> Info {
        let (kind, sample_rate, runs) = match &self.encoding {
            Encoding::Fm(fm) => {
                let parameters = fm.of(&self.file).parameters;
                ("fm-index", parameters.sample_rate, parameters.runs)
            }
            Encoding::Runs(runs) => {
                let runs = runs.of(&self.file, self.cpu);
                ("run-length", runs.samples.rates.cell, runs.transform.shape.runs)
            }
        };
        let catalog = self.catalog();
        Info {
            kind,
            format_version: self.file.version(),
            genomes: catalog.genome_count(),
            records: catalog.record_count(),
            bases: catalog.totals.letters as u64,
            indexed_bases: catalog.totals.bases as u64,
            strands: catalog.totals.strands,
            sample_rate,
            runs: runs as u64,
            bytes: self.file.bytes().len() as u64,
            parts: self.file.sections().map(|(name, size)| (name, size as u64)).collect(),
        }
    }

    /// Checks every checksum and invariant, on the current rayon pool. It walks through the whole
    /// text. For a run-length index, it needs about the index's size in memory and in temporary files.
    pub fn verify(&self) -> Result<()> {
        self.verify_with(|_| ())
    }

    /// The same as [`verify`](Self::verify), and calls `callback` with its progress.
    pub fn verify_with(&self, callback: impl Fn(Event) + Sync) -> Result<()> {
        let (cpu, observer) = (self.cpu, Observer(&callback));
        match &self.encoding {
            Encoding::Fm(fm) => self.verify_fm(fm.of(&self.file), observer),
            Encoding::Runs(runs) => {
                let job = Job { cpu, observer, folder: &std::env::temp_dir(), cap: None, held: 0 };
                crate::pangenome::verify(&self.file, &self.catalog(), runs.of(&self.file, cpu), job)
            }
        }
    }

    fn verify_fm(&self, fm: Fm, observer: Observer) -> Result<()> {
        let searcher = self.searcher(fm);
        self.named(self.file.verify_checksums())?;
        self.named(searcher.catalog.verify())?;
        self.named(searcher.bwt.verify_blocks(self.cpu))?;
        let has_right_seeds = searcher.bwt.has_right_seeds(self.cpu)?;
        self.named(Fault::unless(
            has_right_seeds,
            "its table of k-mers does not match its transform",
        ))?;
        let do_walks_agree = searcher.walks_agree(observer);
        self.named(Fault::unless(do_walks_agree, "its transform, samples and bases disagree"))
    }
}

impl std::fmt::Debug for Index {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Index").field("path", &self.file.path()).finish_non_exhaustive()
    }
}
