//! bwa's files. bwa-mem2 has the same `.amb`, `.ann` and `.pac`.

use super::Files;
use super::reference::{Filled, records, write_words};
use super::rows::{Chunk, Sink, Symbols, bases_below, count_bases};
use crate::Result;
use crate::catalog::Catalog;
use crate::cpu::{Cpu, dispatch};
use crate::store::{Spool, Stream, Target};
use bytemuck::cast_slice;
use std::ops::Range;

const SEED: u64 = 11;
const SAMPLE_RATE: usize = 32;
const BLOCK_WORDS: usize = 4;
const BLOCK_ROWS: usize = 128;
/// The row of the whole text, and the counts of bases up to A, C, G and T.
const HEADER: usize = 5 * size_of::<u64>();

/// The low bits of POSIX's `lrand48`, a linear congruential generator of 48 bits.
pub(super) fn bases_for_gaps() -> impl FnMut() -> u64 {
    let mut state = SEED << 16 | 0x330e;
    move || {
        state = state.wrapping_mul(0x5_deec_e66d).wrapping_add(0xb);
        state >> 17 & 3
    }
}

/// The runs of one letter, in one case, that is not a base.
fn holes<'a>(
    catalog: &'a Catalog,
    letters: Range<usize>,
) -> impl Iterator<Item = (Range<usize>, char)> + 'a {
    catalog.gaps_in(letters).flat_map(|(gap, letter)| {
        catalog.cases_in(gap).map(move |(run, is_lower)| {
            (run, char::from(if is_lower { letter.to_ascii_lowercase() } else { letter }))
        })
    })
}

pub(super) fn write_reference(catalog: &Catalog, filled: &Filled, files: &mut Files) -> Result<()> {
    let (len, record_count) = (filled.len, catalog.record_count());
    let all_holes = || records(catalog).flat_map(|record| holes(catalog, record.letters));
    files.write(".amb", |stream| {
        stream.write(format!("{len} {record_count} {}\n", all_holes().count()).as_bytes())?;
        all_holes().try_for_each(|(run, letter)| {
            stream.write(format!("{} {} {letter}\n", run.start, run.len()).as_bytes())
        })
    })?;
    files.write(".ann", |stream| {
        stream.write(format!("{len} {record_count} {SEED}\n").as_bytes())?;
        records(catalog).try_for_each(|record| {
            let comment = if record.comment.is_empty() { b"(null)" } else { record.comment };
            let (start, len) = (record.letters.start, record.letters.len());
            let numbers = format!("\n{start} {len} {}\n", holes(catalog, record.letters).count());
            stream.write(&[b"0 ", record.name, b" ", comment, numbers.as_bytes()].concat())
        })
    })?;
    files.write(".pac", |stream| {
        write_words(stream, filled.words(), len / 4 + 1, u64::to_be_bytes)?;
        stream.write(&[(len % 4) as u8])
    })
}

/// `.bwt` has the transform without its break, as blocks of four counts and 128 bases, 16 to a 32-bit
/// word with the first on top. `.sa` has the position of every 32nd row but the first.
pub(super) struct Writer {
    len: usize,
    symbols: Symbols,
    counts: [usize; 4],
    targets: [Target; 2],
    blocks: Stream,
    samples: Stream,
}

impl Writer {
    pub fn new(len: usize, files: &mut Files, spool: &Spool) -> Result<Self> {
        let counts = (len.div_ceil(BLOCK_ROWS) + 1) * size_of::<[u64; 4]>();
        let bwt = files.create(".bwt", HEADER + counts + len.div_ceil(16) * size_of::<u32>())?;
        let sa = files.create(".sa", HEADER + (2 + len / SAMPLE_RATE) * size_of::<u64>())?;
        let (blocks, mut samples) = (spool.stream(&bwt, HEADER), spool.stream(&sa, HEADER));
        samples.write(&[SAMPLE_RATE, len])?;
        Ok(Self {
            len,
            symbols: Symbols::default(),
            counts: [0; 4],
            targets: [bwt, sa],
            blocks,
            samples,
        })
    }
}

#[inline(always)]
fn block(words: &[u64; BLOCK_WORDS], counts: &mut [usize; 4]) -> [[u64; 4]; 2] {
    let before = counts.map(|count| count as u64);
    count_bases(words, counts);
    [before, words.map(|word| word.rotate_left(32))]
}

impl Sink for Writer {
    fn sample_rate(&self) -> usize {
        SAMPLE_RATE
    }

    fn push(&mut self, cpu: Cpu, chunk: &Chunk) -> Result<()> {
        let mut blocks = Vec::with_capacity(chunk.rows.len() / BLOCK_ROWS + 1);
        dispatch!(cpu, |_| {
            self.symbols.push(chunk, None);
            for words in self.symbols.take_blocks(BLOCK_WORDS).as_chunks().0 {
                blocks.push(block(words, &mut self.counts));
            }
        });
        self.blocks.write(&blocks)?;
        let positions = chunk.positions(SAMPLE_RATE).filter(|&position| position != self.len);
        self.samples.write(&positions.collect::<Vec<_>>())
    }

    fn finish(self: Box<Self>, break_row: usize) -> Result<()> {
        let Self { symbols, mut counts, targets, mut blocks, samples, .. } = *self;
        if let (words, rows @ 1..) = symbols.into_rest() {
            let last = block(&words, &mut counts);
            blocks.write(&cast_slice::<_, u32>(&last)[..8 + rows.div_ceil(16)])?;
            counts[0] -= BLOCK_ROWS - rows;
        }
        blocks.write(&counts)?;
        blocks.finish().and(samples.finish())?;
        let mut header = bases_below(counts);
        header[0] = break_row;
        targets.iter().try_for_each(|target| target.write_at(0, cast_slice(&header)))
    }
}
