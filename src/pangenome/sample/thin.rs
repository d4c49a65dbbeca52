//! Choosing marks and spans among the heads and tails of runs, from the end of the text to its start.

use crate::Result;
use crate::runs::{Mark, Rates, Span};
use crate::store::Spill;
use bytemuck::{Pod, Zeroable};
use std::hint::select_unpredictable;
use std::path::Path;

const NONE: Mark = Mark { row: 0, position: usize::MAX };

/// The head of a run, or its tail.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Boundary {
    pub position: usize,
    /// The row, above a bit that is set for a head.
    row: usize,
}

impl Boundary {
    #[inline(always)]
    pub fn new(position: usize, row: usize, is_head: bool) -> Self {
        Self { position, row: row << 1 | usize::from(is_head) }
    }

    #[inline(always)]
    pub(super) fn mark(self) -> Mark {
        Mark { row: self.row >> 1, position: self.position }
    }

    #[inline(always)]
    pub(super) fn is_head(self) -> bool {
        self.row & 1 == 1
    }
}

/// Thins whole cells of the text.
pub(super) struct Thinner {
    rates: Rates,
    cell_start: usize,
    /// The lowest boundary so far in the cell.
    lowest: Mark,
    /// The position of the lowest head so far.
    next_head: usize,
    pub marks: Vec<Mark>,
    /// The first has no end yet: that is the next head in the text after these cells.
    spans: Vec<Span>,
}

impl Thinner {
    pub fn new(rates: Rates) -> Self {
        let (cell_start, next_head) = (usize::MAX, usize::MAX);
        Self { rates, cell_start, lowest: NONE, next_head, marks: Vec::new(), spans: Vec::new() }
    }

    /// Thins `boundaries`, which are in order; `None` if they pass the last of `rows`.
    pub fn of(boundaries: &[Boundary], rows: usize, rates: Rates) -> Option<Self> {
        let mut thinner = Self::new(rates);
        for boundary in boundaries.iter().rev() {
            thinner.see(boundary.mark(), true, boundary.is_head());
        }
        boundaries.last().is_none_or(|last| last.position < rows).then_some(thinner)
    }

    /// A walk shows it every row, so the usual case has no branch that is hard to predict.
    #[inline(always)]
    pub fn see(&mut self, mark: Mark, is_boundary: bool, is_head: bool) {
        if mark.position < self.cell_start {
            self.end_cell();
            self.cell_start = mark.position & !(self.rates.cell - 1);
        }
        self.lowest = select_unpredictable(is_boundary, mark, self.lowest);
        let end = self.next_head;
        self.next_head = select_unpredictable(is_head, mark.position, end);
        if end - self.next_head >= self.rates.cell {
            self.spans.push(Span { head: mark, end });
        }
    }

    #[inline(always)]
    fn end_cell(&mut self) {
        let lowest = std::mem::replace(&mut self.lowest, NONE);
        if lowest != NONE && self.cell_start & (self.rates.spacing - 1) != 0 {
            self.marks.push(lowest);
        }
    }
}

/// The samples of the text from some cell on.
pub(super) struct Thinned {
    pub marks: Spill<Mark>,
    pub spans: Spill<Span>,
    next_head: usize,
}

impl Thinned {
    pub fn new(rows: usize, folder: &Path) -> Result<Self> {
        Ok(Self { marks: Spill::new(folder)?, spans: Spill::new(folder)?, next_head: rows })
    }

    /// Adds the cells before, last first.
    pub fn add(&mut self, thinners: impl IntoIterator<Item = Thinner>) -> Result<()> {
        for mut thinner in thinners {
            thinner.end_cell();
            self.marks.extend(&thinner.marks)?;
            if let Some((highest, others)) = thinner.spans.split_first()
                && !thinner.rates.has_only_checkpoints()
            {
                let end = std::mem::replace(&mut self.next_head, thinner.next_head);
                let is_long = end >= highest.head.position + thinner.rates.cell;
                self.spans.extend(is_long.then_some(Span { end, ..*highest }).as_slice())?;
                self.spans.extend(others)?;
            }
        }
        Ok(())
    }
}
