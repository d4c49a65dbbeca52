//! Going through the text for the suffixes of some buckets.

use super::Text;
use super::cover::Cover;
use super::filter::{self, Filter};
use super::item::{Item, Shape};
use crate::cpu::Cpu;
use crate::dna::WORD_BASES;
use std::ops::Range;

/// Positions are scanned this many at a time. Scans start at a multiple of it.
pub(super) const BLOCK: usize = 8192;

/// A set of suffixes to sort.
pub(super) trait Suffixes: Sync {
    fn text(&self) -> &Text;

    fn shape(&self) -> Shape;

    /// Visits those that start in `positions` and belong to `buckets`.
    fn visit(
        &self,
        cpu: Cpu,
        positions: Range<usize>,
        buckets: Range<usize>,
        visitor: impl FnMut(usize, Item),
    );

    /// Adds those that start in `positions` to the counts of their buckets.
    #[inline(always)]
    fn count(&self, cpu: Cpu, positions: Range<usize>, counts: &mut [u32]) {
        self.visit(cpu, positions, 0..counts.len(), |bucket, _| counts[bucket] += 1);
    }
}

pub(super) fn blocks(positions: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    positions.clone().step_by(size).map(move |start| start..positions.end.min(start + size))
}

/// The breaks that show in the item of a suffix in `block`; `None` if all are inner suffixes.
#[inline(always)]
fn breaks_near<'a>(text: &'a Text, block: &Range<usize>) -> Option<&'a [usize]> {
    let first = text.breaks_before(block.start.saturating_sub(1));
    let end = text.breaks_before(text.len().min(block.end + WORD_BASES));
    (block.start == 0 || first < end).then(|| &text.breaks()[first..end])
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
    fn visit(
        &self,
        cpu: Cpu,
        positions: Range<usize>,
        buckets: Range<usize>,
        mut visitor: impl FnMut(usize, Item),
    ) {
        let (text, words, shape) = (self.text, self.text.words(), self.shape);
        let prefix = |bucket: usize| (bucket << filter::BITS >> shape.bucket_bits) as u16;
        let last = ((buckets.end << filter::BITS) - 1) >> shape.bucket_bits;
        let first = prefix(buckets.start);
        let filter = Filter { first, span: last as u16 - first };
        let mut masks = [0u32; BLOCK / WORD_BASES];
        let mut offsets = [0u16; BLOCK + FLATTEN_STEP];
        for block in blocks(positions, BLOCK) {
            let used = block.len().div_ceil(filter::WORDS * WORD_BASES) * filter::WORDS;
            let block_words = &words[block.start / WORD_BASES..];
            for (i, masks) in masks[..used].as_chunks_mut().0.iter_mut().enumerate() {
                let words = block_words[i * filter::WORDS..].first_chunk();
                *masks = filter.apply(cpu, words.expect("the text is padded"));
            }
            let breaks = breaks_near(text, &block);
            // The filter read past these breaks, so the suffixes just before them are all let through.
            for &at in breaks.unwrap_or_default() {
                let from = block.start.max((at + 1).saturating_sub(filter::BASES));
                for offset in (from..block.end.min(at + 1)).map(|position| position - block.start) {
                    masks[offset / WORD_BASES] |= 1 << (31 - offset % WORD_BASES);
                }
            }
            let found = flatten(&masks[..used], &mut offsets);
            let positions = found.iter().map(|&offset| block.start + usize::from(offset));
            if breaks.is_none() {
                for (bucket, item) in positions.map(|at| shape.inner_suffix(words, at)) {
                    if buckets.contains(&bucket) {
                        visitor(bucket, item);
                    }
                }
            } else {
                for position in positions.filter(|&at| at < block.end) {
                    let (bucket, item) = shape.any_suffix(text, position);
                    if buckets.contains(&bucket) {
                        visitor(bucket, item);
                    }
                }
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
const FLATTEN_STEP: usize = 8;

/// The offsets of the positions that `masks` marks.
#[inline(always)]
fn flatten<'a>(masks: &[u32], offsets: &'a mut [u16; BLOCK + FLATTEN_STEP]) -> &'a [u16] {
    let mut len = 0;
    for (pair, &[first, second]) in masks.as_chunks().0.iter().enumerate() {
        let mut mask = u64::from(second) << 32 | u64::from(first);
        // A word's first position is its mask's top bit, which the exclusive or turns round.
        let base = (pair * 2 * WORD_BASES + WORD_BASES - 1) as u16;
        let mut at = len;
        len += mask.count_ones() as usize;
        loop {
            for offset in &mut offsets[at..at + FLATTEN_STEP] {
                *offset = base ^ mask.trailing_zeros() as u16;
                mask &= mask.wrapping_sub(1);
            }
            at += FLATTEN_STEP;
            if mask == 0 {
                break;
            }
        }
    }
    &offsets[..len]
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
    fn visit(
        &self,
        _: Cpu,
        positions: Range<usize>,
        buckets: Range<usize>,
        mut visitor: impl FnMut(usize, Item),
    ) {
        let (text, words, shape) = (self.text, self.text.words(), self.shape);
        let mut found = vec![(0, 0); BLOCK];
        for block in blocks(positions, BLOCK) {
            let is_inner = breaks_near(text, &block).is_none();
            let mut len = 0;
            self.cover.for_each_sample(block, |position| {
                found[len] = match is_inner {
                    true => shape.inner_suffix(words, position),
                    false => shape.any_suffix(text, position),
                };
                len += usize::from(found[len].0.wrapping_sub(buckets.start) < buckets.len());
            });
            found[..len].iter().for_each(|&(bucket, item)| visitor(bucket, item));
        }
    }
}
