//! Rank queries on the runs, and the steps through the text that they give.

use super::Shape;
use super::block::{Block, Form, PAGE_ROWS, Run, Width};
use super::scan::{self, Hit};
use crate::cpu::{Cpu, dispatch, prefetch};
use crate::fm::Step;
use crate::sort::BREAK;
use crate::store::PackedInts;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// The keys that are compared at once. As many follow that of the last block.
pub(super) const KEYS_AT_ONCE: usize = 8;
const FORM_BITS: u32 = 2;

/// The low 30 bits of a block's first row, above its form. Blocks that are compared are near.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Key(u32);

impl Key {
    #[inline(always)]
    pub fn new(row: usize, form: Form) -> Self {
        let form = if let Form::Bytes(width) = form { width as u32 } else { 0 };
        Self((row as u32) << FORM_BITS | form)
    }

    #[inline(always)]
    fn form(self) -> Form {
        match self.0 % (1 << FORM_BITS) {
            1 => Form::Bytes(Width::One),
            2 => Form::Bytes(Width::Two),
            3 => Form::Bytes(Width::Three),
            _ => Form::Dense,
        }
    }

    /// How far `row` is past the block's first; negative if it is before that.
    #[inline(always)]
    pub fn distance(self, row: usize) -> i32 {
        Self::new(row, Form::Bytes(Width::Three)).0.wrapping_sub(self.0) as i32 >> FORM_BITS
    }
}

/// A row, and where it is stored.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Spot {
    pub row: usize,
    block: u32,
    key: Key,
}

impl Spot {
    /// A row whose block is yet to be found, by [`Transform::spot`].
    #[inline(always)]
    pub fn at(row: usize) -> Self {
        Self { row, ..Self::default() }
    }

    #[inline(always)]
    fn offset(self) -> usize {
        self.key.distance(self.row) as u32 as usize
    }
}

/// Whether a row is the first of its run, and whether it is the last. Each break is a run here.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ends {
    pub is_head: bool,
    pub is_tail: bool,
}

/// Rows given to it must be at most `rows`, and those it returns are, even if the file is damaged.
#[derive(Clone, Copy)]
pub(crate) struct Transform<'a> {
    pub shape: Shape,
    pub cpu: Cpu,
    /// The first row that starts with each base.
    pub(super) first_rows: [usize; 4],
    pub(super) hint_bits: u32,
    /// The block of each row that is a multiple of `1 << hint_bits`, and then the last block.
    pub(super) hints: &'a [u32],
    pub(super) keys: &'a [Key],
    /// The last is empty, and starts after the last row.
    pub(super) blocks: &'a [Block],
    /// The count of each base before each page.
    pub(super) pages: &'a [[usize; 4]],
    /// The position of each row whose symbol is a break.
    pub(super) starts: PackedInts<'a>,
}

impl Transform<'_> {
    /// The rows that start with `base`.
    #[inline(always)]
    pub fn rows_of(&self, base: usize) -> Range<usize> {
        self.first_rows[base]..self.first_rows[base] + self.shape.base_counts[base]
    }

    /// Starts to load what [`spot`](Self::spot) reads first.
    #[inline(always)]
    pub fn prefetch(&self, row: usize) {
        prefetch(self.hints, row >> self.hint_bits);
    }

    /// Finds the block of `row`, and starts to load it.
    #[inline(always)]
    pub fn spot(&self, row: usize) -> Spot {
        let last = self.blocks.len() - 1;
        let first = last.min(self.hints[row >> self.hint_bits] as usize);
        let later = &self.keys[first + 1..][..KEYS_AT_ONCE];
        let passed: u32 = later.iter().map(|key| u32::from(key.distance(row) >= 0)).sum();
        let block = match passed as usize {
            KEYS_AT_ONCE => self.search(row, first),
            passed => last.min(first + passed),
        };
        prefetch(self.blocks, block);
        Spot { row, block: block as u32, key: self.keys[block] }
    }

    #[cold]
    fn search(&self, row: usize, first: usize) -> usize {
        let last = self.hints[(row >> self.hint_bits) + 1] as usize;
        let later = &self.keys[first + 1..last.clamp(first, self.blocks.len() - 1) + 1];
        first + later.partition_point(|key| key.distance(row) >= 0)
    }

    /// The number of suffixes that sort before `base` followed by the suffix in the spot's row.
    #[inline(always)]
    pub fn prepend(&self, base: u8, spot: Spot) -> usize {
        let block = &self.blocks[spot.block as usize];
        let rank = scan::rank(self.cpu, block, spot.key.form(), base, spot.offset());
        self.shape.rows.min(self.before_block(base, spot).wrapping_add(rank))
    }

    #[inline(always)]
    fn before_block(&self, base: u8, spot: Spot) -> usize {
        let index = usize::from(base & 3);
        let before_page =
            self.first_rows[index].wrapping_add(self.pages[spot.row / PAGE_ROWS][index]);
        before_page.wrapping_add(self.blocks[spot.block as usize].count(base))
    }

    #[inline(always)]
    fn hit(&self, spot: Spot) -> Hit {
        scan::hit(self.cpu, &self.blocks[spot.block as usize], spot.key.form(), spot.offset())
    }

    #[inline(always)]
    pub fn step(&self, spot: Spot) -> Step {
        self.step_from(spot, &self.hit(spot))
    }

    #[inline(always)]
    fn step_from(&self, spot: Spot, hit: &Hit) -> Step {
        if hit.symbol == BREAK {
            return Step::Start(self.start(self.breaks_before(spot.row)));
        }
        let row = self.before_block(hit.symbol, spot).wrapping_add(hit.rank);
        Step::Base(hit.symbol, row.min(self.shape.rows - 1))
    }

    #[inline(always)]
    pub fn step_with_ends(&self, spot: Spot) -> (Step, Ends) {
        let hit = self.hit(spot);
        let [mut above, mut below] = hit.goes_on;
        if spot.offset() == 0 {
            above = self.symbol(spot.row.wrapping_sub(1)) == hit.symbol;
        }
        if self.keys[spot.block as usize + 1].distance(spot.row) == -1 {
            below = self.symbol(spot.row + 1) == hit.symbol;
        }
        let is_break = hit.symbol == BREAK;
        (
            self.step_from(spot, &hit),
            Ends { is_head: is_break | !above, is_tail: is_break | !below },
        )
    }

    /// A break, if there is no such row.
    #[cold]
    fn symbol(&self, row: usize) -> u8 {
        if row >= self.shape.rows {
            return BREAK;
        }
        dispatch!(self.cpu, |_| self.hit(self.spot(row)).symbol)
    }

    /// The number of rows before `row` whose symbol is a break.
    #[cold]
    pub fn breaks_before(&self, row: usize) -> usize {
        let (spot, mut breaks) = (self.spot(row), row);
        dispatch!(self.cpu, |_| for (base, first_row) in (0..).zip(self.first_rows) {
            breaks = breaks.wrapping_sub(self.prepend(base, spot)).wrapping_add(first_row);
        });
        breaks
    }

    /// The position of the row that has the break of this number among the symbols.
    pub fn start(&self, number: usize) -> usize {
        self.starts.get(number.min(self.shape.breaks - 1)).min(self.shape.rows)
    }

    /// The positions of the text's breaks, in order. They are those of the first rows.
    pub fn breaks(&self) -> Vec<usize> {
        let before = |start: usize| start.checked_sub(1).unwrap_or(self.shape.rows - 1);
        let mut breaks: Vec<_> = (0..self.shape.breaks).map(|i| before(self.start(i))).collect();
        breaks.sort_unstable();
        breaks
    }

    /// The symbols of `rows`. Runs that follow one another may have the same.
    #[inline(always)]
    pub fn runs(&self, rows: Range<usize>) -> impl Iterator<Item = Run> {
        let spot = self.spot(rows.start);
        let (mut block, mut cursor) = (spot.block as usize, 0);
        let (mut row, mut skip) = (rows.start, spot.offset());
        std::iter::from_fn(
            #[inline(always)]
            move || loop {
                let (stored, form) = (self.blocks.get(block)?, self.keys[block].form());
                if row == rows.end {
                    return None;
                }
                let is_inside = self.keys[block + 1].distance(row) < 0;
                let Some(run) = stored.next(form, &mut cursor).filter(|_| is_inside) else {
                    (block, cursor) = (block + 1, 0);
                    continue;
                };
                if run.rows() > skip {
                    let len = (run.rows() - std::mem::take(&mut skip)).min(rows.end - row);
                    row += len;
                    return Some(Run::new(run.symbol(), len));
                }
                skip -= run.rows();
            },
        )
    }

    /// The last of `rows` that is in the run of the first.
    pub fn end_of_run(&self, rows: Range<usize>) -> usize {
        let mut runs = self.runs(rows.clone());
        let Some(first) = runs.next().filter(|run| run.symbol() != BREAK) else {
            return rows.start;
        };
        let more = runs.take_while(|run| run.symbol() == first.symbol()).map(Run::rows);
        rows.start + first.rows() + more.sum::<usize>() - 1
    }
}
