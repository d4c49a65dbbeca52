//! The transform, a cache line at a time.

use crate::sort::BREAK;
use bytemuck::{Pod, Zeroable};

pub(super) const HALF: usize = 110;
pub(super) const BLOCK_ROWS: usize = 2 * HALF;
pub(super) const SUPERBLOCK_BLOCKS: usize = 512;
pub(super) const SUPERBLOCK_ROWS: usize = SUPERBLOCK_BLOCKS * BLOCK_ROWS;
const BREAK_FLAG: u64 = 1 << (HALF - 64);
const COUNTER_SHIFT: usize = HALF - 64 + 1;

/// For each offset, the rows of its half that lie between it and the block's middle.
static TO_MIDDLE: [[u64; 2]; BLOCK_ROWS] = {
    let (mut masks, mut offset) = ([[0; 2]; BLOCK_ROWS], 0);
    while offset < BLOCK_ROWS {
        let below = (1u128 << (offset % HALF)) - 1;
        let mask = if offset < HALF { ((1 << HALF) - 1) ^ below } else { below };
        masks[offset] = [mask as u64, (mask >> 64) as u64];
        offset += 1;
    }
    masks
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
    pub fn rank(&self, base: u8, offset: usize) -> usize {
        let ([low, high], mask) = (self.half(offset), &TO_MIDDLE[offset]);
        let [flip_low, flip_high] = [base & 1, base >> 1].map(|bit| u64::from(bit).wrapping_sub(1));
        let matches =
            |i: usize| ((low[i] ^ flip_low) & (high[i] ^ flip_high) & mask[i]).count_ones();
        let (between, middle) = ((matches(0) + matches(1)) as usize, self.count_at_middle(base));
        std::hint::select_unpredictable(
            offset < HALF,
            middle.wrapping_sub(between),
            middle + between,
        )
    }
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
