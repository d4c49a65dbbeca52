//! Going through the text for the suffixes of some buckets.

use super::Text;
use super::block::{BLOCK, Block, blocks, breaks_near};
use super::cover::Cover;
use super::filter::{self, Filter};
use super::item::{Item, Shape};
use crate::cpu::{Cpu, prefetch};
use crate::dna::{WORD_BASES, window};
use bytemuck::Zeroable;
use std::ops::Range;

/// Offsets are written this many at a time, used or not, which spares a branch for each.
const FLATTEN_STEP: usize = 4;

/// A set of suffixes to sort.
pub(super) trait Suffixes: Sync {
    fn text(&self) -> &Text;

    fn shape(&self) -> Shape;

    /// Replaces `found` with those that start in `block` and belong to `buckets`, by position.
    fn find(&self, cpu: Cpu, block: Range<usize>, buckets: &Range<usize>, found: &mut Found);

    /// Adds those that start in `positions` to the counts of their buckets.
    #[inline(always)]
    fn count(&self, cpu: Cpu, positions: Range<usize>, counts: &mut [u32]) {
        self.count_by_finding(cpu, positions, counts);
    }

    #[inline(always)]
    fn count_by_finding(&self, cpu: Cpu, positions: Range<usize>, counts: &mut [u32]) {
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
    block: Block,
    /// A bit for each position of the block, and room to mark some past its end.
    masks: [u32; BLOCK / WORD_BASES + 2],
    offsets: [u16; BLOCK + FLATTEN_STEP],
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

    /// Lists the offsets of the positions below `len` that the masks mark.
    #[inline(always)]
    fn flatten(&mut self, len: usize) {
        self.masks[len / WORD_BASES] &= !(u32::MAX << (len % WORD_BASES));
        self.masks[len / WORD_BASES + 1] = 0;
        let mut count = 0;
        for (pair, &[first, second]) in
            self.masks.as_chunks().0[..len.div_ceil(64)].iter().enumerate()
        {
            let mut mask = u64::from(second) << 32 | u64::from(first);
            let (base, mut at) = (64 * pair as u64 * 0x0001_0001_0001_0001, count);
            count += mask.count_ones() as usize;
            loop {
                let mut bits = 0;
                for lane in 0..FLATTEN_STEP {
                    bits |= u64::from(mask.trailing_zeros()) << (16 * lane);
                    mask &= mask.wrapping_sub(1);
                }
                self.offsets[at..at + FLATTEN_STEP]
                    .copy_from_slice(&bytemuck::cast::<_, [u16; 4]>(base + bits));
                at += FLATTEN_STEP;
                if mask == 0 {
                    break;
                }
            }
        }
        self.len = count;
    }

    /// Makes the items at the listed offsets.
    #[inline(always)]
    fn take_listed(&mut self, shape: Shape, first_bucket: usize, has_breaks: bool) {
        let (block, offsets, items) =
            (&self.block, &self.offsets[..self.len], &mut self.items[..self.len]);
        if has_breaks {
            for ((item, place), &offset) in items.iter_mut().zip(&mut self.buckets).zip(offsets) {
                let (bucket, whole) = block.any_suffix(shape, offset.into());
                (*item, *place) = (whole, bucket.wrapping_sub(first_bucket) as u16);
            }
            return;
        }
        for (item, &offset) in items.iter_mut().zip(offsets) {
            *item = block.bytes_at(offset.into());
        }
        // The rest has no scattered loads, so as a loop of its own it is vectorised.
        for ((item, place), &offset) in items.iter_mut().zip(&mut self.buckets).zip(offsets) {
            let (bucket, whole) = block.inner_suffix(shape, offset.into(), *item);
            (*item, *place) = (whole, bucket.wrapping_sub(first_bucket) as u16);
        }
    }
}

/// Every suffix of a text, or every one that has its bit set in `only`.
pub(super) struct Every<'a> {
    pub text: &'a Text,
    pub shape: Shape,
    pub only: Option<&'a [u32]>,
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
        let (text, shape) = (self.text, self.shape);
        let first = (buckets.start << filter::BITS >> shape.bucket_bits) as u16;
        let last = (((buckets.end << filter::BITS) - 1) >> shape.bucket_bits) as u16;
        let (filter, words) =
            (Filter { first, span: last - first }, &text.words()[block.start / WORD_BASES..]);
        for (i, masks) in found.masks.as_chunks_mut().0.iter_mut().enumerate() {
            prefetch(words, BLOCK / WORD_BASES + i * filter::WORDS);
            *masks = filter
                .apply(cpu, words[i * filter::WORDS..].first_chunk().expect("the text is padded"));
        }
        found.block.load_bases(text, block.start);
        let breaks = breaks_near(text, &block);
        if let Some(breaks) = breaks {
            found.block.load_breaks(breaks);
            // The filter read past these. Last first, so that a suffix is left with its own break's verdict.
            for &at in breaks.iter().rev().filter(|&&at| at >= block.start) {
                let start = block.start.max((at + 1).saturating_sub(filter::BASES));
                let (offset, count) = (start - block.start, at - start);
                let marks = filter.before_break(window(text.words(), start), count);
                let pair = &mut found.masks[offset / WORD_BASES..][..2];
                let kept = (u64::from(pair[1]) << 32 | u64::from(pair[0]))
                    & !(((2 << count) - 1) << (offset % WORD_BASES));
                let both = kept | u64::from(marks) << (offset % WORD_BASES);
                (pair[0], pair[1]) = (both as u32, (both >> 32) as u32);
            }
        }
        if let Some(only) = self.only {
            let wanted = &only[block.start / WORD_BASES..];
            found.masks.iter_mut().zip(wanted).for_each(|(mask, wanted)| *mask &= wanted);
        }
        found.flatten(block.len());
        found.take_listed(shape, buckets.start, breaks.is_some());
    }

    #[inline(always)]
    fn count(&self, cpu: Cpu, positions: Range<usize>, counts: &mut [u32]) {
        if self.only.is_some() {
            return self.count_by_finding(cpu, positions, counts);
        }
        let (text, shape, mut copy) = (self.text, self.shape, Block::zeroed());
        for block in blocks(positions, BLOCK) {
            if let Some(breaks) = breaks_near(text, &block) {
                copy.load_bases(text, block.start);
                copy.load_breaks(breaks);
                for offset in 0..block.len() {
                    counts[copy.any_suffix(shape, offset).0] += 1;
                }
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
        let mut listed = 0;
        for (start, marks) in self.cover.samples(block.clone()) {
            for (offset, mark) in found.offsets[listed..].iter_mut().zip(marks) {
                *offset = (start + mark - block.start) as u16;
            }
            listed += marks.len();
        }
        found.block.load_bases(self.text, block.start);
        let breaks =
            breaks_near(self.text, &block).inspect(|breaks| found.block.load_breaks(breaks));
        found.len = listed;
        found.take_listed(self.shape, buckets.start, breaks.is_some());
        let mut kept = 0;
        for i in 0..listed {
            let bucket = found.buckets[i];
            (found.items[kept], found.buckets[kept]) = (found.items[i], bucket);
            kept += usize::from(usize::from(bucket) < buckets.len());
        }
        found.len = kept;
    }
}
