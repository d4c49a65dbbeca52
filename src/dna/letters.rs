//! Kernels that turn text into bases.

use super::{WORD_BASES, code, keep_first};
use crate::cpu::{Cpu, Level};

/// What up to 32 letters are. In each mask, bit `i` speaks of letter `i`.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Letters {
    /// The letters as a word of bases, with A for any that is not a base.
    pub word: u64,
    /// A, C, G, T or U, in either case.
    pub is_base: u32,
    pub is_lower: u32,
    pub is_t: u32,
    pub is_u: u32,
}

impl Letters {
    /// How many are A, C, G and T.
    #[inline(always)]
    pub fn counts(&self) -> [u32; 4] {
        const LOW_BITS: u64 = u64::MAX / 3;
        let (high, low) = (self.word >> 1 & LOW_BITS, self.word & LOW_BITS);
        let [c, g, t] =
            [(!high & low).count_ones(), (high & !low).count_ones(), (high & low).count_ones()];
        [self.is_base.count_ones() - c - g - t, c, g, t]
    }

    /// Reads the first `count` of `letters`, 1 to 32. It is faster if 32 are there to load.
    #[inline(always)]
    pub fn read(cpu: Cpu, letters: &[u8], count: usize) -> Self {
        let mut padded = [0; WORD_BASES];
        let chunk = letters.first_chunk().unwrap_or_else(|| {
            padded[..letters.len()].copy_from_slice(letters);
            &padded
        });
        let all = match cpu.level() {
            Level::Portable => read_portable(chunk),
            // SAFETY: both levels include AVX2.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 | Level::Avx512 => unsafe { avx2::read(chunk) },
        };
        let wanted = u32::MAX >> (WORD_BASES - count);
        Self {
            word: keep_first(all.word, count),
            is_base: all.is_base & wanted,
            is_lower: all.is_lower & wanted,
            is_t: all.is_t & wanted,
            is_u: all.is_u & wanted,
        }
    }
}

#[inline(always)]
fn read_portable(letters: &[u8; WORD_BASES]) -> Letters {
    const NO_BASE: u8 = 4;
    const CODES: [u8; 256] = {
        let mut codes = [NO_BASE; 256];
        let mut letter = 0;
        while letter < 256 {
            if let Some(code) = code(letter as u8) {
                codes[letter] = code;
            }
            letter += 1;
        }
        codes
    };
    let mut read = Letters::default();
    for (i, &letter) in letters.iter().enumerate() {
        let code = CODES[usize::from(letter)];
        read.word = read.word << 2 | u64::from(code & 3);
        read.is_base |= u32::from(code != NO_BASE) << i;
        read.is_lower |= u32::from(letter.is_ascii_lowercase()) << i;
        read.is_t |= u32::from(letter.eq_ignore_ascii_case(&b'T')) << i;
        read.is_u |= u32::from(letter.eq_ignore_ascii_case(&b'U')) << i;
    }
    read
}

/// How many ASCII letters `bytes` starts with.
#[inline(always)]
pub(crate) fn leading_letters(cpu: Cpu, bytes: &[u8; 64]) -> usize {
    match cpu.level() {
        Level::Portable => bytes.iter().take_while(|byte| byte.is_ascii_alphabetic()).count(),
        // SAFETY: both levels include AVX2.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 | Level::Avx512 => unsafe { avx2::leading_letters(bytes) },
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::Letters;
    use bytemuck::cast;
    use std::arch::x86_64::*;

    const CASE_BIT: i8 = 0x20;

    #[inline]
    #[target_feature(enable = "avx2")]
    fn is_lower(bytes: __m256i) -> u32 {
        // Moves `a` to the lowest signed byte, so that one compare tests the range.
        let moved = _mm256_add_epi8(bytes, _mm256_set1_epi8((128 - b'a') as i8));
        _mm256_movemask_epi8(_mm256_cmpgt_epi8(_mm256_set1_epi8(i8::MIN + 26), moved)) as u32
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn leading_letters(bytes: &[u8; 64]) -> usize {
        let [first, second]: [__m256i; 2] = cast(*bytes);
        let case = _mm256_set1_epi8(CASE_BIT);
        let first = u64::from(is_lower(_mm256_or_si256(first, case)));
        let second = u64::from(is_lower(_mm256_or_si256(second, case)));
        (second << 32 | first).trailing_ones() as usize
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn read(letters: &[u8; 32]) -> Letters {
        // The five letters differ in their low four bits, which index both tables.
        const EXPECTED: [u8; 16] = *b"\0a\0ctu\0g\0\0\0\0\0\0\0\0";
        const CODES: [u8; 16] = [0, 0, 0, 1, 3, 3, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0];
        const LAST_FIRST: [u8; 16] = [12, 8, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        let bytes: __m256i = cast(*letters);
        let lower = _mm256_or_si256(bytes, _mm256_set1_epi8(CASE_BIT));
        let is_base = _mm256_cmpeq_epi8(_mm256_shuffle_epi8(cast([EXPECTED; 2]), lower), lower);
        let codes = _mm256_and_si256(_mm256_shuffle_epi8(cast([CODES; 2]), lower), is_base);
        let pairs = _mm256_maddubs_epi16(codes, _mm256_set1_epi16(0x0104));
        let fours = _mm256_madd_epi16(pairs, _mm256_set1_epi32(0x0001_0010));
        let halves: [u32; 8] = cast(_mm256_shuffle_epi8(fours, cast([LAST_FIRST; 2])));
        let is = |letter: u8| _mm256_cmpeq_epi8(lower, _mm256_set1_epi8(letter as i8));
        Letters {
            word: u64::from(halves[0]) << 32 | u64::from(halves[4]),
            is_base: _mm256_movemask_epi8(is_base) as u32,
            is_lower: is_lower(bytes),
            is_t: _mm256_movemask_epi8(is(b't')) as u32,
            is_u: _mm256_movemask_epi8(is(b'u')) as u32,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_reads_every_byte_in_every_lane_like_the_portable_one() {
        let portable = Cpu::supported()[0];
        for cpu in Cpu::supported() {
            for (byte, lane) in (0..=255).flat_map(|byte| (0..64).map(move |lane| (byte, lane))) {
                let mut bytes: [u8; 64] = std::array::from_fn(|i| b"ACgTUnc"[i % 7]);
                bytes[lane] = byte;
                assert_eq!(Letters::read(cpu, &bytes, 32), Letters::read(portable, &bytes, 32));
                assert_eq!(leading_letters(cpu, &bytes), leading_letters(portable, &bytes));
            }
        }
    }

    #[test]
    fn a_short_chunk_is_padded() {
        let read = Letters::read(Cpu::supported()[0], b"cNuTG", 4);
        let word = 0b01_00_11_11 << 56;
        assert_eq!(read, Letters { word, is_base: 0b1101, is_lower: 0b101, is_t: 8, is_u: 4 });
    }
}
