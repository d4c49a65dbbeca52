//! One record of an index.

use super::{Index, with_searcher};
use crate::input::name_of;
use crate::{Error, Result};
use std::ops::Range;

/// A record of an [`Index`]. Names and headers are bytes, in whatever encoding the input had.
#[derive(Debug, Clone)]
pub struct Record<'a> {
    index: &'a Index,
    header: &'a [u8],
    genome: &'a str,
    letters: Range<usize>,
}

impl<'a> Record<'a> {
    pub(super) fn new(index: &'a Index, number: usize) -> Self {
        let catalog = index.catalog();
        let genome = catalog.genome_name(catalog.genome_of(number));
        Self { index, header: catalog.header(number), genome, letters: catalog.letters_of(number) }
    }

    /// The first word of the header.
    pub fn name(&self) -> &'a [u8] {
        name_of(self.header)
    }

    /// The header line, without its `>` or `@`.
    pub fn header(&self) -> &'a [u8] {
        self.header
    }

    /// The name of the record's genome.
    pub fn genome(&self) -> &'a str {
        self.genome
    }

    /// The number of letters, N and the like included.
    pub fn len(&self) -> u64 {
        self.letters.len() as u64
    }

    /// Whether the record has no letters.
    pub fn is_empty(&self) -> bool {
        self.letters.is_empty()
    }

    /// The letters in `range`, which counts from 0, as they were in the input.
    pub fn extract(&self, range: Range<u64>) -> Result<Vec<u8>> {
        if range.start > range.end || range.end > self.len() {
            let (name, len) = (String::from_utf8_lossy(self.name()), self.len());
            return Err(Error::Request(format!(
                "{range:?} is outside {name}, which has {len} bases"
            )));
        }
        let first = self.letters.start;
        let letters = first + range.start as usize..first + range.end as usize;
        self.index.named(with_searcher!(self.index, |searcher| searcher.extract(letters)))
    }
}
