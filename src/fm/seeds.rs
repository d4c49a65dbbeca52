//! The rows of every k-mer, which replace the first steps of a search.

use super::transform::Transform;
use crate::Result;
use crate::cpu::{Cpu, dispatch, prefetch};
use crate::sort::MOST_SUFFIXES;
use crate::store::Pages;
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use std::ops::Range;

const START_BITS: u32 = MOST_SUFFIXES.ilog2();
const TOO_MANY: usize = usize::MAX >> START_BITS;
const TASK: usize = 1 << 12;

/// A first row, below a count that stops at [`TOO_MANY`].
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Seed(usize);

impl Seed {
    fn new([start, end]: [usize; 2]) -> Self {
        Self(if start < end { (end - start).min(TOO_MANY) << START_BITS | start } else { 0 })
    }

    /// `None` if the k-mer is too common for the table.
    #[inline(always)]
    fn rows(self) -> Option<Range<usize>> {
        let (start, count) = (self.0 % MOST_SUFFIXES, self.0 >> START_BITS);
        (count < TOO_MANY).then_some(start..start + count)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Seeds<'a>(pub(super) &'a [Seed]);

impl Seeds<'_> {
    #[inline(always)]
    pub fn prefetch(&self, kmer: usize) {
        prefetch(self.0, kmer);
    }

    #[inline(always)]
    pub fn rows(&self, kmer: usize) -> Option<Range<usize>> {
        self.0[kmer].rows()
    }
}

/// The table for k-mers of `length`, which is at least 1, in alphabetical order.
pub(super) fn table(transform: &Transform, length: usize, cpu: Cpu) -> Result<Pages<Seed>> {
    let mut shorter = Pages::zeroed(1)?;
    shorter[0] = [0, transform.rows];
    for _ in 1..length {
        shorter = prepend_each_base(transform, &shorter, cpu, |rows| rows)?;
    }
    prepend_each_base(transform, &shorter, cpu, Seed::new)
}

/// The rows of k-mers rise with the k-mers, so this reads the transform in order.
fn prepend_each_base<T: Pod + Send>(
    transform: &Transform,
    shorter: &[[usize; 2]],
    cpu: Cpu,
    entry: impl Fn([usize; 2]) -> T + Sync,
) -> Result<Pages<T>> {
    let mut longer = Pages::zeroed(4 * shorter.len())?;
    let (below, above) = longer.split_at_mut(2 * shorter.len());
    let ((a, c), (g, t)) = (below.split_at_mut(shorter.len()), above.split_at_mut(shorter.len()));
    let [a, c, g, t] = [a, c, g, t].map(|entries| entries.par_chunks_mut(TASK));
    (shorter.par_chunks(TASK), a, c, g, t).into_par_iter().for_each(|(shorter, a, c, g, t)| {
        let mut entries = [a, c, g, t];
        dispatch!(cpu, |_| for (i, &[start, end]) in shorter.iter().enumerate() {
            transform.prefetch(shorter[(i + 16).min(shorter.len() - 1)][1]);
            for (base, entries) in (0..).zip(&mut entries) {
                entries[i] = entry([transform.prepend(base, start), transform.prepend(base, end)]);
            }
        });
    });
    Ok(longer)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seed_holds_the_last_row_and_declines_a_count_that_does_not_fit() {
        let start = MOST_SUFFIXES - TOO_MANY;
        assert_eq!(Seed::new([start, MOST_SUFFIXES - 1]).rows(), Some(start..MOST_SUFFIXES - 1));
        assert_eq!(Seed::new([start, MOST_SUFFIXES]).rows(), None);
        assert_eq!(Seed::new([7, 7]).rows(), Some(0..0));
    }
}
