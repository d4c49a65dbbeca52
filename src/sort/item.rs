//! Suffixes as the sorter holds them, and as it hands them on.

use crate::store::bit_width;
use rayon::prelude::*;
use std::ops::Range;

/// A suffix in one word, which sorts by its key:
///
/// ```text
/// | key: 23 to 30 bits | unused | position: up to 38 bits | previous symbol: 3 bits |
/// ```
pub(super) type Item = u64;

/// The previous symbol of a suffix that starts a stretch. Bases are 0 to 3.
pub(crate) const BREAK: u8 = 4;
pub(crate) const MOST_SUFFIXES: usize = 1 << 38;
pub(super) const SYMBOL_BITS: u32 = 3;
pub(super) const SYMBOL_MASK: Item = (1 << SYMBOL_BITS) - 1;
pub(super) const MOST_KEY_BITS: u32 = 30;

/// How a suffix's first bases are split into a bucket and a key.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shape {
    pub bucket_bits: u32,
    pub key_bits: u32,
}

impl Shape {
    pub fn new(suffixes: usize, bucket_bits: u32) -> Self {
        let key_bits = MOST_KEY_BITS.min(Item::BITS - SYMBOL_BITS - bit_width(suffixes) as u32);
        Self { bucket_bits, key_bits }
    }

    pub fn buckets(self) -> usize {
        1 << self.bucket_bits
    }

    /// The bases that two suffixes share if their buckets and keys are equal.
    pub fn depth(self) -> usize {
        (self.bucket_bits + self.key_bits) as usize / 2
    }

    #[inline(always)]
    pub fn bucket(self, window: u64) -> usize {
        (window >> (64 - self.bucket_bits)) as usize
    }

    #[inline(always)]
    fn below_key(self) -> Item {
        Item::MAX >> self.key_bits
    }

    #[inline(always)]
    pub fn key(self, item: Item) -> u64 {
        item >> (64 - self.key_bits)
    }

    /// `item` with the top bits of `key` as its key.
    #[inline(always)]
    pub fn with_key(self, item: Item, key: u64) -> Item {
        key & !self.below_key() | item & self.below_key()
    }

    #[inline(always)]
    pub fn position(self, item: Item) -> usize {
        ((item & self.below_key()) >> SYMBOL_BITS) as usize
    }

    /// The bucket and the item of a suffix, from at least 23 of its bases.
    #[inline(always)]
    pub fn suffix(self, position: usize, window: u64, previous: u8) -> (usize, Item) {
        let item = (position as Item) << SYMBOL_BITS | Item::from(previous);
        (self.bucket(window), self.with_key(item, window << self.bucket_bits))
    }
}

/// Consecutive rows of the suffix array.
#[derive(Clone, Copy)]
pub(crate) struct Slice<'a> {
    pub(super) first_row: usize,
    pub(super) items: &'a [Item],
    pub(super) shape: Shape,
}

impl<'a> Slice<'a> {
    #[inline(always)]
    pub fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.items.len()
    }

    /// Where the suffix in `row` starts.
    #[inline(always)]
    pub fn position(&self, row: usize) -> usize {
        self.shape.position(self.items[row - self.first_row])
    }

    #[inline(always)]
    pub fn positions(self) -> impl Iterator<Item = usize> + use<'a> {
        self.items.iter().map(move |&item| self.shape.position(item))
    }

    /// The symbol before each suffix: the Burrows-Wheeler transform.
    #[inline(always)]
    pub fn symbols(self) -> impl ExactSizeIterator<Item = u8> + use<'a> {
        self.items.iter().map(|&item| (item & SYMBOL_MASK) as u8)
    }

    /// Whether one base comes before every suffix, so that their order leaves the transform as it is.
    #[inline(always)]
    pub fn has_one_base(&self) -> bool {
        let first = self.items[0];
        let differing = self.items.iter().fold(0, |bits, item| bits | (item ^ first));
        (differing & SYMBOL_MASK) | (first & Item::from(BREAK)) == 0
    }

    pub fn chunks(self, rows: usize) -> impl Iterator<Item = Self> + use<'a> {
        self.items.chunks(rows).enumerate().map(move |(i, items)| self.part(i * rows, items))
    }

    pub fn par_chunks(self, rows: usize) -> impl IndexedParallelIterator<Item = Self> + use<'a> {
        self.items.par_chunks(rows).enumerate().map(move |(i, items)| self.part(i * rows, items))
    }

    fn part(self, offset: usize, items: &'a [Item]) -> Self {
        Self { first_row: self.first_row + offset, items, ..self }
    }
}
