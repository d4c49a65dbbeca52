//! Reading genomes into a catalog that holds all their bases.

use super::Draft;
use super::genome::GenomeReader;
use super::origins::{Origins, check_files};
use crate::cpu::Cpu;
use crate::event::Observer;
use crate::input::{Source, genome_name};
use crate::sort::MOST_SUFFIXES;
use crate::{Error, Result};
use std::path::PathBuf;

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
    origins: Origins,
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
        let (origins, memory) = (Origins::default(), memory.unwrap_or(usize::MAX));
        Ok(Self { draft, purpose, origins, cpu, memory, observer, next_report: 0 })
    }

    /// Adds each file as a genome.
    pub fn add_files(&mut self, paths: &[PathBuf]) -> Result<()> {
        check_files(paths, self.purpose != Purpose::Export)?;
        paths.iter().try_for_each(|path| self.add(&genome_name(path), Source::open(path)?))
    }

    pub fn add(&mut self, genome: &str, source: Source) -> Result<()> {
        let mut reader = GenomeReader::new(source, self.cpu)?;
        let (path, first_record) = (reader.path().to_owned(), self.draft.records.len());
        self.origins.start_file(&path);
        self.draft.start_genome(genome);
        let mut watch = |draft: &mut Draft| {
            if draft.text_len() > MOST_SUFFIXES {
                let problem =
                    "the input passes the limit of 2^38 bases, counting each indexed strand";
                return Err(Error::input(&path, None, problem));
            }
            if draft.totals.letters >= self.next_report {
                self.observer.progress("reading", draft.totals.letters, None);
                self.next_report = draft.totals.letters + LETTERS_A_REPORT;
            }
            draft.keep_within(self.memory)
        };
        while let Some(line) = reader.read_record(&mut self.draft, &mut watch)? {
            if !self.draft.is_dropped() {
                self.origins.lines.push(line);
            }
        }
        reader.finish()?.iter().for_each(|warning| self.observer.warn(warning));
        match self.purpose {
            Purpose::Index { .. } => self.origins.check_names(&self.draft, first_record, true),
            Purpose::Export => Ok(()),
        }
    }

    pub fn finish(mut self) -> Result<Draft> {
        if self.draft.totals.bases == 0 {
            return Err(Error::Request("there are no files to index".into()));
        }
        if self.purpose == Purpose::Export
            && let Err(repeat) = self.origins.check_names(&self.draft, 0, false)
        {
            self.observer.warn(&repeat.to_string());
        }
        self.draft.close();
        Ok(self.draft)
    }
}
