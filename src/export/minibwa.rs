//! minibwa's files.

use super::Files;
use super::reference::{Filled, Record, records, write_words};
use super::rows::{Chunk, Sink, Symbols, bases_below, count_bases};
use crate::Result;
use crate::catalog::Catalog;
use crate::cpu::{Cpu, dispatch};
use crate::dna::{WORD_BASES, reverse};
use crate::store::{Spool, Stream, Target};
use bytemuck::cast_slice;
use std::ops::Range;

pub(super) const USUAL_SAMPLE_RATE: usize = 16;
const SEED: u64 = 11;
const BLOCK_WORDS: usize = 4;
const BLOCK_ROWS: usize = 128;
/// The magic and the sample rate, the row of the whole text, and four counts.
const HEADER: usize = 6 * size_of::<u64>();
/// A block's counts have, above this bit, those of its first half.
const HALF_COUNT_SHIFT: u32 = 56;

/// The low bits of SplitMix64.
pub(super) fn bases_for_gaps() -> impl FnMut() -> u64 {
    let mut state = SEED;
    move || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) & 3
    }
}

/// Joins the runs of a record that touch or overlap. minibwa leaves out one that reaches the end.
fn intervals(record: &Record, runs: impl Iterator<Item = Range<usize>>) -> Vec<[usize; 2]> {
    let mut intervals: Vec<_> = runs.map(|run| [run.start, run.end]).collect();
    intervals.sort_unstable();
    intervals.dedup_by(|next, last| {
        let touches = next[0] <= last[1];
        if touches {
            last[1] = last[1].max(next[1]);
        }
        touches
    });
    intervals.pop_if(|last| last[1] == record.letters.end);
    intervals
}

/// `.l2b` has totals, the records' lengths, the gaps, the masked intervals, the bases with the first
/// of a word in its low bits, the names and the comments.
pub(super) fn write_reference(catalog: &Catalog, filled: &Filled, files: &mut Files) -> Result<()> {
    let gaps = |record: Record| {
        intervals(&record, catalog.gaps_in(record.letters.clone()).map(|(gap, _)| gap))
    };
    // Whatever is not a capital letter is masked.
    let masked = |record: Record| {
        let lower = catalog.cases_in(record.letters.clone()).filter(|&(_, is_lower)| is_lower);
        let signs = catalog
            .gaps_in(record.letters.clone())
            .filter(|(_, letter)| !letter.is_ascii_alphabetic());
        intervals(&record, lower.map(|(run, _)| run).chain(signs.map(|(run, _)| run)))
    };
    let (records, words) = (records(catalog), filled.len.div_ceil(WORD_BASES));
    let (gaps, masked) = (records.clone().map(gaps), records.clone().map(masked));
    let (names, comments) =
        (records.clone().map(|record| record.name), records.clone().map(|record| record.comment));
    files.write(".l2b", |stream| {
        stream.write(b"L2B\x01\0\0\0\0")?;
        stream.write(&[
            catalog.record_count(),
            filled.len,
            gaps.clone().map(|intervals| intervals.len()).sum(),
            masked.clone().map(|intervals| intervals.len()).sum(),
            names.clone().map(|name| name.len() + 1).sum(),
            comments.clone().map(|comment| comment.len() + 1).sum(),
            words,
        ])?;
        stream.write(&records.map(|record| record.letters.len()).collect::<Vec<_>>())?;
        gaps.chain(masked).try_for_each(|intervals| stream.write(&intervals))?;
        write_words(stream, filled.words(), words * size_of::<u64>(), |word| {
            reverse(word).to_le_bytes()
        })?;
        names.chain(comments).try_for_each(|text| stream.write(text).and(stream.write(b"\0")))
    })
}

/// `.mbw` has the transform without its break, as blocks of four counts and 128 bases, and then the
/// sampled positions.
pub(super) struct Writer {
    len: usize,
    sample_rate: usize,
    symbols: Symbols,
    counts: [usize; 4],
    target: Target,
    blocks: Stream,
    samples: Stream,
}

impl Writer {
    pub fn new(len: usize, sample_rate: usize, files: &mut Files, spool: &Spool) -> Result<Self> {
        let samples_start = HEADER + (2 * len.div_ceil(BLOCK_ROWS) + 1) * size_of::<[u64; 4]>();
        let sample_count = len / sample_rate + 1;
        let target = files.create(".mbw", samples_start + (1 + sample_count) * size_of::<u64>())?;
        let (blocks, mut samples) =
            (spool.stream(&target, HEADER), spool.stream(&target, samples_start));
        samples.write(&[sample_count])?;
        Ok(Self {
            len,
            sample_rate,
            symbols: Symbols::default(),
            counts: [0; 4],
            target,
            blocks,
            samples,
        })
    }
}

#[inline(always)]
fn block(words: &[u64; BLOCK_WORDS], rows: usize, counts: &mut [usize; 4]) -> [[u64; 4]; 2] {
    let (before, mut in_first_half) = (*counts, [0; 4]);
    if rows > BLOCK_ROWS / 2 {
        count_bases(&words[..BLOCK_WORDS / 2], &mut in_first_half);
    }
    count_bases(words, counts);
    counts[0] -= BLOCK_ROWS - rows;
    [
        std::array::from_fn(|base| (before[base] | in_first_half[base] << HALF_COUNT_SHIFT) as u64),
        words.map(reverse),
    ]
}

impl Sink for Writer {
    fn sample_rate(&self) -> usize {
        self.sample_rate
    }

    fn push(&mut self, cpu: Cpu, chunk: &Chunk) -> Result<()> {
        let mut blocks = Vec::with_capacity(chunk.rows.len() / BLOCK_ROWS + 1);
        dispatch!(cpu, |_| {
            self.symbols.push(chunk, None);
            for words in self.symbols.take_blocks(BLOCK_WORDS).as_chunks().0 {
                blocks.push(block(words, BLOCK_ROWS, &mut self.counts));
            }
        });
        self.blocks.write(&blocks)?;
        let stored = |position| if position == self.len { usize::MAX } else { position };
        self.samples.write(&chunk.positions(self.sample_rate).map(stored).collect::<Vec<_>>())
    }

    fn finish(self: Box<Self>, break_row: usize) -> Result<()> {
        let Self { sample_rate, symbols, mut counts, target, mut blocks, samples, .. } = *self;
        if let (words, rows @ 1..) = symbols.into_rest() {
            blocks.write(&block(&words, rows, &mut counts))?;
        }
        blocks.write(&counts)?;
        blocks.finish().and(samples.finish())?;
        let mut numbers = bases_below(counts);
        numbers[0] = break_row;
        target.write_at(
            0,
            &[b"MBW\x02", &sample_rate.ilog2().to_le_bytes(), cast_slice(&numbers)].concat(),
        )
    }
}
