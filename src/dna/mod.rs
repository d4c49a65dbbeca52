//! Bases at two bits each: A, C, G and T are 0 to 3, and a word holds 32, the first in its top
//! bits, so that words compare as their bases do.

mod bases;
mod letters;

pub(crate) use bases::{Bases, common_length};
pub(crate) use letters::{Letters, leading_letters};

use std::ops::Range;

pub(crate) const WORD_BASES: usize = 32;
pub(crate) const LETTERS: [u8; 4] = *b"ACGT";
pub(crate) static CAPITALS: Alphabet = Alphabet::new(LETTERS);

/// The code of a letter in either case, with U as T.
#[inline(always)]
pub(crate) const fn code(letter: u8) -> Option<u8> {
    match letter.to_ascii_uppercase() {
        b'A' => Some(0),
        b'C' => Some(1),
        b'G' => Some(2),
        b'T' | b'U' => Some(3),
        _ => None,
    }
}

#[inline(always)]
pub(crate) fn base_at(words: &[u64], position: usize) -> u8 {
    (words[position / WORD_BASES] >> (62 - 2 * (position % WORD_BASES))) as u8 & 3
}

/// The 32 bases from `position`. `words` must go on for a word past the one that holds it.
#[inline(always)]
pub(crate) fn window(words: &[u64], position: usize) -> u64 {
    let pair = &words[position / WORD_BASES..position / WORD_BASES + 2];
    let both = u128::from(pair[0]) << 64 | u128::from(pair[1]);
    (both << (2 * (position % WORD_BASES)) >> 64) as u64
}

/// `word` with A in place of all but its first `count` bases.
#[inline(always)]
pub(crate) fn keep_first(word: u64, count: usize) -> u64 {
    if count >= WORD_BASES { word } else { word & !(u64::MAX >> (2 * count)) }
}

/// The bases of `word` in the opposite order.
#[inline(always)]
pub(crate) fn reverse(word: u64) -> u64 {
    const NIBBLES: u64 = 0x0f0f_0f0f_0f0f_0f0f;
    const PAIRS: u64 = 0x3333_3333_3333_3333;
    let word = word.swap_bytes();
    let word = (word & NIBBLES) << 4 | word >> 4 & NIBBLES;
    (word & PAIRS) << 2 | word >> 2 & PAIRS
}

/// The 32 bases before `end`, last first. Those before the start of `words` read as A.
#[inline(always)]
pub(crate) fn window_before(words: &[u64], end: usize) -> u64 {
    reverse(match end.checked_sub(WORD_BASES) {
        Some(start) => window(words, start),
        None => words[0].unbounded_shr(2 * (WORD_BASES - end) as u32),
    })
}

/// Writes the first `count` bases of `word` at `position`, where `words` holds only A so far.
#[inline(always)]
pub(crate) fn deposit(words: &mut [u64], position: usize, word: u64, count: usize) {
    let (index, offset) = (position / WORD_BASES, position % WORD_BASES);
    let word = keep_first(word, count);
    words[index] |= word >> (2 * offset);
    if offset + count > WORD_BASES {
        words[index + 1] |= word << (64 - 2 * offset);
    }
}

/// [`deposit`]s what `words`, which start at position `from`, hold of a sequence at `place`. `bases`
/// gives 32 of its bases from an offset.
#[inline(always)]
pub(crate) fn deposit_overlap(
    words: &mut [u64],
    from: usize,
    place: Range<usize>,
    bases: impl Fn(usize) -> u64,
) {
    let end = place.end.min(from + words.len() * WORD_BASES);
    for at in (place.start.max(from)..end).step_by(WORD_BASES) {
        deposit(words, at - from, bases(at - place.start), WORD_BASES.min(end - at));
    }
}

/// Turns words into a byte for each base.
pub(crate) struct Alphabet([[u8; 4]; 256]);

impl Alphabet {
    pub const fn new(bytes: [u8; 4]) -> Self {
        let (mut table, mut four) = ([[0; 4]; 256], 0);
        while four < 256 {
            table[four] =
                [bytes[four >> 6], bytes[four >> 4 & 3], bytes[four >> 2 & 3], bytes[four & 3]];
            four += 1;
        }
        Self(table)
    }

    #[inline(always)]
    pub fn spell(&self, word: u64) -> [u8; WORD_BASES] {
        bytemuck::cast(word.to_be_bytes().map(|four| self.0[usize::from(four)]))
    }
}
