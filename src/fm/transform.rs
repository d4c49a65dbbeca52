//! Rank queries on the transform, and the steps through the text that they give.

use super::block::{BLOCK_ROWS, Block, HALF, SUPERBLOCK_BLOCKS, place};
use crate::cpu::prefetch;
use bytemuck::{Pod, Zeroable};

/// A row whose suffix starts a stretch, and where that is in the text.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct BreakRow {
    pub row: usize,
    pub position: usize,
}

/// What comes before a row's suffix.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    /// A base, and the row of the suffix that starts with it.
    Base(u8, usize),
    /// A break. The suffix starts at this position.
    Start(usize),
}

/// Rows given to it must be at most `rows`, and those it returns are, even if the file is damaged.
#[derive(Clone, Copy)]
pub(crate) struct Transform<'a> {
    pub(super) rows: usize,
    /// The first row that starts with each base.
    pub(super) first_rows: [usize; 4],
    pub(super) blocks: &'a [Block],
    /// The count of each base before each superblock.
    pub(super) superblocks: &'a [[usize; 4]],
    pub(super) break_rows: &'a [BreakRow],
}

impl Transform<'_> {
    /// Superblocks stay in the cache: to prefetch them too is slower, even for a human genome.
    #[inline(always)]
    pub fn prefetch(&self, row: usize) {
        prefetch(self.blocks, place(row).0);
    }

    /// The number of suffixes that sort before `base` followed by the suffix in `row`.
    #[inline(always)]
    pub fn prepend(&self, base: u8, row: usize) -> usize {
        let (number, offset) = place(row);
        let (block, index) = (&self.blocks[number], usize::from(base & 3));
        let mut rank = block.rank(base, offset);
        if block.has_break() {
            rank = self.without_breaks(rank, base, row);
        }
        let before = self.first_rows[index]
            .wrapping_add(self.superblocks[number / SUPERBLOCK_BLOCKS][index]);
        self.rows.min(before.wrapping_add(rank))
    }

    #[inline(always)]
    pub fn step(&self, row: usize) -> Step {
        let (number, offset) = place(row);
        let block = &self.blocks[number];
        if block.has_break()
            && let Some(found) = self.break_rows.get(self.breaks_before(row).1)
            && found.row == row
        {
            return Step::Start(found.position.min(self.rows));
        }
        let base = block.base(offset.into());
        Step::Base(base, self.prepend(base, row).min(self.rows - 1))
    }

    /// Inlined, its test of the base would be made first, and could not be predicted.
    #[cold]
    #[inline(never)]
    fn without_breaks(&self, rank: usize, base: u8, row: usize) -> usize {
        let (before_middle, before_row) = if base == 0 { self.breaks_before(row) } else { (0, 0) };
        rank.wrapping_add(before_middle).wrapping_sub(before_row)
    }

    /// The breaks before the middle of the block of `row`, and those before `row`.
    #[cold]
    fn breaks_before(&self, row: usize) -> (usize, usize) {
        let number = row / BLOCK_ROWS;
        let (block, superblock) =
            (&self.blocks[number], &self.superblocks[number / SUPERBLOCK_BLOCKS]);
        let before_middle = (0..4).fold(number * BLOCK_ROWS + HALF, |rows, base| {
            rows.wrapping_sub(superblock[usize::from(base)])
                .wrapping_sub(block.count_at_middle(base))
        });
        let before_middle = before_middle.min(self.break_rows.len());
        let first = before_middle.saturating_sub(HALF);
        let near = &self.break_rows[first..self.break_rows.len().min(before_middle + HALF)];
        (before_middle, first + near.partition_point(|found| found.row < row))
    }
}
