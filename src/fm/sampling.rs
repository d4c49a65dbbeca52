//! Which rows have their position stored.

use std::ops::Range;

/// One row is sampled from each group of `rate`, at an offset that a hash of the group gives.
/// With a fixed offset, a walk through a repeat can keep step with the groups and miss every sample:
/// in two identical genomes, one has only odd rows.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sampling {
    rate: usize,
    /// 2^63 over the rate, rounded up: exact for rows below 2^63 over the rate.
    reciprocal: u64,
}

impl Sampling {
    pub const SPARSEST: usize = 1 << 16;

    pub fn new(rate: usize) -> Self {
        Self { rate, reciprocal: (1u64 << 63).div_ceil(rate as u64) }
    }

    #[inline(always)]
    pub fn group(self, row: usize) -> usize {
        (((2 * row) as u128 * u128::from(self.reciprocal)) >> 64) as usize
    }

    #[inline(always)]
    pub fn row(self, group: usize) -> usize {
        const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
        let mixed = (group as u64).wrapping_mul(MULTIPLIER);
        let hash = (mixed ^ mixed >> 32).wrapping_mul(MULTIPLIER) >> 32;
        group * self.rate + ((hash as usize * self.rate) >> 32)
    }

    /// The number of sampled rows before `row`.
    #[inline(always)]
    pub fn before(self, row: usize) -> usize {
        let group = self.group(row);
        group + usize::from(self.row(group) < row)
    }

    #[inline(always)]
    pub fn rows_in(self, rows: Range<usize>) -> impl ExactSizeIterator<Item = usize> {
        (self.before(rows.start)..self.before(rows.end)).map(move |group| self.row(group))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_are_exact_up_to_the_last_row() {
        for rate in [1, 2, 3, 7, 32, 1000, Sampling::SPARSEST - 1, Sampling::SPARSEST] {
            let sampling = Sampling::new(rate);
            for row in (0..70_000).flat_map(|n| [n, crate::sort::MOST_SUFFIXES - n]) {
                assert_eq!(sampling.group(row), row / rate);
                assert_eq!(sampling.row(row / rate) / rate, row / rate);
            }
        }
    }
}
