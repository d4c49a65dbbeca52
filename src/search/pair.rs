//! The rows of a string and of its reverse complement, which let it grow at either end.

use super::{Bwt, Searcher};
use crate::cpu::dispatch;
use crate::fm::Step;
use std::ops::Range;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Pair {
    /// The first row of the string, and that of its reverse complement.
    pub first_rows: [usize; 2],
    pub count: usize,
}

impl Pair {
    #[inline(always)]
    pub fn rows(self, strand: usize) -> Range<usize> {
        self.first_rows[strand]..self.first_rows[strand] + self.count
    }

    /// Visits each base that comes before the string on `strand`, with the longer string. Returns
    /// the number of matches that have a break there instead.
    ///
    /// On the other strand that appends the base's complement, which narrows the rows there: they
    /// start with those that a break follows, and end with those that T does.
    #[inline(always)]
    pub fn children(self, bwt: &impl Bwt, strand: usize, mut visit: impl FnMut(u8, Self)) -> usize {
        let (rows, other) = (self.rows(strand), self.first_rows[1 - strand]);
        let child = |row, other, count| Self {
            first_rows: if strand == 0 { [row, other] } else { [other, row] },
            count,
        };
        // Past the first few steps, most strings go on in one way only.
        if self.count > 0
            && let Step::Base(base, row) = bwt.step(rows.start)
            && (self.count == 1 || bwt.prepend(base, rows.end) == row + self.count)
        {
            visit(base, child(row, other, self.count));
            return 0;
        }
        let mut left = self.count;
        let (starts, ends) = (bwt.prepend_each(rows.start), bwt.prepend_each(rows.end));
        for base in 0..4 {
            let count = ends[base].saturating_sub(starts[base]).min(left);
            left -= count;
            if count > 0 {
                visit(base as u8, child(starts[base], other + left, count));
            }
        }
        left
    }
}

impl<B: Bwt> Searcher<'_, B> {
    /// [`Pair::children`] by base, outside a batch.
    pub fn children(&self, pair: Pair, strand: usize) -> [Pair; 4] {
        let mut children = [Pair::default(); 4];
        dispatch!(self.cpu, |_| pair.children(&self.bwt, strand, |base, child| {
            children[usize::from(base & 3)] = child;
        }));
        children
    }
}
