//! Super-maximal exact matches.

use super::{Hit, Index, with_searcher};
use crate::Result;
use crate::search::{MemRules, Reads};
use std::ops::ControlFlow;

/// A part of a read that is in the index, and that lies inside no longer such part.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mem {
    /// Its first letter in the read, from 0.
    pub start: usize,
    /// The letter after its last.
    pub end: usize,
    /// Its occurrences on both strands.
    pub count: u64,
    /// As many of them as [`MemSearch::positions`] asks for, by record, start and strand.
    pub hits: Vec<Hit>,
}

/// A search for super-maximal exact matches. It runs on the calling thread, but for a read of
/// megabases, which is shared with the current rayon pool.
///
/// ```
/// let index = rotifer::Builder::new().build(["data/lambda.fa"])?;
/// let mems = index.mems()?.min_length(12).positions(1).find_many(["GGGCGGCGACCTNACGT"])?;
/// let mem = &mems[0][0];
/// assert_eq!((mem.start, mem.end, mem.count, mem.hits[0].start), (0, 12, 1, 0));
/// # Ok::<(), rotifer::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct MemSearch<'a> {
    index: &'a Index,
    rules: MemRules,
}

impl Index {
    /// Starts a search for super-maximal exact matches. It needs an index that is not small.
    pub fn mems(&self) -> Result<MemSearch<'_>> {
        self.require_both_strands()?;
        let rules = MemRules { least_length: 19, least_count: 1, most_positions: 0 };
        Ok(MemSearch { index: self, rules })
    }
}

impl MemSearch<'_> {
    /// Leaves out shorter matches. The default is 19.
    pub fn min_length(mut self, length: usize) -> Self {
        self.rules.least_length = length.max(1);
        self
    }

    /// Takes a part of a read as matching only if it occurs this many times. The default is 1.
    pub fn min_count(mut self, count: u64) -> Self {
        self.rules.least_count = count.max(1) as usize;
        self
    }

    /// Locates up to this many occurrences of each match: the same ones in any index of the same
    /// input. The default is none.
    pub fn positions(mut self, most: u64) -> Self {
        self.rules.most_positions = most as usize;
        self
    }

    /// The matches of each read, by their start.
    pub fn find_many(&self, reads: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Vec<Vec<Mem>>> {
        super::gather(reads, Vec::push, |reads, visitor| self.for_each_mem(reads, visitor))
    }

    /// Calls `visitor` with a read's number and each of its matches, in order, until it breaks.
    pub fn for_each_mem(
        &self,
        reads: impl IntoIterator<Item: AsRef<[u8]>>,
        mut visitor: impl FnMut(usize, Mem) -> ControlFlow<()>,
    ) -> Result<()> {
        self.visit(&mut Reads::batches(reads, self.index.cpu), &mut visitor)
    }

    fn visit(
        &self,
        batches: &mut dyn Iterator<Item = Reads>,
        visitor: &mut dyn FnMut(usize, Mem) -> ControlFlow<()>,
    ) -> Result<()> {
        let catalog = self.index.catalog();
        self.index.each_batch(batches, |reads, first| {
            with_searcher!(self.index, |searcher| searcher.mems(
                reads,
                self.rules,
                &mut |mem, at| {
                    let (start, end) = (mem.offsets.start, mem.offsets.end);
                    let hits = at.iter().map(|&at| Hit::new(&catalog, at, end - start)).collect();
                    visitor(
                        first + mem.read,
                        Mem { start, end, count: mem.found.count() as u64, hits },
                    )
                }
            ))
        })
    }
}
