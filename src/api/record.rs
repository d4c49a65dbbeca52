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
        self.index.spell(&[self.letters_in(range)?])
    }

    fn letters_in(&self, range: Range<u64>) -> Result<Range<usize>> {
        if range.start > range.end || range.end > self.len() {
            let (name, len) = (String::from_utf8_lossy(self.name()), self.len());
            return Err(Error::Request(format!(
                "{range:?} is outside {name}, which has {len} bases"
            )));
        }
        let first = self.letters.start;
        Ok(first + range.start as usize..first + range.end as usize)
    }
}

impl Index {
    /// [`Record::extract`] for each record's number and range, end to end. For short ranges of an
    /// index that is small or run-length, this is many times faster than one call for each.
    ///
    /// # Panics
    ///
    /// If there is no such record.
    pub fn extract_many(
        &self,
        parts: impl IntoIterator<Item = (usize, Range<u64>)>,
    ) -> Result<Vec<u8>> {
        let ranges = parts.into_iter().map(|(record, range)| self.record(record).letters_in(range));
        self.spell(&ranges.collect::<Result<Vec<_>>>()?)
    }

    fn spell(&self, ranges: &[Range<usize>]) -> Result<Vec<u8>> {
        self.named(with_searcher!(self, |searcher| searcher.extract(ranges)))
    }
}
