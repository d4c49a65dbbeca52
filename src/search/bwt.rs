//! The trait that both encodings of the transform have.

use super::climb::climb;
use super::walk;
use crate::cpu::Cpu;
use crate::fm::{Fm, Step};
use crate::runs::Runs;
use std::ops::Range;

/// What queries need of an index. Each read has a prefetch, so that many can be in flight.
pub(crate) trait Bwt: Sync + Sized {
    fn rows(&self) -> usize;

    /// The length of the k-mers that [`seed`](Self::seed) knows, which is at least 1.
    fn seed_length(&self) -> usize;

    fn prefetch_seed(&self, kmer: usize);

    /// The rows that start with `kmer`, if they are known without a search.
    fn seed(&self, kmer: usize) -> Option<Range<usize>>;

    fn prefetch(&self, row: usize);

    /// Goes on from [`prefetch`](Self::prefetch), where that only tells which block to load.
    #[inline(always)]
    fn approach(&self, _row: usize) {}

    /// The number of suffixes that sort before `base` followed by the suffix in `row`.
    fn prepend(&self, base: u8, row: usize) -> usize;

    /// [`prepend`](Self::prepend) for each base.
    #[inline(always)]
    fn prepend_each(&self, row: usize) -> [usize; 4] {
        [self.prepend(0, row), self.prepend(1, row), self.prepend(2, row), self.prepend(3, row)]
    }

    fn step(&self, row: usize) -> Step;

    /// Starts to load what [`sample_of`](Self::sample_of) reads.
    #[inline(always)]
    fn approach_sample(&self, _row: usize) {}

    /// The number of the sample that holds the position of `row`, if one does.
    fn sample_of(&self, row: usize) -> Option<usize>;

    fn prefetch_sample(&self, sample: usize);

    fn position(&self, sample: usize) -> usize;

    /// More steps than this from a row to a sample mean that the index is damaged.
    fn longest_walk(&self) -> usize;

    /// A position after `position`, not far from it, and its row.
    fn checkpoint_after(&self, position: usize) -> Option<(usize, usize)>;

    /// Replaces each row with the position of its suffix. Returns false if the index is damaged.
    fn positions(&self, cpu: Cpu, rows: &mut [usize]) -> bool {
        walk(self, cpu, rows)
    }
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

impl Bwt for Runs<'_> {
    #[inline(always)]
    fn rows(&self) -> usize {
        self.transform.shape.rows
    }

    #[inline(always)]
    fn seed_length(&self) -> usize {
        1
    }

    #[inline(always)]
    fn prefetch_seed(&self, _: usize) {}

    #[inline(always)]
    fn seed(&self, base: usize) -> Option<Range<usize>> {
        Some(self.transform.rows_of(base))
    }

    #[inline(always)]
    fn prefetch(&self, row: usize) {
        self.transform.prefetch(row);
    }

    #[inline(always)]
    fn approach(&self, row: usize) {
        self.transform.spot(row);
    }

    #[inline(always)]
    fn prepend(&self, base: u8, row: usize) -> usize {
        self.transform.prepend(base, self.transform.spot(row))
    }

    #[inline(always)]
    fn step(&self, row: usize) -> Step {
        self.transform.step(self.transform.spot(row))
    }

    #[inline(always)]
    fn approach_sample(&self, row: usize) {
        self.samples.mark_rows.approach(row);
    }

    #[inline(always)]
    fn sample_of(&self, row: usize) -> Option<usize> {
        self.samples.mark_rows.find(self.transform.cpu, row)
    }

    #[inline(always)]
    fn prefetch_sample(&self, sample: usize) {
        self.samples.mark_positions.prefetch(sample);
    }

    #[inline(always)]
    fn position(&self, sample: usize) -> usize {
        self.samples.mark_positions.get(sample)
    }

    #[inline(always)]
    fn longest_walk(&self) -> usize {
        self.samples.rates.spacing
    }

    fn checkpoint_after(&self, position: usize) -> Option<(usize, usize)> {
        let (spacing, rows) = (self.samples.rates.spacing, self.rows());
        let number = position / spacing + 1;
        let row = || self.samples.checkpoints.get(number).min(rows - 1);
        (number * spacing < rows).then(|| (number * spacing, row()))
    }

    fn positions(&self, cpu: Cpu, rows: &mut [usize]) -> bool {
        match self.samples.rates.has_only_checkpoints() {
            true => walk(self, cpu, rows),
            false => climb(self, cpu, rows),
        }
    }
}
