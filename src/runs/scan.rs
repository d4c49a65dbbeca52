//! The kernels that find a row among a block's entries.

use super::block::{Block, Width};
use crate::cpu::{Cpu, Level};

/// The entry that holds a row.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Hit {
    pub entry: usize,
    pub symbol: u8,
    /// The rows of that symbol before the row, in the block. It means nothing for a break.
    pub rank: usize,
    pub is_first: bool,
    pub is_last: bool,
}

/// The rows of `base` before `offset`.
#[inline(always)]
pub(super) fn rank(cpu: Cpu, block: &Block, width: Width, base: u8, offset: usize) -> usize {
    match (cpu.level(), width) {
        // SAFETY: both levels include AVX2.
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2 | Level::Avx512, Width::One) => unsafe {
            avx2::Entries::<4>::new(block, offset).rank(base)
        },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2 | Level::Avx512, Width::Two) => unsafe {
            avx2::Entries::<2>::new(block, offset).rank(base)
        },
        (Level::Portable, _) | (_, Width::Three) => portable_rank(block, width, base, offset),
    }
}

#[inline(always)]
pub(super) fn hit(cpu: Cpu, block: &Block, width: Width, offset: usize) -> Hit {
    match (cpu.level(), width) {
        // SAFETY: both levels include AVX2.
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2 | Level::Avx512, Width::One) => unsafe {
            avx2::Entries::<4>::new(block, offset).hit(block, Width::One)
        },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2 | Level::Avx512, Width::Two) => unsafe {
            avx2::Entries::<2>::new(block, offset).hit(block, Width::Two)
        },
        (Level::Portable, _) | (_, Width::Three) => portable_hit(block, width, offset),
    }
}

fn portable_rank(block: &Block, width: Width, base: u8, mut offset: usize) -> usize {
    let (mut rank, mut entry) = (0, 0);
    while offset > 0 && entry < width.entries() {
        let run = block.entry(width, entry);
        let rows = run.rows().min(offset);
        rank += rows * usize::from(run.symbol() == base);
        (offset, entry) = (offset - rows, entry + 1);
    }
    rank
}

fn portable_hit(block: &Block, width: Width, mut offset: usize) -> Hit {
    let (mut counts, mut entry) = ([0; 8], 0);
    loop {
        let run = block.entry(width, entry);
        let (symbol, rows) = (run.symbol(), run.rows());
        if offset < rows || entry + 1 == width.entries() {
            let rank = counts[usize::from(symbol)] + offset;
            return Hit { entry, symbol, rank, is_first: offset == 0, is_last: offset + 1 == rows };
        }
        counts[usize::from(symbol)] += rows;
        (offset, entry) = (offset - rows, entry + 1);
    }
}

/// These are too long for the compiler to inline by choice, and a function with `target_feature`
/// cannot be forced inline. So they get their instructions from the batch that they are part of.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::super::block::{BASE_BITS, ODD_UNITS};
    use super::{Block, Hit, Width};
    use bytemuck::{cast, pod_read_unaligned};
    use std::arch::x86_64::*;

    const fn first_lanes(count: usize) -> [u16; 16] {
        let (mut mask, mut lane) = ([0; 16], 0);
        while lane < count {
            mask[lane] = u16::MAX;
            lane += 1;
        }
        mask
    }

    /// Sixteen lanes of `K` consecutive entries each. One exists only on a processor with AVX2.
    pub struct Entries<const K: usize> {
        values: [__m256i; K],
        /// The length field, which is 0 for a break.
        lengths: [__m256i; K],
        starts: [__m256i; K],
        /// The end of each lane's last entry.
        ends: __m256i,
        offset: __m256i,
    }

    impl<const K: usize> Entries<K> {
        /// # Safety
        ///
        /// The processor must have AVX2.
        #[inline(always)]
        pub unsafe fn new(block: &Block, offset: usize) -> Self {
            // SAFETY: the caller vouches for AVX2, and no intrinsic here touches memory.
            unsafe {
                let even = pod_read_unaligned(&block.0[..32]);
                let odd = pod_read_unaligned(&block.0[ODD_UNITS..][..32]);
                let units = [
                    _mm256_and_si256(even, cast(const { first_lanes(14) })),
                    _mm256_and_si256(odd, cast(const { first_lanes(13) })),
                ];
                let (zero, one) = (_mm256_setzero_si256(), _mm256_set1_epi16(1));
                let (mut values, mut lengths, mut total) = ([zero; K], [zero; K], zero);
                for k in 0..K {
                    values[k] = match (K, k % 2) {
                        (2, _) => units[k],
                        (_, 0) => _mm256_and_si256(units[k / 2], _mm256_set1_epi16(0xff)),
                        _ => _mm256_srli_epi16::<8>(units[k / 2]),
                    };
                    lengths[k] = _mm256_srli_epi16::<{ BASE_BITS as i32 }>(values[k]);
                    total = _mm256_add_epi16(total, _mm256_max_epu16(lengths[k], one));
                }
                let ends = _mm256_add_epi16(total, _mm256_slli_si256::<2>(total));
                let ends = _mm256_add_epi16(ends, _mm256_slli_si256::<4>(ends));
                let ends = _mm256_add_epi16(ends, _mm256_slli_si256::<8>(ends));
                let halves = _mm256_shuffle_epi8(ends, _mm256_set1_epi16(0x0f0e));
                let ends = _mm256_add_epi16(ends, _mm256_permute2x128_si256::<8>(halves, halves));
                let mut starts = [_mm256_sub_epi16(ends, total); K];
                for k in 1..K {
                    starts[k] =
                        _mm256_add_epi16(starts[k - 1], _mm256_max_epu16(lengths[k - 1], one));
                }
                Self { values, lengths, starts, ends, offset: _mm256_set1_epi16(offset as i16) }
            }
        }

        #[inline(always)]
        pub fn rank(&self, base: u8) -> usize {
            // SAFETY: `self` shows that there is AVX2.
            unsafe {
                let (base, mut sum) = (_mm256_set1_epi16(base.into()), _mm256_setzero_si256());
                for k in 0..K {
                    let passed = _mm256_subs_epu16(self.offset, self.starts[k]);
                    let bases = _mm256_and_si256(self.values[k], _mm256_set1_epi16(3));
                    let counted =
                        _mm256_and_si256(self.lengths[k], _mm256_cmpeq_epi16(bases, base));
                    sum = _mm256_add_epi16(sum, _mm256_min_epu16(passed, counted));
                }
                let sum =
                    _mm_add_epi16(_mm256_castsi256_si128(sum), _mm256_extracti128_si256::<1>(sum));
                let four = _mm_cvtsi128_si64(_mm_add_epi16(sum, _mm_srli_si128::<8>(sum))) as u64;
                // The product's top 16 bits are the sum of the four.
                (four.wrapping_mul(0x0001_0001_0001_0001) >> 48) as usize
            }
        }

        #[inline(always)]
        pub fn hit(&self, block: &Block, width: Width) -> Hit {
            // SAFETY: `self` shows that there is AVX2.
            unsafe {
                let next = _mm256_add_epi16(self.offset, _mm256_set1_epi16(1));
                let (mut begun, mut is_first) = (0, _mm256_setzero_si256());
                let mut is_last = _mm256_cmpeq_epi16(self.ends, next);
                for start in self.starts {
                    let has_begun = _mm256_cmpeq_epi16(_mm256_min_epu16(start, self.offset), start);
                    begun += _mm256_movemask_epi8(has_begun).count_ones() as usize;
                    is_first = _mm256_or_si256(is_first, _mm256_cmpeq_epi16(start, self.offset));
                    is_last = _mm256_or_si256(is_last, _mm256_cmpeq_epi16(start, next));
                }
                let entry = (begun / 2).wrapping_sub(1) % 64;
                let symbol = block.entry(width, entry).symbol();
                Hit {
                    entry,
                    symbol,
                    rank: self.rank(symbol),
                    is_first: _mm256_movemask_epi8(is_first) != 0,
                    is_last: _mm256_movemask_epi8(is_last) != 0,
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::block::{Run, Unpacked};
    use super::*;
    use crate::sort::BREAK;

    #[test]
    fn every_kernel_finds_every_row_at_every_width() {
        let (mut rng, mut widths) = (fastrand::Rng::with_seed(4), Vec::new());
        for longest in [1, 5, 70, 900, 5000, 20_000, 50_000] {
            let runs = (0..60).map(|_| match rng.u8(..=BREAK) {
                BREAK => Run::new(BREAK, rng.usize(1..3)),
                base => Run::new(base, rng.usize(1..=longest)),
            });
            let runs: Vec<_> = runs.collect();
            let (block, width, rows) = Block::new(&mut Unpacked::new(&runs), &mut [0xf_ffff; 4]);
            widths.push(width);
            let mut counts = [0; 5];
            let symbols = runs.iter().flat_map(|run| vec![run.symbol(); run.rows()]);
            for (offset, symbol) in symbols.take(rows).enumerate() {
                let (base, expected) = (offset as u8 % 4, portable_hit(&block, width, offset));
                assert_eq!((expected.symbol, expected.rank), (symbol, counts[usize::from(symbol)]));
                for cpu in Cpu::supported() {
                    assert_eq!(rank(cpu, &block, width, base, offset), counts[usize::from(base)]);
                    let found = hit(cpu, &block, width, offset);
                    let rank = if symbol == BREAK { expected.rank } else { found.rank };
                    assert_eq!(Hit { rank, ..found }, expected);
                }
                counts[usize::from(symbol)] += 1;
            }
        }
        assert!([Width::One, Width::Two, Width::Three].iter().all(|width| widths.contains(width)));
    }
}
