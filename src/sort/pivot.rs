//! The keys of a round. Each suffix of a group is compared with one of them, the pivot, and its key
//! is the side of the pivot that it is on, how far the two agree, and its bases from there. Copies of
//! a repeat thus advance to their next difference in one round, however far that is.

use super::Text;
use super::item::{Item, Shape};
use super::prefix::common_prefix;
use crate::dna::{WORD_BASES, keep_first, window};
use std::hint::select_unpredictable;

/// The top of a key: the agreement if below the pivot, and its complement if above.
const CODE_BITS: u32 = 11;
const HIGHEST_CODE: usize = (1 << CODE_BITS) - 1;
/// The most bases that a round compares, and the code of a suffix that agrees that far.
const REACH: usize = HIGHEST_CODE / 2;
/// The bases that the usual case reads.
const NEAR: usize = 3 * WORD_BASES;

#[inline(always)]
pub(super) fn choose(items: &[Item]) -> Item {
    items[items.len() / 2]
}

/// The bases that a round has added to the depth of the suffixes with the key of `item`.
#[inline(always)]
pub(super) fn advance(shape: Shape, item: Item) -> usize {
    let code = (item >> (Item::BITS - CODE_BITS)) as usize;
    let following = if code == REACH { 0 } else { (shape.key_bits - CODE_BITS) as usize / 2 };
    code.min(HIGHEST_CODE - code) + following
}

pub(super) struct Pivot<'a> {
    text: &'a Text,
    words: &'a [u64],
    shape: Shape,
    depth: usize,
    /// The pivot's position plus the depth.
    start: usize,
    /// The bases from there to its break.
    len: usize,
    first_bases: u128,
}

impl<'a> Pivot<'a> {
    #[inline(always)]
    pub fn new(text: &'a Text, shape: Shape, items: &[Item], depth: usize) -> Self {
        let (position, words) = (shape.position(choose(items)), text.words());
        let (start, len) = (position + depth, text.room(position).saturating_sub(depth));
        Self { text, words, shape, depth, start, len, first_bases: wide_window(words, start) }
    }

    #[inline(always)]
    pub fn with_key(&self, item: Item) -> Item {
        let position = self.shape.position(item);
        let (start, len) =
            (position + self.depth, self.text.room(position).saturating_sub(self.depth));
        let first_bases = wide_window(self.words, start);
        let key = if first_bases != self.first_bases && len.min(self.len) >= NEAR {
            let agreed = (first_bases ^ self.first_bases).leading_zeros() as usize / 2;
            key(first_bases > self.first_bases, agreed, window(self.words, start + agreed))
        } else {
            self.any_key(start, len)
        };
        self.shape.with_key(item, key)
    }

    #[inline(always)]
    fn any_key(&self, start: usize, len: usize) -> u64 {
        let limit = REACH.min(len).min(self.len);
        let agreed = if start == self.start {
            limit
        } else {
            common_prefix(self.words, start, self.start, limit)
        };
        if agreed == REACH {
            return key(false, REACH, 0);
        }
        let following = keep_first(window(self.words, start + agreed), len - agreed);
        let is_later = agreed == self.len || following > window(self.words, self.start + agreed);
        key(agreed < len && is_later, agreed, following)
    }
}

#[inline(always)]
fn key(is_above: bool, agreed: usize, following: u64) -> u64 {
    let code = select_unpredictable(is_above, HIGHEST_CODE - agreed, agreed) as u64;
    code << (u64::BITS - CODE_BITS) | following >> CODE_BITS
}

#[inline(always)]
fn wide_window(words: &[u64], position: usize) -> u128 {
    u128::from(window(words, position + WORD_BASES)) | u128::from(window(words, position)) << 64
}
