//! A search that the caller steers, a base at a time.

use super::{Hit, Index, with_searcher};
use crate::Result;
use crate::dna::code;
use crate::search::{Found, Pair};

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
    pair: Pair,
    len: usize,
}

impl Index {
    /// A cursor on the empty pattern. A small index has none, since it needs both strands.
    pub fn cursor(&self) -> Result<Cursor<'_>> {
        self.require_both_strands()?;
        let pair = Pair { first_rows: [0; 2], count: self.catalog().text_len() };
        Ok(Cursor { index: self, pair, len: 0 })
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

    /// Puts `base` before the pattern on `strand`.
    fn extend(self, strand: usize, base: Option<u8>) -> Self {
        let children = with_searcher!(self.index, |searcher| searcher.children(self.pair, strand));
        let pair = base.map_or(Pair::default(), |base| children[usize::from(base)]);
        Self { pair, len: self.len + 1, ..self }
    }

    /// The number of occurrences. As everywhere, the empty pattern has none.
    pub fn count(&self) -> u64 {
        if self.len == 0 { 0 } else { self.pair.count as u64 }
    }

    /// The occurrences, by record, start and strand.
    pub fn locate(&self) -> Result<Vec<Hit>> {
        let (catalog, first) = (self.index.catalog(), self.pair.first_rows[0]);
        let found = Found::Rows(first..first + self.count() as usize);
        let occurrences = self
            .index
            .named(with_searcher!(self.index, |searcher| searcher.occurrences(found, self.len)))?;
        Ok(occurrences.into_iter().map(|hit| Hit::new(&catalog, hit, self.len)).collect())
    }
}
