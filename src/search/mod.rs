//! Queries, written once for any encoding of the transform.

mod audit;
mod extract;
mod find;
mod lanes;
mod locate;
mod patterns;
mod walk;

pub(crate) use find::Found;
pub(crate) use locate::{Limits, Occurrence};

use crate::catalog::Catalog;
use crate::cpu::Cpu;
use crate::fm::{Fm, Step};
use std::ops::Range;

/// What queries need of an index. Each read has a prefetch, so that many can be in flight.
pub(crate) trait Bwt: Sync {
    fn rows(&self) -> usize;

    /// The length of the k-mers that [`seed`](Self::seed) knows, which is at least 1.
    fn seed_length(&self) -> usize;

    fn prefetch_seed(&self, kmer: usize);

    /// The rows that start with `kmer`, if they are known without a search.
    fn seed(&self, kmer: usize) -> Option<Range<usize>>;

    fn prefetch(&self, row: usize);

    /// The number of suffixes that sort before `base` followed by the suffix in `row`.
    fn prepend(&self, base: u8, row: usize) -> usize;

    fn step(&self, row: usize) -> Step;

    /// The number of the sample that holds the position of `row`, if one does.
    fn sample_of(&self, row: usize) -> Option<usize>;

    fn prefetch_sample(&self, sample: usize);

    fn position(&self, sample: usize) -> usize;

    /// More steps than this from a row to a sample mean that the index is damaged.
    fn longest_walk(&self) -> usize;

    /// A position after `position`, not far from it, and its row.
    fn checkpoint_after(&self, position: usize) -> Option<(usize, usize)>;
}

impl Bwt for Fm<'_> {
    #[inline(always)]
    fn rows(&self) -> usize {
        self.parameters.rows
    }

    #[inline(always)]
    fn seed_length(&self) -> usize {
        self.parameters.seed_length
    }

    #[inline(always)]
    fn prefetch_seed(&self, kmer: usize) {
        self.seeds.prefetch(kmer);
    }

    #[inline(always)]
    fn seed(&self, kmer: usize) -> Option<Range<usize>> {
        self.seeds.rows(kmer).filter(|rows| rows.end <= self.parameters.rows)
    }

    #[inline(always)]
    fn prefetch(&self, row: usize) {
        self.transform.prefetch(row);
    }

    #[inline(always)]
    fn prepend(&self, base: u8, row: usize) -> usize {
        self.transform.prepend(base, row)
    }

    #[inline(always)]
    fn step(&self, row: usize) -> Step {
        self.transform.step(row)
    }

    #[inline(always)]
    fn sample_of(&self, row: usize) -> Option<usize> {
        let group = self.sampling.group(row);
        (self.sampling.row(group) == row).then_some(group)
    }

    #[inline(always)]
    fn prefetch_sample(&self, sample: usize) {
        self.samples.prefetch(sample);
    }

    #[inline(always)]
    fn position(&self, sample: usize) -> usize {
        self.samples.get(sample)
    }

    /// A walk of this length has a chance of e^-128.
    #[inline(always)]
    fn longest_walk(&self) -> usize {
        self.parameters.rows.min(128 * self.parameters.sample_rate)
    }

    fn checkpoint_after(&self, position: usize) -> Option<(usize, usize)> {
        let spacing = self.parameters.checkpoint_spacing;
        let number = position.checked_div(spacing)? + 1;
        Some((number * spacing, (*self.checkpoints.get(number)?).min(self.parameters.rows - 1)))
    }
}

/// An index with its catalog.
pub(crate) struct Searcher<'a, B> {
    pub bwt: B,
    pub catalog: Catalog<'a>,
    pub cpu: Cpu,
}
