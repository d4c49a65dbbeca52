//! The invariants of an FM-index that can be checked row by row.

use super::block::{BLOCK_ROWS, Block, SUPERBLOCK_BLOCKS, SUPERBLOCK_ROWS};
use super::{Fm, seeds};
use crate::cpu::{Cpu, dispatch};
use crate::sort::BREAK;
use crate::{Fault, Result};
use rayon::prelude::*;

impl Fm<'_> {
    /// Checks the counters, the breaks and the number of runs against the symbols.
    pub fn verify_blocks(&self, cpu: Cpu) -> Result<(), Fault> {
        let (transform, parameters) = (&self.transform, &self.parameters);
        let rows = || transform.break_rows.iter().map(|found| found.row);
        let are_in_order =
            rows().is_sorted_by(|a, b| a < b) && rows().all(|row| row < parameters.rows);
        Fault::unless(are_in_order, "its breaks are out of order")?;
        let superblocks = (0..transform.superblocks.len()).into_par_iter();
        let runs: Option<usize> =
            superblocks.map(|at| dispatch!(cpu, |_| self.runs_if_sound(at))).sum();
        let is_sound = transform.superblocks[0] == [0; 4] && runs == Some(parameters.runs);
        Fault::unless(is_sound, "its counters do not match its bases")
    }

    /// The runs that start in a superblock.
    #[inline(always)]
    fn runs_if_sound(&self, superblock: usize) -> Option<usize> {
        let (transform, first_row) = (&self.transform, superblock * SUPERBLOCK_ROWS);
        let blocks = transform.blocks.chunks(SUPERBLOCK_BLOCKS).nth(superblock)?;
        let mut symbols = vec![0; blocks.len() * BLOCK_ROWS];
        for (block, symbols) in blocks.iter().zip(symbols.chunks_mut(BLOCK_ROWS)) {
            symbols
                .iter_mut()
                .enumerate()
                .for_each(|(offset, symbol)| *symbol = block.base(offset));
        }
        let len = symbols.len().min(transform.rows - first_row);
        symbols[len..].fill(0);
        let breaks_before = |row| transform.break_rows.partition_point(|found| found.row < row);
        for found in &transform.break_rows[breaks_before(first_row)..breaks_before(first_row + len)]
        {
            symbols[found.row - first_row] = BREAK;
        }

        let mut counts = [0; 4];
        for (block, symbols) in blocks.iter().zip(symbols.as_chunks().0) {
            if Block::new(symbols, &mut counts) != *block {
                return None;
            }
        }
        counts[0] -= symbols.len() - len;
        let before = transform.superblocks[superblock];
        let after =
            transform.superblocks.get(superblock + 1).unwrap_or(&self.parameters.base_counts);
        if (0..4).any(|base| before[base].checked_add(counts[base]) != Some(after[base])) {
            return None;
        }

        let mut last = first_row.checked_sub(1).map(|row| {
            match breaks_before(row) < breaks_before(first_row) {
                true => BREAK,
                false => transform.blocks[row / BLOCK_ROWS].base(row % BLOCK_ROWS),
            }
        });
        Some(symbols[..len].iter().filter(|&&symbol| last.replace(symbol) != Some(symbol)).count())
    }

    /// Whether the table of k-mers is the one that the transform gives.
    pub fn has_right_seeds(&self, cpu: Cpu) -> Result<bool> {
        Ok(*seeds::table(&self.transform, self.parameters.seed_length, cpu)? == *self.seeds.0)
    }

    /// Whether `row` is what is stored for `position`, if anything is.
    #[inline(always)]
    pub fn agrees_with_checkpoint(&self, position: usize, row: usize) -> bool {
        let spacing = self.parameters.checkpoint_spacing;
        spacing == 0
            || position & (spacing - 1) != 0
            || self.checkpoints.get(position / spacing) == Some(&row)
    }
}
