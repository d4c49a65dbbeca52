//! Where genomes and records came from, to say where two of one name are.

use super::Draft;
use crate::input::{genome_name, name_of};
use crate::{Error, Result};
use rayon::prelude::*;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(super) struct Origins {
    /// Each file, after its first record.
    files: Vec<(usize, PathBuf)>,
    /// The line of each record's header; 0 for one that came from an index.
    pub lines: Vec<u64>,
}

impl Origins {
    pub fn start_file(&mut self, path: &Path) {
        self.files.push((self.lines.len(), path.into()));
    }

    pub fn path(&self, record: usize) -> &Path {
        &self.files[self.files.partition_point(|&(first, _)| first <= record) - 1].1
    }

    fn line(&self, record: usize) -> Option<u64> {
        Some(self.lines[record]).filter(|&line| line > 0)
    }

    /// Looks for the first repeated name among the records from `first`, in one genome or in any.
    pub fn check_names(&self, draft: &Draft, first: usize, in_one_genome: bool) -> Result<()> {
        if draft.is_dropped() {
            return Ok(());
        }
        let name = |record: usize| name_of(draft.header(record));
        let key =
            |record: usize| (in_one_genome.then(|| draft.records[record].genome), name(record));
        let mut by_name: Vec<usize> = (first..self.lines.len()).collect();
        by_name.par_sort_unstable_by_key(|&record| (key(record), record));
        let repeats = by_name.windows(2).filter(|pair| key(pair[0]) == key(pair[1]));
        let Some(&[earlier, later]) = repeats.min_by_key(|pair| pair[1]) else { return Ok(()) };
        let (name, file) = (String::from_utf8_lossy(name(later)), self.path(earlier).display());
        let line = self.line(earlier).map_or(String::new(), |line| format!(", line {line}"));
        let problem = format!("two records are named {name}: this one and the one in {file}{line}");
        Err(Error::input(self.path(later), self.line(later), problem))
    }
}

/// Refuses, before any file is read, what their names alone rule out.
pub(crate) fn check_files(paths: &[PathBuf], names_genomes: bool) -> Result<()> {
    let mut first_with_name = HashMap::new();
    for path in paths {
        if path != Path::new("-") {
            path.metadata().map_err(Error::io(path))?;
        }
        let name = genome_name(path);
        if let Some(first) = first_with_name.insert(name.clone(), path).filter(|_| names_genomes) {
            return Err(repeated_genome(&name, first, path));
        }
    }
    Ok(())
}

pub(super) fn repeated_genome(name: &str, earlier: &Path, later: &Path) -> Error {
    let problem = format!("two genomes are named {name}: this one and {}", earlier.display());
    Error::input(later, None, problem)
}
