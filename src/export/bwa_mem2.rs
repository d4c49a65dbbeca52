//! The files that bwa-mem2 adds to bwa's.

use super::Files;
use super::reference::write_words;
use super::rows::{Chunk, Sink, Symbols, bases_below};
use crate::Result;
use crate::cpu::{Cpu, dispatch};
use crate::dna::Alphabet;
use crate::sort::Text;
use crate::store::{Spool, Stream, Target};
use bytemuck::cast_slice;

static CODES: Alphabet = Alphabet::new([0, 1, 2, 3]);
const SAMPLE_RATE: usize = 8;
const BLOCK_WORDS: usize = 2;
const BLOCK_ROWS: usize = 64;
/// The number of rows, and the counts of bases below each base and the end.
const HEADER: usize = 6 * size_of::<u64>();

/// Four counts, and for each base the rows that hold it, with the first on top.
type Block = [[u64; 4]; 2];

/// `.0123` has both strands at a byte a base. `.bwt.2bit.64` has blocks, then the top byte of the
/// position of every eighth row, then the low 32 bits of those, then the row of the whole text.
pub(super) struct Writer {
    rows: usize,
    symbols: Symbols,
    counter: Counter,
    target: Target,
    blocks: Stream,
    high_bytes: Stream,
    low_words: Stream,
}

impl Writer {
    pub fn new(text: &Text, files: &mut Files, spool: &Spool) -> Result<Self> {
        let rows = text.len();
        let mut codes = spool.stream(&files.create(".0123", rows - 1)?, 0);
        write_words(&mut codes, text.words(), rows - 1, |word| CODES.spell(word))?;
        codes.finish()?;

        // The rows are odd in number, so the last block and the last group are never whole.
        let samples = rows.div_ceil(SAMPLE_RATE);
        let high_start = HEADER + rows.div_ceil(BLOCK_ROWS) * size_of::<Block>();
        let target = files.create(".bwt.2bit.64", high_start + 5 * samples + size_of::<u64>())?;
        Ok(Self {
            rows,
            symbols: Symbols::default(),
            counter: Counter { row: 0, counts: [0; 4], break_row: usize::MAX },
            blocks: spool.stream(&target, HEADER),
            high_bytes: spool.stream(&target, high_start),
            low_words: spool.stream(&target, high_start + samples),
            target,
        })
    }
}

struct Counter {
    row: usize,
    counts: [usize; 4],
    break_row: usize,
}

impl Counter {
    /// The next block, which has `rows` rows.
    #[inline(always)]
    fn block(&mut self, [first, second]: [u64; BLOCK_WORDS], rows: usize) -> Block {
        let plane = |shift: u32| even_bits(first >> shift) << 32 | even_bits(second >> shift);
        let (low, high) = (plane(0), plane(1));
        let is_break =
            (1u64 << 63).unbounded_shr(self.break_row.wrapping_sub(self.row).min(64) as u32);
        let is_base = u64::MAX << (BLOCK_ROWS - rows) & !is_break;
        let masks = [!low & !high & is_base, low & !high, !low & high, low & high];
        let before = self.counts.map(|count| count as u64);
        for (count, mask) in self.counts.iter_mut().zip(masks) {
            *count += mask.count_ones() as usize;
        }
        self.row += rows;
        [before, masks]
    }
}

/// Bits 0, 2, 4 and so on of `word`, side by side.
#[inline(always)]
fn even_bits(word: u64) -> u64 {
    let bits = word & 0x5555_5555_5555_5555;
    let bits = (bits | bits >> 1) & 0x3333_3333_3333_3333;
    let bits = (bits | bits >> 2) & 0x0f0f_0f0f_0f0f_0f0f;
    let bits = (bits | bits >> 4) & 0x00ff_00ff_00ff_00ff;
    let bits = (bits | bits >> 8) & 0x0000_ffff_0000_ffff;
    (bits | bits >> 16) & 0xffff_ffff
}

impl Sink for Writer {
    fn sample_rate(&self) -> usize {
        SAMPLE_RATE
    }

    fn push(&mut self, cpu: Cpu, chunk: &Chunk) -> Result<()> {
        self.counter.break_row = chunk.break_row.unwrap_or(self.counter.break_row);
        let mut blocks = Vec::with_capacity(chunk.rows.len() / BLOCK_ROWS + 1);
        dispatch!(cpu, |_| {
            self.symbols.push(chunk, Some(0));
            for &words in self.symbols.take_blocks(BLOCK_WORDS).as_chunks().0 {
                blocks.push(self.counter.block(words, BLOCK_ROWS));
            }
        });
        self.blocks.write(&blocks)?;
        let halves =
            chunk.positions(SAMPLE_RATE).map(|position| ((position >> 32) as u8, position as u32));
        let (high, low): (Vec<_>, Vec<_>) = halves.unzip();
        self.high_bytes.write(&high)?;
        self.low_words.write(&low)
    }

    fn finish(self: Box<Self>, break_row: usize) -> Result<()> {
        let Self { rows, symbols, mut counter, target, mut blocks, high_bytes, mut low_words } =
            *self;
        let (words, last_rows) = symbols.into_rest();
        blocks.write(&counter.block(words, last_rows))?;
        low_words.write(&[break_row])?;
        blocks.finish().and(high_bytes.finish()).and(low_words.finish())?;
        target.write_at(0, cast_slice(&[&[rows][..], &bases_below(counter.counts)].concat()))
    }
}
