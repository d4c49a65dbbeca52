//! The kernels that find a row among a block's entries.

use super::block::{Block, Form, Run};
use crate::cpu::Cpu;
use crate::sort::BREAK;
#[cfg(target_arch = "x86_64")]
use {super::block::Width, crate::cpu::Level};

/// What a block holds at a row. For a break, only the symbol means anything.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Hit {
    pub symbol: u8,
    /// The rows of that symbol before the row.
    pub rank: usize,
    /// Whether the row above is in the block and has that symbol, and the same for the row below.
    pub goes_on: [bool; 2],
}

/// The rows of `base` before `offset`.
#[inline(always)]
pub(super) fn rank(cpu: Cpu, block: &Block, form: Form, base: u8, offset: usize) -> usize {
    match (cpu.level(), form) {
        // SAFETY: both levels include AVX2.
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2 | Level::Avx512, Form::Bytes(Width::One)) => unsafe {
            avx2::Entries::<4>::new(block, offset).rank(base)
        },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2 | Level::Avx512, Form::Bytes(Width::Two)) => unsafe {
            avx2::Entries::<2>::new(block, offset).rank(base)
        },
        _ => portable_rank(block, form, base, offset),
    }
}

#[inline(always)]
pub(super) fn hit(cpu: Cpu, block: &Block, form: Form, offset: usize) -> Hit {
    match (cpu.level(), form) {
        // SAFETY: both levels include AVX2.
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2 | Level::Avx512, Form::Bytes(Width::One)) => unsafe {
            avx2::Entries::<4>::new(block, offset).hit()
        },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2 | Level::Avx512, Form::Bytes(Width::Two)) => unsafe {
            avx2::Entries::<2>::new(block, offset).hit()
        },
        _ => portable_hit(block, form, offset),
    }
}

fn portable_rank(block: &Block, form: Form, base: u8, mut offset: usize) -> usize {
    let (mut rank, mut cursor) = (0, 0);
    while offset > 0
        && let Some(run) = block.next(form, &mut cursor)
    {
        let rows = run.rows().min(offset);
        rank += rows * usize::from(run.symbol() == base);
        offset -= rows;
    }
    rank
}

fn portable_hit(block: &Block, form: Form, mut offset: usize) -> Hit {
    let (mut counts, mut cursor, mut above) = ([0; 8], 0, BREAK);
    while let Some(run) = block.next(form, &mut cursor) {
        let (symbol, rows) = (run.symbol(), run.rows());
        if offset < rows {
            let below = block.next(form, &mut cursor).map_or(BREAK, Run::symbol);
            let goes_on = [offset > 0 || above == symbol, offset + 1 < rows || below == symbol];
            return Hit { symbol, rank: counts[usize::from(symbol)] + offset, goes_on };
        }
        counts[usize::from(symbol)] += rows;
        (offset, above) = (offset - rows, symbol);
    }
    Hit { symbol: BREAK, rank: 0, goes_on: [false; 2] }
}

/// These are too long for the compiler to inline by choice, and a function with `target_feature`
/// cannot be forced inline. So they get their instructions from the batch that they are part of.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::super::block::{BASE_BITS, ODD_UNITS};
    use super::{BREAK, Block, Hit};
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
        bases: [__m256i; K],
        /// The length field, which is 0 for a break.
        lengths: [__m256i; K],
        starts: [__m256i; K],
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
                let (mut bases, mut lengths, mut total) = ([zero; K], [zero; K], zero);
                for k in 0..K {
                    let value = match (K, k % 2) {
                        (2, _) => units[k],
                        (_, 0) => _mm256_and_si256(units[k / 2], _mm256_set1_epi16(0xff)),
                        _ => _mm256_srli_epi16::<8>(units[k / 2]),
                    };
                    bases[k] = _mm256_and_si256(value, _mm256_set1_epi16(3));
                    lengths[k] = _mm256_srli_epi16::<{ BASE_BITS as i32 }>(value);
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
                Self { bases, lengths, starts, offset: _mm256_set1_epi16(offset as i16) }
            }
        }

        #[inline(always)]
        pub fn rank(&self, base: u8) -> usize {
            // SAFETY: `self` shows that there is AVX2.
            self.hit_of(unsafe { _mm_cvtsi32_si128(base.into()) }).rank
        }

        /// The symbol stays in a vector register: a trip through a scalar one would take longer
        /// than all the rest.
        #[inline(always)]
        pub fn hit(&self) -> Hit {
            // SAFETY: `self` shows that there is AVX2.
            unsafe {
                let (zero, mut only) = (_mm256_setzero_si256(), _mm256_set1_epi16(-1));
                for k in 0..K {
                    let into = _mm256_sub_epi16(self.offset, self.starts[k]);
                    let misses = _mm256_cmpeq_epi16(_mm256_subs_epu16(self.lengths[k], into), zero);
                    only = _mm256_and_si256(only, _mm256_or_si256(self.bases[k], misses));
                }
                let halves = [_mm256_castsi256_si128(only), _mm256_extracti128_si256::<1>(only)];
                self.hit_of(_mm_minpos_epu16(_mm_and_si128(halves[0], halves[1])))
            }
        }

        /// What the row's hit is if it has the base in the first lane of `base`.
        #[inline(always)]
        fn hit_of(&self, base: __m128i) -> Hit {
            // SAFETY: `self` shows that there is AVX2.
            unsafe {
                let (wanted, one) = (_mm256_broadcastw_epi16(base), _mm256_set1_epi16(1));
                let rows = [_mm256_sub_epi16(self.offset, one), _mm256_add_epi16(self.offset, one)];
                let (mut sum, mut holds) = (_mm256_setzero_si256(), [_mm256_setzero_si256(); 2]);
                for k in 0..K {
                    let is_wanted = _mm256_cmpeq_epi16(self.bases[k], wanted);
                    let length = _mm256_and_si256(self.lengths[k], is_wanted);
                    let passed = _mm256_subs_epu16(self.offset, self.starts[k]);
                    sum = _mm256_add_epi16(sum, _mm256_min_epu16(passed, length));
                    for (holds, row) in holds.iter_mut().zip(rows) {
                        let into = _mm256_sub_epi16(row, self.starts[k]);
                        *holds = _mm256_or_si256(*holds, _mm256_subs_epu16(length, into));
                    }
                }
                let sum =
                    _mm_add_epi16(_mm256_castsi256_si128(sum), _mm256_extracti128_si256::<1>(sum));
                let four = _mm_cvtsi128_si64(_mm_add_epi16(sum, _mm_srli_si128::<8>(sum))) as u64;
                let [above, below] = holds;
                Hit {
                    symbol: (_mm_cvtsi128_si32(base) as u8).min(BREAK),
                    // The product's top 16 bits are the sum of the four.
                    rank: (four.wrapping_mul(0x0001_0001_0001_0001) >> 48) as usize,
                    goes_on: [
                        _mm256_testz_si256(above, above) == 0,
                        _mm256_testz_si256(below, below) == 0,
                    ],
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::block::{Unpacked, Width};
    use super::super::dense::Code;
    use super::*;

    #[test]
    fn every_kernel_finds_every_row_in_every_form() {
        let (mut rng, mut forms) = (fastrand::Rng::with_seed(4), Vec::new());
        for case in 0..14 {
            let longest = [1, 5, 70, 900, 5000, 20_000, 50_000][case / 2];
            let runs = (0..60).map(|_| match rng.u8(..=BREAK) {
                BREAK => Run::new(BREAK, rng.usize(1..3)),
                base if rng.bool() => Run::new(base, longest / 4 * rng.usize(1..3) + 1),
                base => Run::new(base, rng.usize(1..=longest)),
            });
            let runs: Vec<_> = runs.collect();
            let code = (case % 2 == 1).then(|| Code::for_runs(&runs));
            let (block, form, rows) =
                Block::new(&mut Unpacked::new(&runs), code, &mut [0xf_ffff; 4]);
            forms.push(form);
            let symbols = runs.iter().flat_map(|run| vec![run.symbol(); run.rows()]);
            let (symbols, mut counts): (Vec<_>, _) = (symbols.take(rows).collect(), [0; 5]);
            for (offset, &symbol) in symbols.iter().enumerate() {
                let is_same = |row: usize| symbols.get(row) == Some(&symbol);
                let goes_on = [is_same(offset.wrapping_sub(1)), is_same(offset + 1)];
                let expected = Hit { symbol, rank: counts[usize::from(symbol)], goes_on };
                for cpu in Cpu::supported() {
                    let (base, found) = (offset as u8 % 4, hit(cpu, &block, form, offset));
                    assert_eq!(rank(cpu, &block, form, base, offset), counts[usize::from(base)]);
                    assert!(found == expected || found.symbol == BREAK && symbol == BREAK);
                }
                counts[usize::from(symbol)] += 1;
            }
        }
        let widths = [Width::One, Width::Two, Width::Three];
        assert!(widths.into_iter().all(|width| forms.contains(&Form::Bytes(width))));
    }
}
