//! Reading genomes into a catalog, with the checks that a reference must pass.

use super::Draft;
use crate::cpu::{Cpu, dispatch};
use crate::event::Observer;
use crate::input::{Reader, Role, Source, genome_name, name_of};
use crate::sort::MOST_SUFFIXES;
use crate::{Error, Result};
use rayon::prelude::*;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

const LETTERS_AT_ONCE: usize = 128 << 10;
const LETTERS_A_REPORT: usize = 8 << 20;

/// What the input is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Here names must tell genomes and records apart.
    Index { strands: usize, keeps_case: bool },
    /// The aligners have no genomes, and accept two records of one name.
    Export,
}

pub(crate) struct Collector<'a> {
    draft: Draft,
    purpose: Purpose,
    /// The file of each genome, and the header line of each record.
    paths: Vec<PathBuf>,
    lines: Vec<u64>,
    cpu: Cpu,
    /// The bytes that the draft may take.
    memory: usize,
    observer: Observer<'a>,
    next_report: usize,
}

impl<'a> Collector<'a> {
    pub fn new(
        purpose: Purpose,
        memory: Option<usize>,
        cpu: Cpu,
        observer: Observer<'a>,
    ) -> Result<Self> {
        let draft = match purpose {
            Purpose::Index { strands, keeps_case } => Draft::new(strands, keeps_case)?,
            Purpose::Export => Draft::new(1, true)?,
        };
        let (paths, lines, memory) = (Vec::new(), Vec::new(), memory.unwrap_or(usize::MAX));
        Ok(Self { draft, purpose, paths, lines, cpu, memory, observer, next_report: 0 })
    }

    /// Adds each file as a genome. What their names alone rule out is refused before any is read.
    pub fn add_files(&mut self, paths: &[PathBuf]) -> Result<()> {
        let mut first_with_name = HashMap::new();
        for path in paths {
            if path != Path::new("-") {
                path.metadata().map_err(Error::io(path))?;
            }
            let name = genome_name(path);
            if let Some(first) = first_with_name.insert(name.clone(), path)
                && self.purpose != Purpose::Export
            {
                let first = first.display();
                let problem = format!("two genomes are named {name}: this one and {first}");
                return Err(Error::input(path, None, problem));
            }
        }
        paths.iter().try_for_each(|path| self.add(&genome_name(path), Source::open(path)?))
    }

    pub fn add(&mut self, genome: &str, source: Source) -> Result<()> {
        let mut reader = Reader::new(source, Role::Reference, self.cpu)?;
        let (first_record, bases_before) = (self.draft.records.len(), self.draft.totals.bases);
        let (mut letters, mut records, mut has_unnamed) = (Vec::new(), 0, false);
        self.paths.push(reader.path().into());
        self.draft.start_genome(genome);
        while reader.next_record()? {
            records += 1;
            if !name_of(reader.header()).is_empty() {
                self.draft.start_record(reader.header());
            } else {
                let name = format!("unnamed_{records}");
                self.draft.start_record(name.as_bytes());
                if !std::mem::replace(&mut has_unnamed, true) {
                    reader.warn(&format!("records with no name are named by number, as in {name}"));
                }
            }
            if !self.draft.is_dropped() {
                self.lines.push(reader.header_line());
            }
            let mut has_ended = false;
            while !has_ended {
                letters.clear();
                has_ended = reader.read_letters(&mut letters, LETTERS_AT_ONCE)?;
                self.push(&letters, reader.path())?;
            }
        }
        reader.take_warnings().iter().for_each(|warning| self.observer.warn(warning));
        if self.draft.totals.bases == bases_before {
            let found = if records == 0 { "this file is empty" } else { "it has no A, C, G or T" };
            let problem = format!("{found}; a reference of DNA as FASTA or FASTQ is expected");
            return Err(Error::input(reader.path(), None, problem));
        }
        match self.purpose {
            Purpose::Index { .. } => self.check_names(first_record),
            Purpose::Export => Ok(()),
        }
    }

    fn push(&mut self, letters: &[u8], path: &Path) -> Result<()> {
        let draft = &mut self.draft;
        dispatch!(self.cpu, |cpu| draft.push(cpu, letters))?;
        if draft.text_len() > MOST_SUFFIXES {
            let problem = "the input passes the limit of 2^38 bases, counting each indexed strand";
            return Err(Error::input(path, None, problem));
        }
        // The bases are copied when their array grows, so they count twice.
        if draft.is_dropped() || draft.list_memory() + draft.totals.bases / 2 > self.memory {
            draft.drop_contents()?;
        }
        if draft.totals.letters >= self.next_report {
            self.observer.progress("reading", draft.totals.letters, None);
            self.next_report = draft.totals.letters + LETTERS_A_REPORT;
        }
        Ok(())
    }

    /// Looks for the first repeated name among the records from `first`.
    fn check_names(&self, first: usize) -> Result<()> {
        if self.draft.is_dropped() {
            return Ok(());
        }
        let name = |record: usize| name_of(self.draft.header(record));
        let mut by_name: Vec<usize> = (first..self.lines.len()).collect();
        by_name.par_sort_unstable_by_key(|&record| (name(record), record));
        let repeats = by_name.windows(2).filter(|pair| name(pair[0]) == name(pair[1]));
        let Some(&[earlier, later]) = repeats.min_by_key(|pair| pair[1]) else { return Ok(()) };
        let path = |record: usize| &self.paths[self.draft.records[record].genome];
        let (name, file, line) =
            (String::from_utf8_lossy(name(later)), path(earlier).display(), self.lines[earlier]);
        let problem =
            format!("two records are named {name}: this one and the one in {file}, line {line}");
        Err(Error::input(path(later), Some(self.lines[later]), problem))
    }

    pub fn finish(mut self) -> Result<Draft> {
        if self.draft.totals.bases == 0 {
            return Err(Error::Request("there are no files to index".into()));
        }
        if self.purpose == Purpose::Export
            && let Err(repeat) = self.check_names(0)
        {
            self.observer.warn(&repeat.to_string());
        }
        self.draft.close();
        Ok(self.draft)
    }
}
