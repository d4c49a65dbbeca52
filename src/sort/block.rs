//! A piece of the text in a form from which any suffix's item comes with one load and no branch.

use super::Text;
use super::item::{BREAK, Item, Shape};
use crate::dna::WORD_BASES;
use bytemuck::{Zeroable, pod_read_unaligned};
use std::ops::Range;

/// Positions are scanned this many at a time. Scans start at a multiple of it.
pub(super) const BLOCK: usize = 8192;
/// A block's copy has this many positions on either side, which is more than a key reads.
const MARGIN: usize = WORD_BASES;

pub(super) fn blocks(positions: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    positions.clone().step_by(size).map(move |start| start..positions.end.min(start + size))
}

/// The breaks that show in the item of a suffix in `block`; `None` if there are none, and the block
/// does not start the text.
#[inline(always)]
pub(super) fn breaks_near<'a>(text: &'a Text, block: &Range<usize>) -> Option<&'a [usize]> {
    let later = text.breaks_from(block.start.saturating_sub(1));
    let count = later.iter().take_while(|&&at| at < block.end + MARGIN).count();
    (block.start == 0 || count > 0).then_some(&later[..count])
}

#[derive(Clone, Copy, Zeroable)]
pub(super) struct Block {
    start: usize,
    /// Four bases a byte, with the bytes in the order of the text.
    bases: [u8; (BLOCK + 2 * MARGIN) / 4],
    /// A bit for each position, set for a break, and room to load a word at the last.
    breaks: [u8; (BLOCK + 2 * MARGIN) / 8 + 8],
}

impl Block {
    #[inline(always)]
    pub fn load_bases(&mut self, text: &Text, start: usize) {
        self.start = start;
        let (skipped, first) = (usize::from(start == 0), (start / WORD_BASES).saturating_sub(1));
        for (bytes, word) in
            self.bases.as_chunks_mut().0[skipped..].iter_mut().zip(&text.words()[first..])
        {
            *bytes = word.to_be_bytes();
        }
    }

    #[inline(always)]
    pub fn load_breaks(&mut self, breaks: &[usize]) {
        self.breaks.fill(0);
        self.breaks[(MARGIN - 1) / 8] = u8::from(self.start == 0) << ((MARGIN - 1) % 8);
        for bit in breaks.iter().map(|at| at + MARGIN - self.start) {
            self.breaks[bit / 8] |= 1 << (bit % 8);
        }
    }

    /// The eight bytes from the one that has the base before `offset`.
    #[inline(always)]
    pub fn bytes_at(&self, offset: usize) -> u64 {
        u64::from_be_bytes(pod_read_unaligned(
            &self.bases[(offset % BLOCK + MARGIN - 1) / 4..][..8],
        ))
    }

    /// The bucket and the item of a suffix with no break near it, from its [`bytes_at`](Self::bytes_at).
    #[inline(always)]
    pub fn inner_suffix(&self, shape: Shape, offset: usize, bytes: u64) -> (usize, Item) {
        let from_previous = bytes << (2 * ((offset + MARGIN - 1) % 4));
        shape.suffix(self.start + offset, from_previous << 2, (from_previous >> 62) as u8)
    }

    /// The bucket and the item of any suffix, once the breaks are loaded. From its break on, it reads
    /// as A.
    #[inline(always)]
    pub fn any_suffix(&self, shape: Shape, offset: usize) -> (usize, Item) {
        let previous = offset % BLOCK + MARGIN - 1;
        let from_previous = self.bytes_at(offset) << (2 * (previous % 4));
        let breaks = u64::from_le_bytes(pod_read_unaligned(&self.breaks[previous / 8..][..8]))
            >> (previous % 8);
        let room = (breaks >> 1 | 1 << (WORD_BASES - 1)).trailing_zeros();
        // A break holds an A, so its symbol needs only its own bit.
        let symbol = (from_previous >> 62) as u8 | (breaks as u8 & 1) << BREAK.ilog2();
        shape.suffix(self.start + offset, from_previous << 2 & !(u64::MAX >> (2 * room)), symbol)
    }
}
