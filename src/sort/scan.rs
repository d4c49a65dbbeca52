//! Going through the text for the suffixes of some buckets.

use super::Text;
use super::cover::Cover;
use super::filter::{self, Filter};
use super::item::{Item, Shape};
use crate::cpu::{Cpu, prefetch};
use crate::dna::{WORD_BASES, window};
use bytemuck::Zeroable;
use std::ops::Range;

/// Positions are scanned this many at a time. Scans start at a multiple of it.
pub(super) const BLOCK: usize = 8192;

/// A set of suffixes to sort.
pub(super) trait Suffixes: Sync {
    fn text(&self) -> &Text;

    fn shape(&self) -> Shape;

    /// Replaces `found` with those that start in `block` and belong to `buckets`.
    fn find(&self, cpu: Cpu, block: Range<usize>, buckets: &Range<usize>, found: &mut Found);

    /// Adds those that start in `positions` to the counts of their buckets.
    #[inline(always)]
    fn count(&self, cpu: Cpu, positions: Range<usize>, counts: &mut [u32]) {
        let (mut found, buckets) = (Found::new(), 0..counts.len());
        for block in blocks(positions, BLOCK) {
            self.find(cpu, block, &buckets, &mut found);
            found.buckets().iter().for_each(|&bucket| counts[usize::from(bucket)] += 1);
        }
    }
}

/// The suffixes that were found in a block, and room for the search.
#[derive(Clone, Copy, Zeroable)]
pub(super) struct Found {
    len: usize,
    items: [Item; BLOCK],
    /// Counted from the first that was asked for.
    buckets: [u16; BLOCK],
    masks: [u32; BLOCK / WORD_BASES],
    offsets: [u16; BLOCK + FLATTEN_STEP],
    bytes: [u8; BLOCK / 4 + 16],
}

impl Found {
    pub fn new() -> Box<Self> {
        bytemuck::zeroed_box()
    }

    #[inline(always)]
    pub fn items(&self) -> &[Item] {
        &self.items[..self.len]
    }

    #[inline(always)]
    pub fn buckets(&self) -> &[u16] {
        &self.buckets[..self.len]
    }

    /// Keeps a suffix if it belongs to `buckets`, without a branch.
    #[inline(always)]
    fn offer(&mut self, (bucket, item): (usize, Item), buckets: &Range<usize>) {
        let bucket = bucket.wrapping_sub(buckets.start);
        (self.items[self.len], self.buckets[self.len]) = (item, bucket as u16);
        self.len += usize::from(bucket < buckets.len());
    }

    /// Takes the suffixes at the first `len` offsets from `start`, none of which is near a break.
    #[inline(always)]
    fn take_inner(
        &mut self,
        len: usize,
        start: usize,
        words: &[u64],
        shape: Shape,
        first_bucket: usize,
    ) {
        // With its bytes in order, a copy gives a suffix's first bases in one load.
        for (bytes, word) in
            self.bytes.as_chunks_mut().0.iter_mut().zip(&words[start / WORD_BASES - 1..])
        {
            *bytes = word.to_be_bytes();
        }
        let (offsets, items) = (&self.offsets[..len], &mut self.items[..len]);
        for (item, &offset) in items.iter_mut().zip(offsets) {
            let previous = usize::from(offset) % BLOCK + WORD_BASES - 1;
            *item =
                u64::from_be_bytes(bytemuck::pod_read_unaligned(&self.bytes[previous / 4..][..8]));
        }
        // The rest has no scattered loads, so as a loop of its own it is vectorised.
        for ((item, place), &offset) in items.iter_mut().zip(&mut self.buckets).zip(offsets) {
            let offset = usize::from(offset);
            let (bucket, whole) =
                shape.inner_suffix(start + offset, *item << (2 * ((offset + 3) % 4)));
            (*item, *place) = (whole, bucket.wrapping_sub(first_bucket) as u16);
        }
        self.len = len;
    }
}

pub(super) fn blocks(positions: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    positions.clone().step_by(size).map(move |start| start..positions.end.min(start + size))
}

/// The breaks that show in the item of a suffix in `block`; `None` if all are inner suffixes.
#[inline(always)]
fn breaks_near<'a>(text: &'a Text, block: &Range<usize>) -> Option<&'a [usize]> {
    let first = text.breaks_before(block.start.saturating_sub(1));
    let later = &text.breaks()[first..];
    let count = later.iter().take_while(|&&at| at < block.end + WORD_BASES).count();
    (block.start == 0 || count > 0).then_some(&later[..count])
}

/// Every suffix of a text.
pub(super) struct Every<'a> {
    pub text: &'a Text,
    pub shape: Shape,
}

impl Suffixes for Every<'_> {
    fn text(&self) -> &Text {
        self.text
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    #[inline(always)]
    fn find(&self, cpu: Cpu, block: Range<usize>, buckets: &Range<usize>, found: &mut Found) {
        let (text, words, shape) = (self.text, self.text.words(), self.shape);
        let first = (buckets.start << filter::BITS >> shape.bucket_bits) as u16;
        let last = (((buckets.end << filter::BITS) - 1) >> shape.bucket_bits) as u16;
        let filter = Filter { first, span: last - first };
        let masks =
            &mut found.masks[..block.len().div_ceil(filter::WORDS * WORD_BASES) * filter::WORDS];
        let block_words = &words[block.start / WORD_BASES..];
        for (i, masks) in masks.as_chunks_mut().0.iter_mut().enumerate() {
            let words = block_words[i * filter::WORDS..].first_chunk();
            prefetch(block_words, BLOCK / WORD_BASES + i * filter::WORDS);
            *masks = filter.apply(cpu, words.expect("the text is padded"));
        }
        let Some(breaks) = breaks_near(text, &block) else {
            let len = flatten(masks, &mut found.offsets);
            return found.take_inner(len, block.start, words, shape, buckets.start);
        };
        // The filter read past these breaks, so the suffixes just before them are all let through.
        for &at in breaks {
            for position in
                block.start.max((at + 1).saturating_sub(filter::BASES))..block.end.min(at + 1)
            {
                masks[(position - block.start) / WORD_BASES] |= 1 << (position % WORD_BASES);
            }
        }
        found.len = 0;
        for i in 0..flatten(masks, &mut found.offsets) {
            let position = block.start + usize::from(found.offsets[i]);
            if position < block.end {
                found.offer(shape.any_suffix(text, position), buckets);
            }
        }
    }

    #[inline(always)]
    fn count(&self, _: Cpu, positions: Range<usize>, counts: &mut [u32]) {
        let (text, shape) = (self.text, self.shape);
        for block in blocks(positions, BLOCK) {
            if breaks_near(text, &block).is_some() {
                block.for_each(|position| counts[shape.bucket(text.padded_window(position))] += 1);
                continue;
            }
            for pair in text.words()[block.start / WORD_BASES..=block.end / WORD_BASES].windows(2) {
                for half in [pair[0], pair[0] << 32 | pair[1] >> 32] {
                    for base in 0..WORD_BASES / 2 {
                        counts[shape.bucket(half << (2 * base))] += 1;
                    }
                }
            }
        }
    }
}

/// Offsets are written this many at a time, used or not, which spares a branch for each.
const FLATTEN_STEP: usize = 4;

/// Lists the offsets of the positions that `masks` marks, and counts them.
#[inline(always)]
fn flatten(masks: &[u32], offsets: &mut [u16; BLOCK + FLATTEN_STEP]) -> usize {
    let mut len = 0;
    for (pair, &[first, second]) in masks.as_chunks().0.iter().enumerate() {
        let mut mask = u64::from(second) << 32 | u64::from(first);
        let base = (pair * 2 * WORD_BASES) as u64 * 0x0001_0001_0001_0001;
        let mut at = len;
        len += mask.count_ones() as usize;
        loop {
            let mut bits = 0;
            for lane in 0..FLATTEN_STEP {
                bits |= u64::from(mask.trailing_zeros()) << (16 * lane);
                mask &= mask.wrapping_sub(1);
            }
            offsets[at..at + FLATTEN_STEP]
                .copy_from_slice(&bytemuck::cast::<_, [u16; 4]>(base + bits));
            at += FLATTEN_STEP;
            if mask == 0 {
                break;
            }
        }
    }
    len
}

/// The suffixes that a difference cover samples.
pub(super) struct Sampled<'a> {
    pub text: &'a Text,
    pub shape: Shape,
    pub cover: &'a Cover,
}

impl Suffixes for Sampled<'_> {
    fn text(&self) -> &Text {
        self.text
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    #[inline(always)]
    fn find(&self, _: Cpu, block: Range<usize>, buckets: &Range<usize>, found: &mut Found) {
        let (text, words, shape) = (self.text, self.text.words(), self.shape);
        let is_inner = breaks_near(text, &block).is_none();
        found.len = 0;
        for (start, marks) in self.cover.samples(block) {
            for position in marks.iter().map(|mark| start + mark) {
                let suffix = match is_inner {
                    true => shape.inner_suffix(position, window(words, position - 1)),
                    false => shape.any_suffix(text, position),
                };
                found.offer(suffix, buckets);
            }
        }
    }
}
