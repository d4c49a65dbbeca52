//! The rows of two transforms in their merged order.

use super::Pair;
use super::ranks::{Cut, Ranks};
use crate::runs::{Mark, Rows, Run, Transform};
use crate::sort::BREAK;
use std::ops::Range;

impl Pair<'_> {
    /// The rows between two cuts, and the earlier text's `marks` among them as they are now.
    #[inline(always)]
    pub(super) fn weave(
        &self,
        ranks: &Ranks,
        [from, to]: [Cut; 2],
        marks: &[Mark],
    ) -> (Rows, Vec<Mark>) {
        let before = |row| marks.partition_point(|mark| mark.row < row);
        let mut marks = marks[before(from.earlier)..before(to.earlier)].to_vec();
        let mut unmoved = marks.iter_mut().peekable();
        let mut earlier = reader(&self.earlier, from.earlier..to.earlier, 0);
        let mut later = reader(&self.later, from.later..to.later, self.earlier.shape.rows);
        let (mut rows, mut done, mut waiting) = (Rows::default(), from, 0);
        let mut reach = |rank: usize| {
            if rank > done.earlier {
                later.copy(std::mem::take(&mut waiting), &mut rows);
                earlier.copy(rank - done.earlier, &mut rows);
                while let Some(mark) = unmoved.next_if(|mark| mark.row < rank) {
                    mark.row += done.later;
                }
                done.earlier = rank;
            }
            (waiting, done.later) = (waiting + 1, done.later + 1);
        };
        ranks.for_each(from, to, &mut reach);
        reach(to.earlier);
        later.copy(waiting, &mut rows);
        (rows, marks)
    }
}

/// Hands out some rows of a transform.
pub(crate) struct Reader<'a, I> {
    transform: &'a Transform<'a>,
    runs: I,
    symbol: u8,
    left: usize,
    next_break: usize,
    /// Where its text starts in the merged one.
    first_position: usize,
}

#[inline(always)]
pub(crate) fn reader<'a>(
    transform: &'a Transform<'a>,
    rows: Range<usize>,
    first_position: usize,
) -> Reader<'a, impl Iterator<Item = Run>> {
    let (next_break, runs) = (transform.breaks_before(rows.start), transform.runs(rows));
    Reader { transform, runs, symbol: BREAK, left: 0, next_break, first_position }
}

impl<I: Iterator<Item = Run>> Reader<'_, I> {
    /// Copies `count` rows, or all that are left.
    #[inline(always)]
    pub fn copy(&mut self, mut count: usize, rows: &mut Rows) {
        while count > 0 {
            if self.left == 0 {
                let Some(run) = self.runs.next() else { return };
                (self.symbol, self.left) = (run.symbol(), run.rows());
                if self.symbol == BREAK {
                    rows.starts.push(self.first_position + self.transform.start(self.next_break));
                    self.next_break = self.next_break.wrapping_add(1);
                }
            }
            let len = self.left.min(count);
            rows.push(self.symbol, len);
            (self.left, count) = (self.left - len, count - len);
        }
    }
}
