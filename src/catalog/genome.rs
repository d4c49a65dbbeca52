//! The records of one file, with the checks that a reference must pass.

use super::Draft;
use crate::cpu::{Cpu, dispatch};
use crate::input::{Reader, Role, Source, name_of};
use crate::{Error, Result};
use std::path::Path;

const LETTERS_AT_ONCE: usize = 128 << 10;

pub(super) struct GenomeReader {
    reader: Reader,
    cpu: Cpu,
    letters: Vec<u8>,
    records: usize,
    has_unnamed: bool,
    has_bases: bool,
}

impl GenomeReader {
    pub fn new(source: Source, cpu: Cpu) -> Result<Self> {
        let reader = Reader::new(source, Role::Reference, cpu)?;
        Ok(Self {
            reader,
            cpu,
            letters: Vec::new(),
            records: 0,
            has_unnamed: false,
            has_bases: false,
        })
    }

    pub fn path(&self) -> &Path {
        self.reader.path()
    }

    /// Adds the next record to `draft`, and returns the line of its header. `watch` sees the draft
    /// each time that it has grown.
    pub fn read_record(
        &mut self,
        draft: &mut Draft,
        mut watch: impl FnMut(&mut Draft) -> Result<()>,
    ) -> Result<Option<u64>> {
        if !self.reader.next_record()? {
            return Ok(None);
        }
        self.records += 1;
        if !name_of(self.reader.header()).is_empty() {
            draft.start_record(self.reader.header());
        } else {
            let name = format!("unnamed_{}", self.records);
            draft.start_record(name.as_bytes());
            if !std::mem::replace(&mut self.has_unnamed, true) {
                self.reader
                    .warn(&format!("records with no name are named by number, as in {name}"));
            }
        }
        let (bases_before, mut has_ended) = (draft.totals.bases, false);
        while !has_ended {
            self.letters.clear();
            has_ended = self.reader.read_letters(&mut self.letters, LETTERS_AT_ONCE)?;
            dispatch!(self.cpu, |cpu| draft.push(cpu, &self.letters))?;
            watch(draft)?;
        }
        self.has_bases |= draft.totals.bases > bases_before;
        Ok(Some(self.reader.header_line()))
    }

    /// Ends the file, and returns what was odd about it.
    pub fn finish(&mut self) -> Result<Vec<String>> {
        if !self.has_bases {
            let found =
                if self.records == 0 { "this file is empty" } else { "it has no A, C, G or T" };
            let problem = format!("{found}; a reference of DNA as FASTA or FASTQ is expected");
            return Err(Error::input(self.path(), None, problem));
        }
        Ok(self.reader.take_warnings())
    }
}
