//! A view of packed bases on either strand.

use super::{WORD_BASES, window, window_before};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(crate) struct Bases<'a> {
    words: &'a [u64],
    start: usize,
    end: usize,
    is_reverse: bool,
}

impl<'a> Bases<'a> {
    /// `words` must go on for a word past the one that holds the end of `span`.
    #[inline(always)]
    pub fn new(words: &'a [u64], span: Range<usize>) -> Self {
        Self { words, start: span.start, end: span.end, is_reverse: false }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.end - self.start
    }

    #[inline(always)]
    pub fn reverse_complement(self) -> Self {
        Self { is_reverse: !self.is_reverse, ..self }
    }

    /// The 32 bases from `offset`. Those past the end are arbitrary.
    #[inline(always)]
    pub fn window(self, offset: usize) -> u64 {
        match self.is_reverse {
            false => window(self.words, self.start + offset),
            true => !window_before(self.words, self.end - offset),
        }
    }

    #[inline(always)]
    pub fn base(self, offset: usize) -> u8 {
        (self.window(offset) >> 62) as u8
    }
}

/// The bases before the first that differs, up to `most`. `differences` gives the xor of the two
/// windows at an offset.
#[inline(always)]
pub(crate) fn common_length(most: usize, differences: impl Fn(usize) -> u64) -> usize {
    let mut offset = 0;
    while offset < most {
        match differences(offset) {
            0 => offset += WORD_BASES,
            bits => return most.min(offset + bits.leading_zeros() as usize / 2),
        }
    }
    most
}
