//! The sink that turns sorted suffixes into an FM-index.

use super::block::{BLOCK_ROWS, Block, SUPERBLOCK_ROWS};
use super::sampling::Sampling;
use super::stored::*;
use super::transform::{BreakRow, Transform};
use super::{Parameters, seeds};
use crate::Result;
use crate::cpu::{Cpu, dispatch_wide};
use crate::event::Observer;
use crate::order::in_order;
use crate::sort::{self, BREAK, Needs, Plan, Slice, Text};
use crate::store::{Layout, PackedWriter, Spool, Stream, Target, bit_width};
use bytemuck::{bytes_of, cast_slice};

/// The superblocks that each thread packs before they are written.
const SUPERBLOCKS_A_THREAD: usize = 8;

impl Parameters {
    /// The bytes that may wait to be written, which is about what a pass makes.
    fn backlog(&self) -> usize {
        self.rows / 128
    }

    /// The memory that [`write`] needs beside the text and the sort.
    pub fn memory_to_write(&self, threads: usize) -> usize {
        let packed = SUPERBLOCK_ROWS / 3 + SUPERBLOCK_ROWS / self.sample_rate * size_of::<usize>();
        self.backlog()
            + 5 * Spool::STREAM_MEMORY
            + SUPERBLOCK_ROWS * size_of::<usize>()
            + threads * SUPERBLOCKS_A_THREAD * packed
            + self.breaks * 2 * size_of::<BreakRow>()
            + self.checkpoints() * size_of::<usize>()
    }
}

impl Needs for Writer {
    fn alignment(&self) -> usize {
        SUPERBLOCK_ROWS
    }

    fn wants_positions(&self, rows: Slice) -> bool {
        self.sampling.rows_in(rows.rows()).len() > 0
            || self.checkpoint_mask.is_some_and(|mask| rows.positions().any(|at| at & mask == 0))
    }
}

/// Sorts `text` and writes the sections of `parameters`. The text is freed as soon as it is sorted.
pub(crate) fn write(
    text: Text,
    plan: &Plan,
    parameters: Parameters,
    layout: &mut Layout,
    target: &Target,
    observer: Observer,
) -> Result<()> {
    let cpu = plan.cpu();
    let writer = Writer {
        rows: parameters.rows,
        sampling: Sampling::new(parameters.sample_rate),
        checkpoint_mask: parameters.checkpoint_spacing.checked_sub(1),
    };
    let mut totals = Totals {
        parameters,
        superblocks: Vec::new(),
        break_rows: Vec::with_capacity(parameters.breaks),
        checkpoints: vec![0; parameters.checkpoints()],
        last_symbol: None,
    };
    Spool::with(parameters.backlog(), |spool| {
        let mut blocks = layout.start(spool, target, BLOCKS);
        let mut samples =
            PackedWriter::new(layout.start(spool, target, SAMPLES), bit_width(parameters.rows));
        let mut add = |packed: Packed| totals.add(packed, &mut blocks, &mut samples);
        sort::sort(&text, plan, &writer, observer, &mut |slice| {
            let ahead = rayon::current_num_threads() * SUPERBLOCKS_A_THREAD;
            let pack = |rows| dispatch_wide!(cpu, |_| writer.pack(rows));
            in_order(slice.chunks(SUPERBLOCK_ROWS), ahead, pack, &mut add)
        })?;
        // A rank may be asked at the row after the last, which then needs a superblock of its own.
        if parameters.rows.is_multiple_of(SUPERBLOCK_ROWS) {
            add(Packed {
                blocks: vec![Block::new(&[0; BLOCK_ROWS], &mut [0; 4])],
                ..Packed::default()
            })?;
        }
        layout.end(BLOCKS, blocks)?;
        layout.end(SAMPLES, samples.finish()?)
    })?;
    drop(text);
    observer.progress("finishing", 0, None);
    totals.finish(layout, target, cpu)
}

struct Writer {
    rows: usize,
    sampling: Sampling,
    /// The low bits that are zero in a checkpoint's position.
    checkpoint_mask: Option<usize>,
}

/// What one superblock adds to the index.
#[derive(Default)]
struct Packed {
    blocks: Vec<Block>,
    base_counts: [usize; 4],
    samples: Vec<usize>,
    break_rows: Vec<BreakRow>,
    /// Positions and their rows.
    checkpoints: Vec<(usize, usize)>,
    /// The first symbol, the changes of symbol after it, and the last.
    runs: Option<(u8, usize, u8)>,
}

impl Writer {
    #[inline(always)]
    fn pack(&self, slice: Slice) -> Packed {
        let (rows, mut packed) = (slice.rows(), Packed::default());
        let has_spare_block = rows.end == self.rows && rows.len() < SUPERBLOCK_ROWS;
        let blocks = rows.len() / BLOCK_ROWS + usize::from(has_spare_block);
        let mut symbols = vec![0; blocks * BLOCK_ROWS];
        symbols.iter_mut().zip(slice.symbols()).for_each(|(place, symbol)| *place = symbol);
        packed.blocks.reserve_exact(blocks);
        for symbols in symbols.as_chunks().0 {
            packed.blocks.push(Block::new(symbols, &mut packed.base_counts));
        }
        packed.base_counts[0] -= symbols.len() - rows.len();
        symbols.truncate(rows.len());

        let changes: u32 = symbols.iter().zip(&symbols[1..]).map(|(a, b)| u32::from(a != b)).sum();
        packed.runs = Some((symbols[0], changes as usize, symbols[symbols.len() - 1]));
        for row in memchr::memchr_iter(BREAK, &symbols).map(|offset| rows.start + offset) {
            packed.break_rows.push(BreakRow { row, position: slice.position(row) });
        }
        packed.samples.extend(self.sampling.rows_in(rows.clone()).map(|row| slice.position(row)));
        if let Some(mask) = self.checkpoint_mask {
            packed.checkpoints.extend(slice.positions().zip(rows).filter(|(at, _)| at & mask == 0));
        }
        packed
    }
}

/// The sections that are small enough to hold until the end.
struct Totals {
    parameters: Parameters,
    superblocks: Vec<[usize; 4]>,
    break_rows: Vec<BreakRow>,
    checkpoints: Vec<usize>,
    last_symbol: Option<u8>,
}

impl Totals {
    fn add(
        &mut self,
        packed: Packed,
        blocks: &mut Stream,
        samples: &mut PackedWriter,
    ) -> Result<()> {
        let parameters = &mut self.parameters;
        self.superblocks.push(parameters.base_counts);
        parameters
            .base_counts
            .iter_mut()
            .zip(packed.base_counts)
            .for_each(|(sum, more)| *sum += more);
        if let Some((first, changes, last)) = packed.runs {
            parameters.runs += changes + usize::from(self.last_symbol.replace(last) != Some(first));
        }
        self.break_rows.extend(packed.break_rows);
        for (position, row) in packed.checkpoints {
            self.checkpoints[position / parameters.checkpoint_spacing] = row;
        }
        blocks.write(&packed.blocks)?;
        samples.write(&packed.samples)
    }

    fn finish(self, layout: &mut Layout, target: &Target, cpu: Cpu) -> Result<()> {
        let Self { parameters, superblocks, break_rows, checkpoints, .. } = &self;
        let seeds = target.read(|file| {
            let blocks = cast_slice(&file[layout.range(BLOCKS)]);
            let (rows, first_rows) = (parameters.rows, parameters.first_rows());
            let transform = Transform { rows, first_rows, blocks, superblocks, break_rows };
            seeds::table(&transform, parameters.seed_length, cpu)
        })??;
        let sections = [
            (PARAMETERS, bytes_of(parameters)),
            (SUPERBLOCKS, cast_slice(superblocks)),
            (BREAK_ROWS, cast_slice(break_rows)),
            (CHECKPOINTS, cast_slice(checkpoints)),
            (SEEDS, cast_slice(&seeds)),
        ];
        layout.write(target, &sections)
    }
}
