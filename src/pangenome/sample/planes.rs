//! A transform spelled out at half a byte a row. Where runs are short that is no great size, and a
//! step takes one cache line and no directory, which makes a walk through the text three times as fast.

use super::sweep::Steps;
use crate::Result;
use crate::cpu::{dispatch, prefetch};
use crate::fm::Step;
use crate::runs::{Ends, Transform};
use crate::sort::BREAK;
use crate::store::Pages;
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

const LINE_ROWS: usize = 126;
const LINES_A_TASK: usize = 1 << 11;

/// The three bits of the symbols of 126 rows, and of the row on either side.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line {
    planes: [u128; 3],
    /// The count of each base before bit 0, from the start of the task.
    counts: [u32; 4],
}

impl Line {
    #[inline(always)]
    fn rows_of(&self, base: u8) -> u128 {
        let [flip_low, flip_high] =
            [base & 1, base >> 1].map(|bit| u128::from(bit).wrapping_sub(1));
        (self.planes[0] ^ flip_low) & (self.planes[1] ^ flip_high) & !self.planes[2]
    }
}

pub(super) struct Planes<'a> {
    transform: Transform<'a>,
    lines: Pages<Line>,
    /// For each task, the row that its first of each base steps to.
    targets: Vec<[usize; 4]>,
}

impl<'a> Planes<'a> {
    pub fn memory(rows: usize) -> usize {
        rows.div_ceil(LINE_ROWS) * size_of::<Line>()
    }

    pub fn new(transform: Transform<'a>) -> Result<Self> {
        let mut lines = Pages::zeroed(transform.shape.rows.div_ceil(LINE_ROWS))?;
        let fill = |(task, lines)| {
            dispatch!(transform.cpu, |_| fill(&transform, task * LINES_A_TASK * LINE_ROWS, lines))
        };
        let targets = lines.par_chunks_mut(LINES_A_TASK).enumerate().map(fill).collect();
        Ok(Self { transform, lines, targets })
    }
}

#[inline(always)]
fn fill(transform: &Transform, first_row: usize, lines: &mut [Line]) -> [usize; 4] {
    let rows = first_row.saturating_sub(1)
        ..transform.shape.rows.min(first_row + lines.len() * LINE_ROWS + 1);
    // Each run marks where the bits change, and a running xor fills in between.
    let (mut words, mut last) = (vec![[0u64; 3]; lines.len() * LINE_ROWS / 64 + 3], BREAK);
    let mut bit = rows.start + 1 - first_row;
    let mut change = |bit: usize, symbol: u8| {
        let changed = symbol ^ std::mem::replace(&mut last, symbol);
        (0..3).for_each(|plane| {
            words[bit / 64][plane] ^= u64::from(changed >> plane & 1) << (bit % 64)
        });
    };
    for run in transform.runs(rows.clone()) {
        change(bit, run.symbol());
        bit += run.rows();
    }
    change(bit, BREAK);
    let mut carries = [0, 0, u64::MAX];
    for (word, plane) in words.iter_mut().flat_map(|words| words.iter_mut().zip(0..3)) {
        *word = (0..6).fold(*word, |word, step| word ^ word << (1 << step)) ^ carries[plane];
        carries[plane] = 0u64.wrapping_sub(*word >> 63);
    }
    let mut counts = [0; 4];
    for (number, line) in lines.iter_mut().enumerate() {
        let (word, shift) = (number * LINE_ROWS / 64, number * LINE_ROWS % 64);
        let bits = |plane: usize| {
            let [first, second, third] = [0, 1, 2].map(|i| u128::from(words[word + i][plane]));
            (second << 64 | first) >> shift | third << 64 << (64 - shift)
        };
        *line = Line { planes: [bits(0), bits(1), bits(2)], counts };
        for (base, count) in (0..).zip(&mut counts) {
            *count += (line.rows_of(base) << (u128::BITS as usize - LINE_ROWS)).count_ones();
        }
    }
    let spot = transform.spot(rows.start);
    [0, 1, 2, 3].map(|base| transform.prepend(base, spot))
}

impl Steps for Planes<'_> {
    type Spot = usize;

    #[inline(always)]
    fn prefetch(&self, row: usize) {
        prefetch(&self.lines, row / LINE_ROWS);
    }

    #[inline(always)]
    fn spot(&self, row: usize) -> usize {
        row
    }

    #[inline(always)]
    fn step_with_ends(&self, row: usize) -> (Step, Ends) {
        let (number, above) = (row / LINE_ROWS, row % LINE_ROWS);
        let line = &self.lines[number];
        let bit = |plane: usize| {
            bytemuck::bytes_of(&line.planes[plane])[(above + 1) / 8] >> ((above + 1) % 8) & 1
        };
        if bit(2) == 1 {
            let start = self.transform.start(self.transform.breaks_before(row));
            return (Step::Start(start), Ends { is_head: true, is_tail: true });
        }
        let base = bit(1) << 1 | bit(0);
        let (same, index) = (line.rows_of(base), usize::from(base));
        let (near, rank) = ((same >> above) as u8, (same << (127 - above)).count_ones());
        let target =
            self.targets[number / LINES_A_TASK][index] + (line.counts[index] + rank) as usize;
        (Step::Base(base, target), Ends { is_head: near & 1 == 0, is_tail: near & 4 == 0 })
    }
}
