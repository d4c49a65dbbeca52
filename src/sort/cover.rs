//! Difference covers: for any two positions there is a shift, of less than one period, that takes
//! both to sampled positions.

use std::ops::Range;

/// The positions whose remainder by the period is a mark. They are numbered in order.
pub(super) struct Cover {
    period_bits: u32,
    marks: Vec<usize>,
    /// For each remainder, the number of marks below it.
    marks_below: Vec<u16>,
    /// For each difference, a mark that is another mark when the difference is added.
    mark_for: Vec<u16>,
}

impl Cover {
    pub const LONGEST_PERIOD: usize = 1 << 16;

    /// `period` is a power of two.
    pub fn new(period: usize) -> Self {
        let marks = marks(period);
        let below = |remainder| marks.partition_point(|&mark| mark < remainder) as u16;
        let marks_below = (0..period).map(below).collect();
        let mut mark_for = vec![0; period];
        for (&from, &to) in marks.iter().flat_map(|from| marks.iter().map(move |to| (from, to))) {
            mark_for[to.wrapping_sub(from) % period] = from as u16;
        }
        Self { period_bits: period.ilog2(), marks, marks_below, mark_for }
    }

    /// The numbers that the samples of a text of `len` positions take, up to a whole period.
    pub fn slots(period: usize, len: usize) -> usize {
        len.div_ceil(period) * marks(period).len()
    }

    #[inline(always)]
    pub fn period(&self) -> usize {
        1 << self.period_bits
    }

    /// The samples in a period.
    pub fn marks(&self) -> usize {
        self.marks.len()
    }

    #[inline(always)]
    fn remainder(&self, position: usize) -> usize {
        position & (self.period() - 1)
    }

    /// The number of the sample at `position`.
    #[inline(always)]
    pub fn slot(&self, position: usize) -> usize {
        let below = usize::from(self.marks_below[self.remainder(position)]);
        (position >> self.period_bits) * self.marks.len() + below
    }

    /// A shift that takes both positions to samples.
    #[inline(always)]
    pub fn shift(&self, first: usize, second: usize) -> usize {
        let mark = usize::from(self.mark_for[self.remainder(second.wrapping_sub(first))]);
        self.remainder(mark.wrapping_sub(first))
    }

    /// The samples in `positions`: the start of each period, with the marks to add to it.
    #[inline(always)]
    pub fn samples(&self, positions: Range<usize>) -> impl Iterator<Item = (usize, &[usize])> {
        let below = |position: usize| usize::from(self.marks_below[self.remainder(position)]);
        let first_period = positions.start - self.remainder(positions.start);
        (first_period..positions.end).step_by(self.period()).map(move |start| {
            let from = if start < positions.start { below(positions.start) } else { 0 };
            let is_whole = start + self.period() <= positions.end;
            let to = if is_whole { self.marks.len() } else { below(positions.end) };
            (start, &self.marks[from..to])
        })
    }
}

/// The marks of the smallest Wichmann ruler that measures every length up to half the period. There
/// are about the square root of 1.5 periods of them.
fn marks(period: usize) -> Vec<usize> {
    let ruler = |r: usize| {
        let long_steps = (period / 2).saturating_sub(4 * r * (r + 2) + 3).div_ceil(4 * r + 3);
        [(1, r), (r + 1, 1), (2 * r + 1, r), (4 * r + 3, long_steps), (2 * r + 2, r + 1), (1, r)]
    };
    let rulers = (0..=period.isqrt()).map(ruler);
    let steps = rulers.min_by_key(|steps| steps.iter().map(|&(_, times)| times).sum::<usize>());
    let mut marks = vec![0];
    for (step, times) in steps.into_iter().flatten() {
        (0..times).for_each(|_| marks.push((marks[marks.len() - 1] + step) % period));
    }
    marks.sort_unstable();
    marks.dedup();
    marks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_difference_is_covered_by_few_marks() {
        for period in (2..=16).map(|bits| 1 << bits) {
            let cover = Cover::new(period);
            assert!(cover.marks() <= (3 * period / 2).isqrt() + 2, "{period}");
            let is_sample = |position| cover.marks.binary_search(&(position % period)).is_ok();
            for (first, second) in (0..period).map(|gap| (7 * gap + 3, 8 * gap + 3)) {
                let shift = cover.shift(first, second);
                assert!(shift < period && is_sample(first + shift) && is_sample(second + shift));
            }
        }
    }
}
