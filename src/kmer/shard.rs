//! The shard of a k-mer, which its neighbours in a read mostly share, as its reverse complement does.
//!
//! It comes from the least hash of the short words in the k-mer's middle, its *minimum*. Stored tables
//! depend on every constant here.

use super::Shape;
use crate::dna::{reverse, window};

pub(crate) const SHARDS: usize = 4096;
/// Eight words of this length fit in 32 bits, which the vector kernel relies on.
const LONGEST_WORD: usize = 9;
const FEWEST_WORDS: usize = 8;
const LONGEST_MIDDLE: usize = 36;
/// Shorter k-mers all fit in one shard.
const SHORTEST_SHARDED: usize = 11;
const MULTIPLIER: u32 = 0x9e37_79b1;
/// It keeps a run of A from being everyone's minimum.
const OFFSET: u32 = 0xf3a5_c85c;
pub(super) const LANES: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct Minimizers {
    word: usize,
    /// The bases before the middle.
    margin: usize,
    /// The number of words in the middle; none if there is one shard.
    words: usize,
}

/// Both words have their bases in their lowest bits.
#[inline(always)]
fn hash(forward: u32, reverse: u32) -> u16 {
    (forward.min(reverse).wrapping_mul(MULTIPLIER).wrapping_add(OFFSET) >> 16) as u16
}

#[inline(always)]
pub(super) fn shard_of(minimum: u16) -> usize {
    usize::from(minimum) % SHARDS
}

/// Shifts that widen a window from 1 to `width`, each time by joining it with a later one.
pub(super) fn doublings(width: usize) -> impl Iterator<Item = usize> {
    let covered = (0..).map(|doubled| 1 << doubled).take_while(move |&covered| covered < width);
    covered.map(move |covered: usize| covered.min(width - covered))
}

impl Minimizers {
    pub fn new(Shape { k, .. }: Shape) -> Self {
        if k < SHORTEST_SHARDED {
            return Self { word: 0, margin: 0, words: 0 };
        }
        let (word, margin) =
            (LONGEST_WORD.min(k + 1 - FEWEST_WORDS), k.saturating_sub(LONGEST_MIDDLE).div_ceil(2));
        Self { word, margin, words: k - 2 * margin - word + 1 }
    }

    /// The hashes of the sixteen words from `start` of a middle.
    #[inline(always)]
    fn hashes(self, bases: &[u64], start: usize) -> [u16; 16] {
        let (unused, mask) = (32 - 2 * self.word as u32, (1 << (2 * self.word)) - 1);
        let forward = window(bases, self.margin + start);
        let backward = !reverse(forward);
        let forward = [(forward >> 32) as u32, (forward >> 16) as u32];
        let (backward, mut hashes) = ([backward as u32, (backward >> 16) as u32], [0; 16]);
        for (lane, slot) in hashes.iter_mut().enumerate() {
            let (half, shift) = (lane / 8, 2 * (lane % 8));
            *slot = hash(forward[half] << shift >> unused, backward[half] >> shift & mask);
        }
        hashes
    }

    /// The shard of the k-mer at `start`.
    #[inline(always)]
    pub fn shard(self, bases: &[u64], start: usize) -> usize {
        if self.words == 0 {
            return 0;
        }
        let (hashes, mut least) =
            ([self.hashes(bases, start), self.hashes(bases, start + 16)], u16::MAX);
        for (&hash, lane) in hashes.as_flattened().iter().zip(0u16..) {
            least = least.min(if lane < self.words as u16 { hash } else { u16::MAX });
        }
        shard_of(least)
    }

    /// The shard of the k - 1 bases from `offset`, 0 or 1, of the k-mer in `bases`, whose own is `shard`.
    #[inline(always)]
    pub fn junction_shard(self, bases: &[u64], offset: usize, shard: usize) -> usize {
        let Some(words) = self.words.checked_sub(1) else { return shard };
        // The two differ only if the one word that the junction lacks has the k-mer's minimum.
        let is_lacking = shard_of(self.hashes(bases, (1 - offset) * words)[0]) == shard;
        if is_lacking { Self { words, ..self }.shard(bases, offset) } else { shard }
    }

    /// Writes the minimum of the k-mer at each position. The last [`LANES`] get arbitrary ones.
    #[inline(always)]
    pub fn minima(self, bases: &[u64], minima: &mut [u16]) {
        if self.words == 0 {
            return minima.fill(0);
        }
        for (group, hashes) in minima.as_chunks_mut().0.iter_mut().enumerate() {
            *hashes = self.hashes(bases, 16 * group);
        }
        for shift in doublings(self.words) {
            for at in (0..minima.len() - LANES).step_by(LANES) {
                let both = &mut minima[at..at + 2 * LANES];
                let later: [u16; LANES] = *both[shift % LANES..].first_chunk().unwrap();
                both.iter_mut().zip(later).for_each(|(ours, later)| *ours = later.min(*ours));
            }
        }
    }
}
