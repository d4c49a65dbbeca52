//! The kernel that finds a pass's suffixes in the text.

use crate::cpu::{Cpu, Level};
use crate::dna::keep_first;

/// The words that one call of [`Filter::apply`] looks at, beside the one that follows them.
pub(super) const WORDS: usize = 8;
/// The bases that a filter looks at.
pub(super) const BASES: usize = 8;
pub(super) const BITS: u32 = 2 * BASES as u32;

/// A range of 8-base prefixes.
#[derive(Clone, Copy)]
pub(super) struct Filter {
    pub first: u16,
    /// The last prefix less the first.
    pub span: u16,
}

impl Filter {
    /// For each word, a mask of the positions whose prefix is in the range; its lowest bit is the
    /// word's first position.
    ///
    /// A word that is shifted by `p` bases has, in its four 16-bit lanes, the prefixes at `p`,
    /// `p + 8`, `p + 16` and `p + 24`. So eight shifts test every position.
    #[inline(always)]
    pub fn apply(self, cpu: Cpu, words: &[u64; WORDS + 1]) -> [u32; WORDS] {
        match cpu.level() {
            Level::Portable => self.portable(words),
            // SAFETY: both levels include AVX2.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 | Level::Avx512 => unsafe { self.avx2(words) },
        }
    }

    /// The mask for `count` bases, fewer than eight, and the break that follows them.
    #[inline(always)]
    pub fn before_break(self, bases: u64, count: usize) -> u32 {
        let (prefix, mut mask) = ((keep_first(bases, count) >> (u64::BITS - BITS)) as u16, 0);
        for skipped in 0..BASES {
            mask |= u32::from((prefix << (2 * skipped)).wrapping_sub(self.first) <= self.span)
                << skipped;
        }
        mask & ((2 << count) - 1)
    }

    #[inline(always)]
    fn portable(self, words: &[u64; WORDS + 1]) -> [u32; WORDS] {
        let mut masks = [0u16; 4 * WORDS];
        for shift in (0..BASES).rev().map(|bases| 2 * bases) {
            let shifted: [u64; WORDS] =
                std::array::from_fn(|i| words[i] << shift | words[i + 1] >> 1 >> (63 - shift));
            let prefixes: [u16; 4 * WORDS] = bytemuck::cast(shifted);
            for (mask, prefix) in masks.iter_mut().zip(prefixes) {
                *mask = *mask << 1 | u16::from(prefix.wrapping_sub(self.first) <= self.span);
            }
        }
        bytemuck::cast::<_, [u32; WORDS]>(masks.map(|mask| mask as u8)).map(u32::swap_bytes)
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    #[target_feature(enable = "avx2")]
    fn avx2(self, words: &[u64; WORDS + 1]) -> [u32; WORDS] {
        use std::arch::x86_64::*;
        let load = |at: usize| -> __m256i {
            bytemuck::pod_read_unaligned(bytemuck::cast_slice(&words[at..at + 4]))
        };
        // AVX2 compares only signed lanes, so both sides are moved by half the range.
        let first = _mm256_set1_epi16((self.first ^ 0x8000) as i16);
        let span = _mm256_set1_epi16((self.span ^ 0x8000) as i16);
        let outside = |at: usize| {
            let (these, next) = (load(at), load(at + 1));
            let mut masks = _mm256_setzero_si256();
            for shift in (0..BASES as i32).rev().map(|bases| 2 * bases) {
                let prefixes = _mm256_or_si256(
                    _mm256_sll_epi64(these, _mm_cvtsi32_si128(shift)),
                    _mm256_srl_epi64(next, _mm_cvtsi32_si128(64 - shift)),
                );
                let is_outside = _mm256_cmpgt_epi16(_mm256_sub_epi16(prefixes, first), span);
                masks = _mm256_sub_epi16(_mm256_add_epi16(masks, masks), is_outside);
            }
            masks
        };
        let bytes =
            _mm256_permute4x64_epi64(_mm256_packus_epi16(outside(0), outside(4)), 0b11_01_10_00);
        let swapped: [u8; 32] = std::array::from_fn(|byte| (byte % 16) as u8 ^ 3);
        let bytes = _mm256_shuffle_epi8(bytes, bytemuck::cast(swapped));
        bytemuck::cast(_mm256_xor_si256(bytes, _mm256_set1_epi8(-1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dna::window;

    #[test]
    fn every_kernel_marks_the_prefixes_in_range() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..500 {
            let words: [u64; WORDS + 1] = std::array::from_fn(|_| rng.u64(..));
            let first = rng.u16(..) >> rng.u32(..16);
            let filter = Filter { first, span: rng.u16(..=u16::MAX - first) };
            let expected: [u32; WORDS] = std::array::from_fn(|word| {
                (32 * word..32 * word + 32).rev().fold(0, |mask, position| {
                    let prefix = (window(&words, position) >> 48) as u16;
                    mask << 1 | u32::from((first..=first + filter.span).contains(&prefix))
                })
            });
            for cpu in Cpu::supported() {
                assert_eq!(filter.apply(cpu, &words), expected, "{cpu:?}");
            }
        }
    }
}
