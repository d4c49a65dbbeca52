//! Blocks of bit codes, which hold about twice the long runs that others do, and are slower to read.
//!
//! Most contexts occur once in every genome of a collection, so most runs have a multiple of one
//! length: the *step*. Other lengths get a Rice code.

use super::block::{BASE_BITS, Block, ENTRY_BYTES, Packed, Run, Unpacked};
use crate::sort::BREAK;
use bytemuck::{Zeroable, pod_read_unaligned};

const STEP_BITS: usize = 16;
const HEADER_BITS: usize = STEP_BITS + 4;
const MOST_LOW_BITS: usize = 15;
/// A base, and whether the length is a multiple of the step.
const LEADING_BITS: usize = BASE_BITS as usize + 1;
const LONGEST_UNARY: usize = 32;
const END: usize = 8 * ENTRY_BYTES;

/// How lengths are written.
#[derive(Clone, Copy)]
pub(super) struct Code {
    step: usize,
    low_bits: usize,
}

impl Code {
    pub fn for_runs(runs: &[Run]) -> Self {
        let lengths = runs.iter().map(|run| run.rows()).filter(|&rows| rows < 1 << STEP_BITS);
        let mut lengths: Vec<_> = lengths.collect();
        lengths.sort_unstable();
        let kinds: Vec<_> = lengths.chunk_by(|a, b| a == b).collect();
        let step = kinds.iter().max_by_key(|same| same.len()).map_or(1, |same| same[0]);
        let bits = |code: &Self| {
            let bits = |rows| code.entry(0, rows).bits * rows.div_ceil(code.entry(0, rows).rows);
            kinds.iter().map(|same| same.len() * bits(same[0])).sum::<usize>()
        };
        let codes = (0..=MOST_LOW_BITS).map(|low_bits| Self { step, low_bits });
        codes.min_by_key(bits).expect("there are codes")
    }

    /// The entry for as many of `rows` as one can hold.
    fn entry(self, symbol: u8, rows: usize) -> Entry {
        let Self { step, low_bits } = self;
        let new = |rows, is_multiple: bool, zeros: usize, low: usize, low_bits| Entry {
            value: ((low << 1 | 1) << zeros << 1 | usize::from(is_multiple)) << BASE_BITS
                | usize::from(symbol % BREAK),
            bits: LEADING_BITS + zeros + 1 + low_bits,
            rows,
        };
        if symbol == BREAK {
            return new(1, false, 0, 0, low_bits);
        }
        if rows.is_multiple_of(step) && rows / step <= (rows >> low_bits) + 1 + low_bits {
            let steps = (rows / step).min(LONGEST_UNARY);
            return new(steps * step, true, steps - 1, 0, 0);
        }
        let rows = rows.min((LONGEST_UNARY << low_bits) - 1);
        new(rows, false, rows >> low_bits, rows % (1 << low_bits), low_bits)
    }

    pub fn pack(self, Unpacked { mut runs, mut taken }: Unpacked) -> Packed {
        let (mut block, mut at, mut counts) = (Block::zeroed(), HEADER_BITS, [0; _]);
        write(&mut block, 0, self.low_bits << STEP_BITS | self.step);
        while let Some(run) = runs.first() {
            let Entry { value, bits, rows } = self.entry(run.symbol(), run.rows() - taken);
            if at + bits > END {
                break;
            }
            write(&mut block, at, value);
            counts[usize::from(run.symbol())] += rows;
            (at, taken) = (at + bits, taken + rows);
            if taken == run.rows() {
                (runs, taken) = (&runs[1..], 0);
            }
        }
        Packed { block, rows: counts.iter().sum(), counts, rest: Unpacked { runs, taken } }
    }
}

struct Entry {
    value: usize,
    bits: usize,
    rows: usize,
}

fn write(block: &mut Block, bit: usize, value: usize) {
    let bytes = (value << (bit % 8)).to_le_bytes();
    block.0[bit / 8..].iter_mut().zip(bytes).for_each(|(byte, more)| *byte |= more);
}

/// At least 57 bits.
#[inline(always)]
fn read(block: &Block, bit: usize) -> usize {
    usize::from_le_bytes(pod_read_unaligned(&block.0[bit.min(END) / 8..][..8])) >> (bit % 8)
}

/// The entry that follows the first `passed` bits of entries, which it is added to.
#[inline(always)]
pub(super) fn next(block: &Block, passed: &mut usize) -> Option<Run> {
    let (header, word) = (read(block, 0), read(block, HEADER_BITS + *passed));
    let (step, low_bits) = (header % (1 << STEP_BITS), header >> STEP_BITS & MOST_LOW_BITS);
    let zeros = (word >> LEADING_BITS).trailing_zeros() as usize;
    if zeros >= LONGEST_UNARY {
        return None;
    }
    let low = (word >> (LEADING_BITS + 1) >> zeros) % (1 << low_bits);
    let (rows, low_bits) = std::hint::select_unpredictable(
        word >> BASE_BITS & 1 == 1,
        ((zeros + 1) * step, 0),
        (zeros << low_bits | low, low_bits),
    );
    *passed += LEADING_BITS + zeros + 1 + low_bits;
    (HEADER_BITS + *passed <= END).then_some(Run::of_entry(word as u8 & 3, rows))
}
