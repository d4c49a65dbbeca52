//! Exact queries.

use super::{Index, with_searcher};
use crate::Result;
use crate::catalog::Catalog;
use crate::search::{Limits, Occurrence, Patterns};
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The strand that a pattern matches.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strand {
    /// The record holds the pattern.
    Forward,
    /// The record holds the pattern's reverse complement.
    Reverse,
}

/// An occurrence. Its ends count from 0 on the forward strand, as in BED.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Hit {
    /// The record's number, for [`Index::record`].
    pub record: usize,
    /// The first base.
    pub start: u64,
    /// The base after the last.
    pub end: u64,
    /// The strand.
    pub strand: Strand,
}

impl Hit {
    #[inline]
    pub(super) fn new(catalog: &Catalog, occurrence: Occurrence, len: usize) -> Self {
        let (record, start) = catalog.coordinate(occurrence.letter());
        let strand = if occurrence.is_reverse() { Strand::Reverse } else { Strand::Forward };
        Self { record, start: start as u64, end: (start + len) as u64, strand }
    }
}

impl Index {
    /// The number of occurrences of `pattern`. A palindrome counts once on each strand.
    pub fn count(&self, pattern: impl AsRef<[u8]>) -> Result<u64> {
        Ok(self.count_many([pattern])?[0])
    }

    /// The count of each pattern. This is many times faster than one call for each.
    pub fn count_many(&self, patterns: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Vec<u64>> {
        self.search().count_many(patterns)
    }

    /// The occurrences of `pattern`, by record, start and strand.
    pub fn locate(&self, pattern: impl AsRef<[u8]>) -> Result<Vec<Hit>> {
        Ok(self.locate_many([pattern])?.remove(0))
    }

    /// The occurrences of each pattern. This is many times faster than one call for each.
    pub fn locate_many(
        &self,
        patterns: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<Vec<Vec<Hit>>> {
        self.search().locate_many(patterns)
    }

    /// Starts a query with options.
    pub fn search(&self) -> Search<'_> {
        Search { index: self, limits: Limits { is_forward_only: false, most_hits: usize::MAX } }
    }
}

/// Queries with options. They run on the calling thread, but for a pattern with very many hits,
/// which is located on the current rayon pool.
///
/// ```
/// let index = rotifer::Builder::new().build(["data/lambda.fa"])?;
/// let forward = index.search().forward_only(true);
/// assert_eq!(forward.count_many(["GAATTC"])?, [5]);
/// assert_eq!(forward.max_hits(2).locate_many(["GAATTC"])?[0].len(), 2);
/// # Ok::<(), rotifer::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Search<'a> {
    index: &'a Index,
    limits: Limits,
}

impl Search<'_> {
    /// Leaves out the reverse strand. Unless the index is small, counting then costs as much as
    /// locating.
    pub fn forward_only(mut self, is_forward_only: bool) -> Self {
        self.limits.is_forward_only = is_forward_only;
        self
    }

    /// Locates at most this many hits of each pattern: the same ones in any index of the same
    /// input, but not those with the lowest positions. Counts are not affected.
    pub fn max_hits(mut self, most: u64) -> Self {
        self.limits.most_hits = most as usize;
        self
    }

    /// The count of each pattern.
    pub fn count_many(&self, patterns: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Vec<u64>> {
        self.count(&mut Patterns::batches(patterns, self.index.cpu))
    }

    /// This and [`locate`](Self::locate) are not generic, so that callers do not compile them again.
    fn count(&self, batches: &mut dyn Iterator<Item = Patterns>) -> Result<Vec<u64>> {
        let is_forward_only = self.limits.is_forward_only;
        self.index
            .named(with_searcher!(self.index, |searcher| searcher.count(batches, is_forward_only)))
    }

    /// For each pattern, the genomes that hold it, by their number in [`Index::genomes`], with its
    /// count in each. With more than one genome, this costs as much as locating.
    pub fn count_per_genome(
        &self,
        patterns: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<Vec<BTreeMap<usize, u64>>> {
        let catalog = self.index.catalog();
        if catalog.genome_count() == 1 {
            let in_first = |count| (count > 0).then_some((0, count)).into_iter().collect();
            return Ok(self.count_many(patterns)?.into_iter().map(in_first).collect());
        }
        self.max_hits(u64::MAX).gather(patterns, |counts: &mut BTreeMap<_, _>, hit| {
            *counts.entry(catalog.genome_of(hit.record)).or_default() += 1;
        })
    }

    /// The occurrences of each pattern, by record, start and strand.
    pub fn locate_many(
        &self,
        patterns: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<Vec<Vec<Hit>>> {
        self.gather(patterns, Vec::push)
    }

    /// Calls `visitor` with a pattern's number and each of its hits, in the order of
    /// [`locate_many`](Self::locate_many), until it breaks. However many hits there are, this needs
    /// less than a byte for each base in the index.
    pub fn for_each_hit(
        &self,
        patterns: impl IntoIterator<Item: AsRef<[u8]>>,
        mut visitor: impl FnMut(usize, Hit) -> ControlFlow<()>,
    ) -> Result<()> {
        self.locate(&mut Patterns::batches(patterns, self.index.cpu), &mut visitor)
    }

    fn locate(
        &self,
        batches: &mut dyn Iterator<Item = Patterns>,
        visitor: &mut dyn FnMut(usize, Hit) -> ControlFlow<()>,
    ) -> Result<()> {
        let catalog = self.index.catalog();
        let visit =
            |pattern, len, occurrence| visitor(pattern, Hit::new(&catalog, occurrence, len));
        self.index.named(with_searcher!(self.index, |searcher| searcher.locate(
            batches,
            self.limits,
            visit
        )))
    }

    fn gather<T: Default>(
        &self,
        patterns: impl IntoIterator<Item: AsRef<[u8]>>,
        add: impl Fn(&mut T, Hit),
    ) -> Result<Vec<T>> {
        super::gather(patterns, add, |patterns, visitor| self.for_each_hit(patterns, visitor))
    }
}
