//! The files of an index, which get their names together.

use crate::store::{Spool, Stream, Target};
use crate::{Error, Result, StagedFile};
use std::path::{Path, PathBuf};

pub(crate) struct Files<'a> {
    prefix: &'a Path,
    spare_folder: &'a Path,
    staged: Vec<StagedFile>,
}

impl<'a> Files<'a> {
    /// Fails now if no file can be made beside `prefix`.
    pub fn new(prefix: &'a Path, spare_folder: &'a Path) -> Result<Self> {
        let files = Self { prefix, spare_folder, staged: Vec::new() };
        match StagedFile::create_with(&files.path(".partial"), spare_folder) {
            Err(Error::Io { source, .. }) => Err(Error::io(prefix)(source)),
            probe => probe.map(|_| files),
        }
    }

    fn path(&self, suffix: &str) -> PathBuf {
        let mut path = self.prefix.as_os_str().to_owned();
        path.push(suffix);
        path.into()
    }

    /// Starts a file of `size` bytes.
    pub fn create(&mut self, suffix: &str, size: usize) -> Result<Target> {
        let staged = StagedFile::create_with(&self.path(suffix), self.spare_folder)?;
        let target = Target::file(&staged, size);
        self.staged.push(staged);
        target
    }

    /// Writes a whole file, from its start to its end.
    pub fn write(
        &mut self,
        suffix: &str,
        writer: impl FnOnce(&mut Stream) -> Result<()>,
    ) -> Result<()> {
        let target = self.create(suffix, 0)?;
        Spool::with(Spool::STREAM_MEMORY, |spool| {
            let mut stream = spool.stream(&target, 0);
            writer(&mut stream)?;
            stream.finish().map(drop)
        })
    }

    pub fn commit(self) -> Result<()> {
        StagedFile::commit_all(self.staged)
    }
}
