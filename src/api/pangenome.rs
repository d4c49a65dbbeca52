//! From sequence files and other indexes to a run-length index.

use super::builder::{BASE_MEMORY, paths};
use super::{Builder, Encoding, Index, starts_as_index};
use crate::pangenome::{Job, Pangenome, Settings};
use crate::{Error, Result, StagedFile};
use std::path::Path;

impl Builder {
    /// Writes the run-length index of `files`, whose size follows what is new in them, not their
    /// length. [`sample`](Self::sample) does not apply.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("phages.rot");
    /// rotifer::Builder::new().pangenome(["data/lambda.fa"], &path)?;
    /// assert_eq!(rotifer::Index::open(&path)?.info().kind, "run-length");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn pangenome(
        &self,
        files: impl IntoIterator<Item: AsRef<Path>>,
        output: impl AsRef<Path>,
    ) -> Result<()> {
        let files = paths(files);
        self.grow(if self.is_small { 1 } else { 2 }, output.as_ref(), |growing| {
            growing.add_files(&files)
        })
    }

    /// Adds run-length indexes and sequence files to the run-length index `first`. It writes the
    /// file that [`pangenome`](Self::pangenome) would, given all their genomes in this order, and is
    /// small if `first` is. The time follows the length of `others`. `output` may be one of the indexes.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let (path, toy) = (folder.path().join("phages.rot"), folder.path().join("toy.fa"));
    /// # std::fs::write(&toy, ">a\nGATTACA\n")?;
    /// let builder = rotifer::Builder::new();
    /// builder.pangenome(["data/lambda.fa"], &path)?;
    /// builder.merge(&path, [&toy], &path)?;
    /// assert!(rotifer::Index::open(&path)?.genomes().eq(["lambda", "toy"]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn merge(
        &self,
        first: impl AsRef<Path>,
        others: impl IntoIterator<Item: AsRef<Path>>,
        output: impl AsRef<Path>,
    ) -> Result<()> {
        let (first, others) = (Index::open(first)?, paths(others));
        let strands = first.catalog().totals.strands;
        first.check_mergeable(strands)?;
        let inputs: Vec<_> =
            others.chunk_by(|a, b| !starts_as_index(a) && !starts_as_index(b)).collect();
        for files in &inputs {
            match starts_as_index(&files[0]) {
                true => Index::open(&files[0])?.check_mergeable(strands)?,
                false => crate::catalog::check_files(files, !self.is_pansn)?,
            }
        }
        self.grow(strands, output.as_ref(), |growing| {
            first.add_to(growing)?;
            inputs.into_iter().try_for_each(|files| match starts_as_index(&files[0]) {
                true => Index::open(&files[0])?.add_to(growing),
                false => growing.add_files(files),
            })
        })
    }

    fn grow(
        &self,
        strands: usize,
        output: &Path,
        add: impl FnOnce(&mut Pangenome) -> Result<()> + Send,
    ) -> Result<()> {
        let staged = StagedFile::create_with(output, &self.spare_folder())?;
        let folder = self.tmp_dir.as_deref().unwrap_or(staged.folder());
        tempfile::tempfile_in(folder).map_err(Error::io(folder))?;
        let settings =
            Settings { strands, keeps_case: !self.is_uppercase, is_pansn: self.is_pansn };
        self.run(|cpu| {
            let job =
                Job { cpu, observer: self.observer(), folder, cap: self.memory, held: BASE_MEMORY };
            let mut growing = Pangenome::new(settings, job)?;
            add(&mut growing)?;
            growing.write(&staged)
        })?;
        staged.commit()
    }
}

impl Index {
    fn check_mergeable(&self, strands: usize) -> Result<()> {
        let problem = match self.encoding {
            Encoding::Fm(_) => {
                "an FM-index is the wrong kind to merge; build it with `rotifer pangenome`"
            }
            _ if self.catalog().totals.strands == strands => return Ok(()),
            _ => "small and full indexes cannot be merged; build all with --small, or none",
        };
        Err(Error::input(self.file.path(), None, problem))
    }

    fn add_to(self, growing: &mut Pangenome) -> Result<()> {
        match &self.encoding {
            Encoding::Runs(runs) if growing.strands() == self.catalog().totals.strands => {
                growing.add_index(&self.file, &self.catalog(), runs.of(&self.file, self.cpu))
            }
            _ => self.check_mergeable(growing.strands()),
        }
    }
}
