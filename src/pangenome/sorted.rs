//! The transform by the suffix sorter, for text that does not repeat itself enough to parse.

use super::job::{Job, Known, Part};
use super::parse::{Batch, Size};
use crate::Result;
use crate::cpu::dispatch_wide;
use crate::order::in_order;
use crate::runs::{Encoder, Mark, Rows, Run};
use crate::sort::{self, BREAK, MOST_SUFFIXES, Needs, Plan, Slice, Text};

/// Few enough checkpoints that most repeats need no sorting. The samples are found from them later.
const SPACING: usize = 1 << 13;
const ROWS_A_TASK: usize = 1 << 15;
const TASKS_A_THREAD: usize = 8;
/// A larger pass than this share of the text, in bytes a row, costs more memory than it saves time.
const ROWS_A_BYTE: usize = 2;

struct Checkpoints;

impl Needs for Checkpoints {
    fn alignment(&self) -> usize {
        1
    }

    fn wants_positions(&self, rows: Slice) -> bool {
        rows.positions().any(|position| position % SPACING == 0)
    }
}

/// The memory that is held beside the sort.
fn held(size: Size, strands: usize) -> usize {
    let (rows, breaks) = (strands * (size.bases + size.stretches), strands * size.stretches);
    let threads = rayon::current_num_threads();
    Text::memory(rows, breaks)
        + 2 * (rows / SPACING) * size_of::<Mark>()
        + 2 * rows.min(threads * TASKS_A_THREAD * ROWS_A_TASK) * size_of::<Run>()
        + Encoder::memory(rows, breaks, threads)
}

/// The least memory for a batch; `None` if it is too large for any.
pub(super) fn memory(size: Size, strands: usize) -> Option<usize> {
    let rows = strands * (size.bases + size.stretches);
    let least = Plan::least_memory(rows, rayon::current_num_threads());
    let to_sort = held(size, strands) + least.max(size.bases / 4);
    (rows <= MOST_SUFFIXES).then_some(to_sort.max(size.memory() + size.bases / 4))
}

pub(super) fn build(batch: Batch, strands: usize, job: Job) -> Result<Part> {
    let (job, threads) = (job.hold(held(batch.size, strands))?, rayon::current_num_threads());
    let text = batch.into_text(strands)?;
    let least = Plan::least_memory(text.len(), threads);
    let useful = least + text.len() / ROWS_A_BYTE;
    let memory = job.spare(least).map_or(useful, |spare| spare.min(useful));
    let plan = Plan::new(text.len(), Some(memory), job.cpu);
    let (mut encoder, mut marks) = (Encoder::new(job.folder)?, Vec::new());
    sort::sort(&text, &plan, &Checkpoints, job.observer, &mut |slice| {
        let read = |slice| dispatch_wide!(job.cpu, |_| read(slice));
        in_order(slice.chunks(ROWS_A_TASK), threads * TASKS_A_THREAD, read, |(rows, more)| {
            marks.extend(more);
            encoder.extend(&rows)
        })
    })?;
    Ok(Part { encoded: encoder.finish()?, known: Known { marks, spacing: SPACING, cells: None } })
}

#[inline(always)]
fn read(slice: Slice) -> (Rows, Vec<Mark>) {
    let (symbols, first_row): (Vec<u8>, _) = (slice.symbols().collect(), slice.rows().start);
    // Every row is written, and only a head is kept: a branch here could not be predicted.
    let (mut heads, mut count) = (vec![0u32; symbols.len() + 1], 1);
    for (offset, pair) in (1..).zip(symbols.windows(2)) {
        heads[count] = offset;
        count += usize::from(pair[0] != pair[1]);
    }
    heads[count] = symbols.len() as u32;
    let run = |pair: &[u32]| Run::new(symbols[pair[0] as usize], (pair[1] - pair[0]) as usize);
    let starts = memchr::memchr_iter(BREAK, &symbols).map(|at| slice.position(first_row + at));
    let marks = slice.rows().zip(slice.positions()).filter(|(_, position)| position % SPACING == 0);
    (
        Rows { runs: heads[..=count].windows(2).map(run).collect(), starts: starts.collect() },
        marks.map(|(row, position)| Mark { row, position }).collect(),
    )
}
