//! From sorted suffixes to what every aligner stores: the transform at two bits a row, and the
//! position of every so many rows. Packing is parallel; what is left to a sink is a few steps a word.

use crate::Result;
use crate::cpu::{Cpu, dispatch};
use crate::dna::{WORD_BASES, deposit, window};
use crate::event::Observer;
use crate::sort::{self, BREAK, Needs, Plan, Slice, Text};
use crate::store::Spool;
use rayon::prelude::*;
use std::ops::Range;

const CHUNK_ROWS: usize = 1 << 17;
const CHUNKS_A_THREAD: usize = 2;
const MOST_STREAMS: usize = 6;

/// The bytes that may wait to be written.
pub(super) fn backlog(len: usize) -> usize {
    len / 64
}

/// The memory of [`sort_into`] and its sinks, beside the text and the sort.
pub(super) fn memory(len: usize, threads: usize) -> usize {
    backlog(len)
        + MOST_STREAMS * Spool::STREAM_MEMORY
        + (threads * CHUNKS_A_THREAD + 2) * CHUNK_ROWS * 10
}

/// Consecutive rows of a text with one break.
pub(super) struct Chunk {
    pub rows: Range<usize>,
    /// The symbol before each row's suffix, with A for the break.
    words: Vec<u64>,
    /// The row of the whole text, which has the break before it, if it is here.
    pub break_row: Option<usize>,
    sampling: Sampling,
    positions: Vec<usize>,
}

impl Chunk {
    /// The positions of the rows that a sink with this sample rate stores.
    pub fn positions(
        &self,
        rate: usize,
    ) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        let skipped = Sampling { rate, ..self.sampling }.wait(self.rows.start) / self.sampling.rate;
        self.positions.iter().copied().skip(skipped).step_by(rate / self.sampling.rate)
    }
}

pub(super) trait Sink {
    /// A power of two.
    fn sample_rate(&self) -> usize;

    fn push(&mut self, cpu: Cpu, chunk: &Chunk) -> Result<()>;

    fn finish(self: Box<Self>, break_row: usize) -> Result<()>;
}

/// The rows that are a multiple of `rate` from `phase`.
#[derive(Clone, Copy)]
struct Sampling {
    rate: usize,
    phase: usize,
}

impl Sampling {
    /// The distance from `row` to the next sampled one.
    #[inline(always)]
    fn wait(self, row: usize) -> usize {
        self.phase.wrapping_sub(row) & (self.rate - 1)
    }
}

impl Needs for Sampling {
    fn alignment(&self) -> usize {
        1
    }

    fn wants_positions(&self, rows: Slice) -> bool {
        self.wait(rows.rows().start) < rows.rows().len()
    }
}

/// Sorts `text` once for all of `sinks`, whose samples include the row `sampled_row`.
pub(super) fn sort_into(
    text: &Text,
    plan: &Plan,
    sampled_row: usize,
    mut sinks: Vec<Box<dyn Sink + '_>>,
    observer: Observer,
) -> Result<()> {
    let rate = sinks.iter().map(|sink| sink.sample_rate()).min().unwrap_or(1);
    let (sampling, cpu, mut break_row) = (Sampling { rate, phase: sampled_row }, plan.cpu(), None);
    sort::sort(text, plan, &sampling, observer, &mut |slice| {
        for batch in slice.chunks(rayon::current_num_threads() * CHUNKS_A_THREAD * CHUNK_ROWS) {
            let chunks =
                batch.par_chunks(CHUNK_ROWS).map(|rows| dispatch!(cpu, |_| pack(rows, sampling)));
            for chunk in chunks.collect::<Vec<_>>() {
                break_row = break_row.or(chunk.break_row);
                sinks.iter_mut().try_for_each(|sink| sink.push(cpu, &chunk))?;
            }
        }
        Ok(())
    })?;
    let break_row = break_row.expect("one suffix is the whole text");
    sinks.into_iter().try_for_each(|sink| sink.finish(break_row))
}

#[inline(always)]
fn pack(slice: Slice, sampling: Sampling) -> Chunk {
    let rows = slice.rows();
    let mut symbols = vec![0; (rows.len() / WORD_BASES + 2) * WORD_BASES];
    symbols.iter_mut().zip(slice.symbols()).for_each(|(place, symbol)| *place = symbol);
    let mut words = vec![0; symbols.len() / WORD_BASES];
    for (word, symbols) in words.iter_mut().zip(symbols.as_chunks::<WORD_BASES>().0) {
        for eight in symbols.as_chunks().0 {
            let bits = u64::from_be_bytes(*eight) & 0x0303_0303_0303_0303;
            let bits = (bits | bits >> 6) & 0x000f_000f_000f_000f;
            let bits = (bits | bits >> 12) & 0x0000_00ff_0000_00ff;
            *word = *word << 16 | (bits | bits >> 24) & 0xffff;
        }
    }
    let sampled = (rows.start + sampling.wait(rows.start)..rows.end).step_by(sampling.rate);
    Chunk {
        words,
        break_row: memchr::memchr(BREAK, &symbols).map(|offset| rows.start + offset),
        sampling,
        positions: sampled.map(|row| slice.position(row)).collect(),
        rows,
    }
}

/// Symbols on their way into a format's blocks, which chunks do not line up with.
#[derive(Default)]
pub(super) struct Symbols {
    words: Vec<u64>,
    len: usize,
}

impl Symbols {
    /// Appends a chunk, with `for_break` in place of its break, or else without that.
    #[inline(always)]
    pub fn push(&mut self, chunk: &Chunk, for_break: Option<u8>) {
        let Some(row) = chunk.break_row else {
            return self.extend(&chunk.words, 0..chunk.rows.len());
        };
        self.extend(&chunk.words, 0..row - chunk.rows.start);
        if let Some(base) = for_break {
            self.repeat(base, 1);
        }
        self.extend(&chunk.words, row + 1 - chunk.rows.start..chunk.rows.len());
    }

    pub fn repeat(&mut self, base: u8, count: usize) {
        self.extend(&vec![u64::MAX / 3 * u64::from(base); count / WORD_BASES + 2], 0..count);
    }

    #[inline(always)]
    fn extend(&mut self, words: &[u64], range: Range<usize>) {
        self.words.resize((self.len + range.len()).div_ceil(WORD_BASES), 0);
        for start in range.clone().step_by(WORD_BASES) {
            let count = WORD_BASES.min(range.end - start);
            deposit(&mut self.words, self.len, window(words, start), count);
            self.len += count;
        }
    }

    /// Removes as many whole blocks of `block_words` as there are.
    #[inline(always)]
    pub fn take_blocks(&mut self, block_words: usize) -> Vec<u64> {
        let whole = self.len / WORD_BASES / block_words * block_words;
        let rest = self.words.split_off(whole);
        self.len -= whole * WORD_BASES;
        std::mem::replace(&mut self.words, rest)
    }

    /// The last block, filled up with A, and the number of its symbols.
    pub fn into_rest<const WORDS: usize>(self) -> ([u64; WORDS], usize) {
        (std::array::from_fn(|i| self.words.get(i).copied().unwrap_or(0)), self.len)
    }
}

/// Adds the bases of `words` to `counts`.
#[inline(always)]
pub(super) fn count_bases(words: &[u64], counts: &mut [usize; 4]) {
    const LOW_BITS: u64 = u64::MAX / 3;
    for word in words {
        let (low, high) = (word & LOW_BITS, word >> 1 & LOW_BITS);
        let t = (low & high).count_ones() as usize;
        let (c, g) = (low.count_ones() as usize - t, high.count_ones() as usize - t);
        *counts = [counts[0] + WORD_BASES - c - g - t, counts[1] + c, counts[2] + g, counts[3] + t];
    }
}

/// The counts of the bases below A, C, G, T and the end of the alphabet.
pub(super) fn bases_below(counts: [usize; 4]) -> [usize; 5] {
    std::array::from_fn(|base| counts[..base].iter().sum())
}
