//! The transform, a cache line at a time.

use crate::sort::BREAK;
use bytemuck::{Pod, Zeroable};

pub(super) const HALF: usize = 110;
pub(super) const BLOCK_ROWS: usize = 2 * HALF;
pub(super) const SUPERBLOCK_BLOCKS: usize = 512;
pub(super) const SUPERBLOCK_ROWS: usize = SUPERBLOCK_BLOCKS * BLOCK_ROWS;
const BREAK_FLAG: u64 = 1 << (HALF - 64);
const COUNTER_SHIFT: usize = HALF - 64 + 1;

/// The block of `row`, and its offset there. The compiler's own division takes more steps, since it
/// must be exact for rows past 2^56 too.
#[inline(always)]
pub(super) fn place(row: usize) -> (usize, u8) {
    const RECIPROCAL: u128 = (1u128 << 64).div_ceil(BLOCK_ROWS as u128);
    let number = ((row as u128 * RECIPROCAL) >> 64) as usize;
    (number, row.wrapping_sub(number * BLOCK_ROWS) as u8)
}

/// Constants of a rank. In one table, they take one register.
#[repr(C, align(64))]
struct Masks {
    /// For each base, what turns its low bit and its high bit into ones.
    flips: [[[u64; 2]; 2]; 4],
    /// For each offset, the rows of its half that lie between it and the block's middle.
    to_middle: [[u64; 2]; 256],
}

const MASKS: &Masks = &{
    let (mut to_middle, mut offset) = ([[0; 2]; _], 0);
    while offset < BLOCK_ROWS {
        let below = (1u128 << (offset % HALF)) - 1;
        let mask = if offset < HALF { ((1 << HALF) - 1) ^ below } else { below };
        to_middle[offset] = [mask as u64, (mask >> 64) as u64];
        offset += 1;
    }
    let (keep, flip) = ([0; 2], [!0; 2]);
    Masks { flips: [[flip, flip], [keep, flip], [flip, keep], [keep, keep]], to_middle }
};

/// 220 rows in four planes of 128 bits, each with its lowest bit on the left:
///
/// ```text
///   110 bits                       1 bit       17 bits
/// | low bits of rows 0 to 109    | has break | count of A |
/// | high bits of rows 0 to 109   | 0         | count of C |
/// | low bits of rows 110 to 219  | 0         | count of G |
/// | high bits of rows 110 to 219 | 0         | count of T |
/// ```
///
/// Counts run from the start of the superblock to the block's middle, so a rank reads one half. A
/// break is stored as an A, but not counted as one.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Block([[u64; 2]; 4]);

impl Block {
    /// Packs symbols, and adds their bases to `counts`.
    #[inline(always)]
    pub fn new(symbols: &[u8; BLOCK_ROWS], counts: &mut [usize; 4]) -> Self {
        let [first, second] = [planes(&symbols[..HALF]), planes(&symbols[HALF..])];
        let count = |counts: &mut [usize; 4], [low, high, breaks]: [u128; 3]| {
            let [c, g, t] =
                [low & !high, !low & high, low & high].map(|rows| rows.count_ones() as usize);
            let a = HALF - c - g - t - breaks.count_ones() as usize;
            counts.iter_mut().zip([a, c, g, t]).for_each(|(count, more)| *count += more);
        };
        count(counts, first);
        let bits = [first[0], first[1], second[0], second[1]];
        let mut block = Self(std::array::from_fn(|i| {
            [bits[i] as u64, (bits[i] >> 64) as u64 | (counts[i] as u64) << COUNTER_SHIFT]
        }));
        count(counts, second);
        if first[2] | second[2] != 0 {
            block.0[0][1] |= BREAK_FLAG;
        }
        block
    }

    #[inline(always)]
    pub fn has_break(&self) -> bool {
        self.0[0][1] & BREAK_FLAG != 0
    }

    #[inline(always)]
    pub fn count_at_middle(&self, base: u8) -> usize {
        (self.0[usize::from(base & 3)][1] >> COUNTER_SHIFT) as usize
    }

    #[inline(always)]
    fn half(&self, offset: usize) -> &[[u64; 2]; 2] {
        &self.0.as_chunks().0[usize::from(offset >= HALF)]
    }

    /// The base at `offset`, which is A for a break.
    #[inline(always)]
    pub fn base(&self, offset: usize) -> u8 {
        let (bit, [low, high]) =
            (if offset >= HALF { offset - HALF } else { offset }, self.half(offset));
        let pick = |plane: &[u64; 2]| (plane[bit / 64 % 2] >> (bit % 64)) as u8 & 1;
        pick(high) << 1 | pick(low)
    }

    /// The count of `base` in the superblock before `offset`, if the block has no break.
    #[inline(always)]
    pub fn rank(&self, base: u8, offset: u8) -> usize {
        let (offset, flips) = (usize::from(offset), &MASKS.flips[usize::from(base & 3)]);
        let between = count_matches(self.half(offset), flips, &MASKS.to_middle[offset]);
        let signed =
            std::hint::select_unpredictable(offset < HALF, between.wrapping_neg(), between);
        self.count_at_middle(base).wrapping_add(signed)
    }
}

/// The bits of `mask` that are set in both planes, once those are flipped.
#[inline(always)]
fn count_matches(planes: &[[u64; 2]; 2], flips: &[[u64; 2]; 2], mask: &[u64; 2]) -> usize {
    // Left to itself, the compiler pairs the wrong words, in twice the instructions.
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2.
    let matches: u128 = unsafe {
        use bytemuck::cast;
        use std::arch::x86_64::{_mm_and_si128, _mm_xor_si128};
        let flipped = |plane: usize| _mm_xor_si128(cast(planes[plane]), cast(flips[plane]));
        cast(_mm_and_si128(_mm_and_si128(flipped(0), flipped(1)), cast(*mask)))
    };
    #[cfg(not(target_arch = "x86_64"))]
    let matches: u128 = bytemuck::cast(
        [0, 1].map(|i| (planes[0][i] ^ flips[0][i]) & (planes[1][i] ^ flips[1][i]) & mask[i]),
    );
    matches.count_ones() as usize
}

/// The low bits, the high bits and the breaks of half a block's symbols.
#[inline(always)]
fn planes(symbols: &[u8]) -> [u128; 3] {
    const LOWEST_BITS: u64 = 0x0101_0101_0101_0101;
    /// Multiplying by this brings the lowest bit of each byte into the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut padded = [0; HALF.next_multiple_of(8)];
    padded[..HALF].copy_from_slice(symbols);
    let mut planes = [[0u8; 16]; 3];
    for (i, eight) in padded.as_chunks().0.iter().enumerate() {
        for (plane, bit) in planes.iter_mut().zip([0, 1, BREAK.ilog2()]) {
            plane[i] = ((u64::from_le_bytes(*eight) >> bit & LOWEST_BITS).wrapping_mul(GATHER)
                >> 56) as u8;
        }
    }
    planes.map(u128::from_le_bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_is_exact_for_every_size_of_row() {
        let last_rows = (8..=56).flat_map(|bits| (1 << bits) - BLOCK_ROWS..1 << bits);
        for row in last_rows {
            assert_eq!(place(row), (row / BLOCK_ROWS, (row % BLOCK_ROWS) as u8));
        }
    }
}
