//! A search that the caller steers, a base at a time.

use super::{Hit, Index, with_searcher};
use crate::cpu::dispatch;
use crate::dna::code;
use crate::search::{Bwt, Found, Searcher};
use crate::{Error, Result};

/// A pattern that grows at either end, with its occurrences on both strands.
///
/// ```
/// let index = rotifer::Builder::new().build(["data/lambda.fa"])?;
/// let site = index.cursor()?.append(b'A').append(b'T').prepend(b'A').append(b'T');
/// assert_eq!(site.prepend(b'G').append(b'C').count(), index.count("GAATTC")?);
/// # Ok::<(), rotifer::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Cursor<'a> {
    index: &'a Index,
    /// The first row of the pattern, and that of its reverse complement.
    first_rows: [usize; 2],
    rows: usize,
    len: usize,
}

impl Index {
    /// A cursor on the empty pattern. A small index has none, since it needs both strands.
    pub fn cursor(&self) -> Result<Cursor<'_>> {
        let catalog = self.catalog();
        if catalog.totals.strands < 2 {
            let path = self.file.path().display();
            return Err(Error::Request(format!(
                "{path}: this needs both strands; rebuild without --small"
            )));
        }
        Ok(Cursor { index: self, first_rows: [0; 2], rows: catalog.text_len(), len: 0 })
    }
}

impl Cursor<'_> {
    /// The cursor for `letter` followed by this pattern.
    pub fn prepend(self, letter: u8) -> Self {
        self.extend(0, code(letter))
    }

    /// The cursor for this pattern followed by `letter`.
    pub fn append(self, letter: u8) -> Self {
        self.extend(1, code(letter).map(|base| 3 - base))
    }

    /// Puts `base` before the pattern on `strand`. On the other strand that appends its complement,
    /// which narrows the rows there: they end with those that go on with later bases.
    fn extend(mut self, strand: usize, base: Option<u8>) -> Self {
        self.len += 1;
        let Some(base) = base else { return Self { rows: 0, ..self } };
        let start = self.first_rows[strand];
        let (end, mut other_end) = (start + self.rows, self.first_rows[1 - strand] + self.rows);
        with_searcher!(self.index, |Searcher { bwt, cpu, .. }| dispatch!(cpu, |_| for earlier in
            0..=base
        {
            self.first_rows[strand] = bwt.prepend(earlier, start);
            self.rows =
                bwt.prepend(earlier, end).saturating_sub(self.first_rows[strand]).min(other_end);
            other_end -= self.rows;
        }));
        self.first_rows[1 - strand] = other_end;
        self
    }

    /// The number of occurrences. As everywhere, the empty pattern has none.
    pub fn count(&self) -> u64 {
        if self.len == 0 { 0 } else { self.rows as u64 }
    }

    /// The occurrences, by record, start and strand.
    pub fn locate(&self) -> Result<Vec<Hit>> {
        let (catalog, first) = (self.index.catalog(), self.first_rows[0]);
        let found = Found::Rows(first..first + self.count() as usize);
        let occurrences = self
            .index
            .named(with_searcher!(self.index, |searcher| searcher.occurrences(found, self.len)))?;
        Ok(occurrences.into_iter().map(|hit| Hit::new(&catalog, hit, self.len)).collect())
    }
}
