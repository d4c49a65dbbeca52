//! Where each of the later text's rows falls among the earlier one's.
//!
//! Ranks rise with rows, so they are Elias-Fano coded, which can be written in any order: row `r`
//! with rank `k` sets bit `r + (k >> low_bits)`, and its low bits go in an array by row.

use super::Pair;
use super::anchors::Anchor;
use crate::Result;
use crate::cpu::{dispatch, prefetch};
use crate::event::Observer;
use crate::fm::Step;
use crate::lanes::interleave;
use crate::runs::{Mark, Spot};
use crate::store::Pages;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU64, AtomicUsize, Ordering::Relaxed};

const MOST_ANCHORS_A_TASK: usize = 128;
const RANKS_AT_ONCE: usize = 256;
const RANKS_A_REPORT: usize = 1 << 20;

/// A point in the code, with the rows of each text that come before it in the merged order.
#[derive(Clone, Copy, Default)]
pub(super) struct Cut {
    pub bit: usize,
    pub earlier: usize,
    pub later: usize,
}

/// A window of the code, which is all of it unless memory is short.
pub(super) struct Ranks {
    start: Cut,
    end_bit: usize,
    low_bits: u32,
    highs: Pages<u64>,
    lows: Pages<u8>,
}

impl Pair<'_> {
    /// A byte for the low bits pays if the later text is much the shorter.
    pub(super) fn low_bits(&self) -> u32 {
        if self.earlier.shape.rows / self.later.shape.rows >= 8 { u8::BITS } else { 0 }
    }

    pub(super) fn code_bits(&self) -> usize {
        self.later.shape.rows + (self.earlier.shape.rows >> self.low_bits()) + 1
    }
}

impl Ranks {
    /// Walks through all of the later text, and keeps the ranks from `start` to `end_bit`. Also
    /// returns the later text's checkpoints at `spacing`, as they are in the merged one.
    pub fn new(
        pair: &Pair,
        anchors: &[Anchor],
        window: (Cut, usize),
        spacing: usize,
        observer: Observer,
    ) -> Result<(Self, Vec<Mark>)> {
        let ((start, end_bit), low_bits) = (window, pair.low_bits());
        let rows = (end_bit - start.bit).min(pair.later.shape.rows - start.later);
        let mut highs = Pages::<u64>::zeroed((end_bit - start.bit).div_ceil(64))?;
        let mut lows = Pages::<u8>::zeroed(if low_bits > 0 { rows } else { 0 })?;
        let writer = Writer {
            pair,
            bits: start.bit..end_bit,
            first_row: start.later,
            low_bits,
            highs: highs.atomics(),
            lows: lows.atomics(),
            spacing,
            done: AtomicUsize::new(0),
            observer,
        };
        let a_task = anchors.len().div_ceil(rayon::current_num_threads()).min(MOST_ANCHORS_A_TASK);
        let walk = |anchors| dispatch!(pair.later.cpu, |_| writer.walk(anchors));
        let marks = anchors.par_chunks(a_task).with_max_len(1).flat_map_iter(walk).collect();
        Ok((Self { start, end_bit, low_bits, highs, lows }, marks))
    }

    /// The cut up to `bits` after `from`; `None` at the end of the window. Cuts lie between words.
    pub fn cut_after(&self, from: Cut, bits: usize, earlier_rows: usize) -> Option<Cut> {
        let bit = Some(self.end_bit.min(from.bit + bits)).filter(|&bit| bit > from.bit)?;
        let ones = self.words(from.bit..bit).iter().map(|word| word.count_ones() as usize);
        let (later, last) = (from.later + ones.sum::<usize>(), bit - 1 - self.start.bit);
        let ends_in_row = self.highs[last / 64] >> (last % 64) & 1 == 1;
        let low = if ends_in_row { self.low(later - 1) } else { 0 };
        Some(Cut {
            bit,
            earlier: ((bit - later) << self.low_bits | low).clamp(from.earlier, earlier_rows),
            later,
        })
    }

    fn words(&self, bits: Range<usize>) -> &[u64] {
        &self.highs[(bits.start - self.start.bit) / 64..(bits.end - self.start.bit).div_ceil(64)]
    }

    #[inline(always)]
    fn low(&self, row: usize) -> usize {
        self.lows.get(row - self.start.later).map_or(0, |&low| low.into())
    }

    /// Calls `visit` with the rank of each row between two cuts.
    #[inline(always)]
    pub fn for_each(&self, from: Cut, to: Cut, mut visit: impl FnMut(usize)) {
        let mut row = from.later;
        for (first_bit, mut word) in
            (from.bit..).step_by(64).zip(self.words(from.bit..to.bit).iter().copied())
        {
            while word != 0 {
                let high = first_bit + word.trailing_zeros() as usize - row;
                visit(high << self.low_bits | self.low(row));
                (word, row) = (word & (word - 1), row + 1);
            }
        }
    }
}

struct Writer<'a> {
    pair: &'a Pair<'a>,
    bits: Range<usize>,
    first_row: usize,
    low_bits: u32,
    highs: &'a [AtomicU64],
    lows: &'a [AtomicU8],
    spacing: usize,
    done: AtomicUsize,
    observer: Observer<'a>,
}

struct Walk {
    /// The positions that are left, in the merged text.
    positions: Range<usize>,
    own: Spot,
    rank: Spot,
}

impl Writer<'_> {
    #[inline(always)]
    fn walk(&self, anchors: &[Anchor]) -> Vec<Mark> {
        let Pair { earlier, later } = self.pair;
        let (mut marks, mut found) = (Vec::new(), Vec::with_capacity(RANKS_AT_ONCE));
        let start = |anchor: &Anchor| {
            let end = earlier.shape.rows + anchor.position + 1;
            Walk {
                positions: end - anchor.len..end,
                own: Spot::at(anchor.row),
                rank: Spot::at(anchor.rank),
            }
        };
        interleave(
            anchors.iter().map(start),
            |_| (),
            #[inline(always)]
            |walk| (walk.own, walk.rank) = (later.spot(walk.own.row), earlier.spot(walk.rank.row)),
            #[inline(always)]
            |walk| {
                let Some(position) = walk.positions.next_back() else { return false };
                if position & (self.spacing - 1) == 0 {
                    marks.push(Mark { row: walk.own.row + walk.rank.row, position });
                }
                found.push((walk.own.row, walk.rank.row));
                if found.len() == RANKS_AT_ONCE {
                    self.write(&mut found);
                }
                let Step::Base(base, row) = later.step(walk.own) else { return false };
                (walk.own.row, walk.rank.row) = (row, earlier.prepend(base, walk.rank));
                true
            },
        );
        self.write(&mut found);
        marks
    }

    /// An atomic update waits for its cache line, and holds up all that follows. So they go together.
    fn write(&self, found: &mut Vec<(usize, usize)>) {
        let done = self.done.fetch_add(found.len(), Relaxed);
        if done % RANKS_A_REPORT < found.len() {
            self.observer.progress("searching", done, Some(self.pair.later.shape.rows));
        }
        let bit = |(row, rank): (usize, usize)| row + (rank >> self.low_bits);
        found.retain(|&pair| self.bits.contains(&bit(pair)));
        for &(row, rank) in &*found {
            prefetch(self.highs, (bit((row, rank)) - self.bits.start) / 64);
            if let Some(low) = self.lows.get(row.wrapping_sub(self.first_row)) {
                low.store(rank as u8, Relaxed);
            }
        }
        for offset in found.drain(..).map(|pair| bit(pair) - self.bits.start) {
            self.highs[offset / 64].fetch_or(1 << (offset % 64), Relaxed);
        }
    }
}
