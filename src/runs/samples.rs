//! The positions that a run-length index stores.
//!
//! A *mark* is a row with its position: every checkpoint, and in each *cell* of the text that starts
//! with none, the first position whose row is the head or the tail of a run. A *span* is a cell's
//! length of text or more in which only the first position's row is a head. Two rows of one run stay
//! neighbours when both step back, so along a span the row above moves through the text in step.

use super::Shape;
use super::stored::*;
use crate::Result;
use crate::cpu::Cpu;
use crate::store::{OwnedSet, PackedInts, Pages, Section, SortedSet, bit_width};
use bytemuck::{Pod, Zeroable, cast_slice};

pub(crate) const CELL: usize = 64;
pub(super) const CLOSEST_SPACING: usize = 1 << 8;
pub(super) const WIDEST_SPACING: usize = 1 << 16;

/// How far apart samples are. Both are powers of two.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Rates {
    /// The distance between checkpoints, whose rows are stored too.
    pub spacing: usize,
    /// If it is the spacing, there are only checkpoints.
    pub cell: usize,
}

impl Rates {
    /// Checkpoints are spaced by the mean run, so that they too cost space by runs.
    pub fn new(rows: usize, runs: usize, is_small: bool) -> Self {
        let closest = if is_small { CLOSEST_SPACING } else { 4 * CLOSEST_SPACING };
        let spacing = 1 << (32 * rows / runs).clamp(closest, WIDEST_SPACING).ilog2();
        Self { spacing, cell: if is_small { spacing } else { CELL } }
    }

    pub fn has_only_checkpoints(self) -> bool {
        self.cell == self.spacing
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Mark {
    pub row: usize,
    pub position: usize,
}

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Span {
    pub head: Mark,
    pub end: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Samples<'a> {
    pub rates: Rates,
    pub mark_rows: SortedSet<'a>,
    pub mark_positions: PackedInts<'a>,
    /// The row of each checkpoint.
    pub checkpoints: PackedInts<'a>,
    pub span_starts: SortedSet<'a>,
    /// For each span: its end, and the end of the text that the rows above it go through.
    pub span_ends: PackedInts<'a>,
}

impl Samples<'_> {
    /// The position of the row above that of `position`, if that lies in a span.
    #[inline(always)]
    pub fn position_above(&self, cpu: Cpu, position: usize) -> Option<usize> {
        let span = self.span_starts.rank(cpu, position).0.checked_sub(1)?;
        let left = self.span_ends.get(2 * span).checked_sub(position).filter(|&left| left > 0)?;
        self.span_ends.get(2 * span + 1).checked_sub(left)
    }

    pub fn marks(&self) -> impl ExactSizeIterator<Item = Mark> {
        let mark = |(number, row)| Mark { row, position: self.mark_positions.get(number) };
        self.mark_rows.iter().enumerate().map(mark)
    }
}

/// The arrays of [`Samples`].
pub(crate) struct OwnedSamples {
    pub(super) parameters: Parameters,
    mark_rows: OwnedSet,
    mark_positions: Pages<u8>,
    checkpoints: Pages<u8>,
    span_starts: OwnedSet,
    span_ends: Pages<u8>,
}

impl OwnedSamples {
    /// Packs marks that are in order. There are no spans yet: it takes the marks to finish them.
    pub fn new(shape: Shape, rates: Rates, marks: &[Mark]) -> Result<Self> {
        let parameters = Parameters { shape, rates, marks: marks.len(), spans: 0 };
        let (rows, width) = (shape.rows, bit_width(shape.rows + 1));
        let checkpoints = || {
            let mut checkpoints = vec![0; rows.div_ceil(rates.spacing)];
            for mark in marks.iter().filter(|mark| mark.position & (rates.spacing - 1) == 0) {
                checkpoints[mark.position / rates.spacing] = mark.row;
            }
            PackedInts::pack(checkpoints.into_iter(), width)
        };
        let positions = || PackedInts::pack(marks.iter().map(|mark| mark.position), width);
        let (mark_rows, (mark_positions, checkpoints)) = rayon::join(
            || OwnedSet::new(marks.iter().map(|mark| mark.row), rows),
            || rayon::join(positions, checkpoints),
        );
        Ok(Self {
            parameters,
            mark_rows: mark_rows?,
            mark_positions: mark_positions?,
            checkpoints: checkpoints?,
            span_starts: OwnedSet::new([].into_iter(), 0)?,
            span_ends: PackedInts::pack([].into_iter(), width)?,
        })
    }

    /// Adds spans in the order of the text, with the position of the row above each head.
    pub fn set_spans(&mut self, spans: &[Span], above: &[usize]) -> Result<()> {
        self.parameters.spans = spans.len();
        let starts = spans.iter().map(|span| span.head.position);
        let ends = (0..2 * spans.len()).map(|i| match spans[i / 2] {
            Span { end, .. } if i % 2 == 0 => end,
            Span { head, end } => above[i / 2] + (end - head.position),
        });
        let (starts, ends) = rayon::join(
            || OwnedSet::new(starts, self.parameters.span_set().highest),
            || PackedInts::pack(ends, bit_width(self.parameters.shape.rows + 1)),
        );
        (self.span_starts, self.span_ends) = (starts?, ends?);
        Ok(())
    }

    /// For the same transform in other blocks.
    pub fn set_shape(&mut self, shape: Shape) {
        self.parameters.shape = shape;
    }

    pub fn view(&self) -> Samples<'_> {
        let packed = [&*self.mark_positions, &self.checkpoints, &self.span_ends];
        self.parameters.samples([self.mark_rows.view(), self.span_starts.view()], packed)
    }

    pub fn sections(&self) -> [(Section, &[u8]); 8] {
        [
            (PARAMETERS, bytemuck::bytes_of(&self.parameters)),
            (MARK_GROUPS, &self.mark_rows.groups),
            (MARK_ROWS, cast_slice(&self.mark_rows.lows)),
            (MARKS, &self.mark_positions),
            (CHECKPOINTS, &self.checkpoints),
            (SPAN_GROUPS, &self.span_starts.groups),
            (SPAN_STARTS, cast_slice(&self.span_starts.lows)),
            (SPAN_ENDS, &self.span_ends),
        ]
    }
}
