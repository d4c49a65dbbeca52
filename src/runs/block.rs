//! Runs of the transform, a cache line at a time.

use super::dense::{self, Code};
use crate::sort::BREAK;
use bytemuck::{Pod, Zeroable, pod_read_unaligned};

/// No block crosses a multiple of this many rows, so counts are short and pages are coded apart.
pub(super) const PAGE_ROWS: usize = 1 << COUNT_BITS;
const COUNT_BITS: usize = 20;
pub(super) const ENTRY_BYTES: usize = 54;
/// Where the odd units start.
pub(super) const ODD_UNITS: usize = 28;
pub(super) const BASE_BITS: u32 = 2;
const SYMBOL_BITS: u32 = 3;

/// Rows that have one symbol.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Run(u32);

impl Run {
    pub const LONGEST: usize = (u32::MAX >> SYMBOL_BITS) as usize;

    #[inline(always)]
    pub fn new(symbol: u8, rows: usize) -> Self {
        Self((rows as u32) << SYMBOL_BITS | u32::from(symbol))
    }

    /// A stored length of 0 is one break.
    #[inline(always)]
    pub(super) fn of_entry(base: u8, rows: usize) -> Self {
        std::hint::select_unpredictable(rows == 0, Self::new(BREAK, 1), Self::new(base, rows))
    }

    #[inline(always)]
    pub fn symbol(self) -> u8 {
        (self.0 % (1 << SYMBOL_BITS)) as u8
    }

    #[inline(always)]
    pub fn rows(self) -> usize {
        (self.0 >> SYMBOL_BITS) as usize
    }
}

/// How a block holds its entries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Bytes(Width),
    Dense,
}

/// The bytes that each entry of a block takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Width {
    One = 1,
    Two = 2,
    Three = 3,
}

impl Width {
    #[inline(always)]
    fn entries(self) -> usize {
        ENTRY_BYTES / self as usize
    }

    #[inline(always)]
    fn mask(self) -> u32 {
        (1 << (8 * self as u32)) - 1
    }

    #[inline(always)]
    fn longest(self) -> usize {
        (self.mask() >> BASE_BITS) as usize
    }

    /// The vector kernel adds up a block's rows, and its padding, in 16 bits.
    #[inline(always)]
    fn most_rows(self) -> usize {
        if self == Self::Three { PAGE_ROWS } else { (1 << u16::BITS) - 64 }
    }

    /// The offset of an entry in its block.
    #[inline(always)]
    fn place(self, entry: usize) -> usize {
        let unit = |number: usize| number % 2 * ODD_UNITS + number / 2 * 2;
        match self {
            Self::One => unit(entry / 2) + entry % 2,
            Self::Two => unit(entry),
            Self::Three => 3 * entry,
        }
    }
}

/// ```text
///   28 bytes     26 bytes    4 × 20 bits
/// | even units | odd units | counts of A, C, G and T from the start of the page |
/// ```
///
/// An entry is a length above a base; a length of 0 is one break. A unit is two bytes: two entries
/// or one. With even and odd units apart, a lane of two vector loads holds consecutive entries.
/// Entries of three bytes simply follow one another.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Block(pub [u8; 64]);

impl Block {
    /// Packs the next of `runs`, densely if there is a `code`, and adds them to `counts`.
    pub fn new(
        runs: &mut Unpacked,
        code: Option<Code>,
        counts: &mut [usize; 4],
    ) -> (Self, Form, usize) {
        let (mut best, form) = match code {
            Some(code) => (code.pack(*runs), Form::Dense),
            None => Packed::at_best_width(*runs),
        };
        let packed = counts.iter().rev().fold(0, |all, &count| all << COUNT_BITS | count as u128);
        best.block.0[ENTRY_BYTES..].copy_from_slice(&packed.to_le_bytes()[..64 - ENTRY_BYTES]);
        counts.iter_mut().zip(best.counts).for_each(|(count, more)| *count += more);
        *runs = best.rest;
        (best.block, form, best.rows)
    }

    #[inline(always)]
    fn word_at(&self, offset: usize) -> u32 {
        u32::from_le_bytes(pod_read_unaligned(&self.0[offset.min(60)..][..4]))
    }

    /// The count of `base` in the page before this block.
    #[inline(always)]
    pub fn count(&self, base: u8) -> usize {
        // Loading from one byte earlier keeps the last count's word inside the block.
        let bit = usize::from(base & 3) * COUNT_BITS;
        (self.word_at(ENTRY_BYTES - 1 + bit / 8) >> (8 + bit % 8)) as usize % PAGE_ROWS
    }

    /// The entry at `cursor`, which starts at 0, and is moved on. Padding may read as breaks.
    #[inline(always)]
    pub fn next(&self, form: Form, cursor: &mut usize) -> Option<Run> {
        let Form::Bytes(width) = form else { return dense::next(self, cursor) };
        let value = self.word_at(width.place(*cursor)) & width.mask();
        *cursor += 1;
        let run = Run::of_entry(value as u8 & 3, (value >> BASE_BITS) as usize);
        (*cursor <= width.entries()).then_some(run)
    }
}

/// The runs of a page that no block holds yet.
#[derive(Clone, Copy)]
pub(super) struct Unpacked<'a> {
    pub runs: &'a [Run],
    /// The rows of the first that have been taken.
    pub taken: usize,
}

impl<'a> Unpacked<'a> {
    pub fn new(runs: &'a [Run]) -> Self {
        Self { runs, taken: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }
}

/// A block that lacks only its counts.
pub(super) struct Packed<'a> {
    pub block: Block,
    pub rows: usize,
    pub counts: [usize; 1 << SYMBOL_BITS],
    pub rest: Unpacked<'a>,
}

impl<'a> Packed<'a> {
    /// At the width that takes the most rows.
    #[inline(always)]
    fn at_best_width(runs: Unpacked<'a>) -> (Self, Form) {
        // The first runs may show that one byte an entry is sure to lose.
        let first =
            runs.runs.iter().take(Width::Two.entries()).take_while(|run| run.symbol() != BREAK);
        let rows = first.map(|run| run.rows()).sum::<usize>().saturating_sub(runs.taken);
        let (mut best, mut best_width) = match rows > Width::One.entries() * Width::One.longest() {
            true => (Self::new(Width::Two, runs), Width::Two),
            false => (Self::new(Width::One, runs), Width::One),
        };
        for width in [Width::Two, Width::Three] {
            // A wider block has fewer entries, so it can win only if few runs were taken.
            let taken = runs.runs.len() - best.rest.runs.len();
            if best_width != width && taken < width.entries() && !best.rest.is_empty() {
                let wider = Self::new(width, runs);
                if wider.rows > best.rows {
                    (best, best_width) = (wider, width);
                }
            }
        }
        (best, Form::Bytes(best_width))
    }

    #[inline(always)]
    fn new(width: Width, Unpacked { runs, mut taken }: Unpacked<'a>) -> Self {
        let (mut block, mut rows, mut counts, mut next) = (Block::zeroed(), 0, [0; _], 0);
        for entry in 0..width.entries() {
            let Some(run) = runs.get(next).filter(|_| rows < width.most_rows()) else { break };
            let (symbol, left) = (run.symbol(), run.rows() - taken);
            let longest = if symbol == BREAK { 1 } else { width.longest() };
            let len = left.min(longest).min(width.most_rows() - rows);
            let value = if symbol == BREAK { 0 } else { len << BASE_BITS | usize::from(symbol) };
            let bytes = &value.to_le_bytes()[..width as usize];
            block.0[width.place(entry)..][..bytes.len()].copy_from_slice(bytes);
            counts[usize::from(symbol)] += len;
            rows += len;
            next += usize::from(len == left);
            taken = std::hint::select_unpredictable(len == left, 0, taken + len);
        }
        Self { block, rows, counts, rest: Unpacked { runs: &runs[next..], taken } }
    }
}
