//! Making tables of k-mers.

use super::builder::paths;
use super::{Builder, KmerTable, open_container};
use crate::catalog::check_files;
use crate::kmer::{self, Input, Job, LONGEST, Shape, StoredKmers};
use crate::{Combination, Error, Result, StagedFile};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

const NO_KMERS: &str = "no k-mer is kept, so the table is empty";

/// Which k-mers to count and to keep.
#[derive(Debug, Clone)]
#[must_use]
pub struct Kmers {
    pub(super) shape: Shape,
    pub(super) counts: RangeInclusive<u64>,
}

impl Kmers {
    /// All those of length `k`, from 1 to 255. Each is the lesser of itself and its reverse complement.
    pub fn new(k: usize) -> Self {
        Self { shape: Shape { k, is_canonical: true }, counts: 1..=u64::MAX }
    }

    /// Keeps k-mers as they are read.
    pub fn forward_only(mut self, is_forward_only: bool) -> Self {
        self.shape.is_canonical = !is_forward_only;
        self
    }

    /// Keeps only the k-mers with such counts.
    pub fn counts(self, counts: RangeInclusive<u64>) -> Self {
        Self { counts, ..self }
    }

    /// Refuses what can be refused before `files` are read.
    pub(super) fn check(&self, files: &[PathBuf]) -> Result<()> {
        if !(1..=LONGEST).contains(&self.shape.k) {
            return Err(Error::Request(format!("k must be from 1 to {LONGEST}")));
        }
        check_files(files, false)
    }
}

impl Builder {
    /// Counts the k-mers of `files` into the [table](crate::KmerTable) `output`. Without a
    /// [`memory`](Self::memory) cap, it takes up to half of what the machine or its cgroup allows.
    ///
    /// ```
    /// use rotifer::{Builder, KmerTable, Kmers};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("lambda.kmers");
    /// Builder::new().count_kmers(["data/lambda.fa"], &Kmers::new(6), &path)?;
    /// assert_eq!(KmerTable::open(&path)?.counts("GAATTC")?, [Some(5)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn count_kmers(
        &self,
        files: impl IntoIterator<Item: AsRef<Path>>,
        kmers: &Kmers,
        output: impl AsRef<Path>,
    ) -> Result<()> {
        let (files, Kmers { shape, counts }) = (paths(files), kmers);
        kmers.check(&files)?;
        self.write_table(output.as_ref(), &|cpu, staged| {
            let (folder, observer) =
                (self.tmp_dir.as_deref().unwrap_or(staged.folder()), self.observer());
            kmer::count(
                Input::Files(&files),
                Job { shape: *shape, counts, cap: self.memory, folder, cpu, observer },
                staged,
            )
        })
    }

    /// Counts the k-mers of `files` into a table that is not kept. It waits in a temporary file.
    pub fn build_kmers(
        &self,
        files: impl IntoIterator<Item: AsRef<Path>>,
        kmers: &Kmers,
    ) -> Result<KmerTable> {
        let (files, Kmers { shape, counts }) = (paths(files), kmers);
        kmers.check(&files)?;
        let (folder, observer) = (&self.spare_folder(), self.observer());
        let job = |cpu| Job { shape: *shape, counts, cap: self.memory, folder, cpu, observer };
        self.run(|cpu| kmer::count_unnamed(Input::Files(&files), job(cpu))).map(KmerTable)
    }

    /// Makes one table of several that have the same k and strands, and keeps the k-mers whose new
    /// counts are in `counts`. The union of tables is the file that counting all their input would
    /// give. `output` may be one of them.
    pub fn combine_kmers(
        &self,
        tables: impl IntoIterator<Item: AsRef<Path>>,
        combination: Combination,
        counts: RangeInclusive<u64>,
        output: impl AsRef<Path>,
    ) -> Result<()> {
        let paths = paths(tables);
        self.write_table(output.as_ref(), &|cpu, staged| {
            let tables = paths.iter().map(|path| StoredKmers::open(open_container(path)?, cpu));
            let tables = tables.collect::<Result<Vec<_>>>()?;
            let first =
                tables.first().ok_or_else(|| Error::Request("there are no tables".into()))?;
            if let Some(other) = tables.iter().find(|other| other.shape != first.shape) {
                let (first, other) = (describe(first), describe(other));
                return Err(Error::Request(format!(
                    "{first}, but {other}: they cannot be combined"
                )));
            }
            kmer::combine(&tables, combination, &counts, self.memory, staged, self.observer())
        })
    }

    /// `write` returns the number of k-mers.
    fn write_table(
        &self,
        output: &Path,
        write: &(dyn Fn(crate::cpu::Cpu, &StagedFile) -> Result<u64> + Sync),
    ) -> Result<()> {
        let staged = StagedFile::create_with(output, &self.spare_folder())?;
        if self.run(|cpu| write(cpu, &staged))? == 0 {
            self.observer().warn(NO_KMERS);
        }
        staged.commit()
    }
}

pub(super) fn describe(table: &StoredKmers) -> String {
    let strands = if table.shape.is_canonical { "both strands" } else { "the forward strand only" };
    format!("{} has k = {} on {strands}", table.file.path().display(), table.shape.k)
}
