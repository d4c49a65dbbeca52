//! The shard of a k-mer, which its neighbours in a read mostly share, as its reverse complement does.
//!
//! It comes from the least hash of the short words in the k-mer's middle, its *minimum*. Stored tables
//! depend on every constant here.

use super::Shape;
use crate::dna::{WORD_BASES, reverse, window};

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

    /// The shard of the k - 1 bases from `offset`, 0 or 1, of the k-mer in `bases`.
    #[inline(always)]
    pub fn junction_shard(self, bases: &[u64], offset: usize) -> usize {
        Self { words: self.words.saturating_sub(1), ..self }.shard(bases, offset)
    }

    /// Lists the `entries` of `shard` whose junction at `offset` may be of another: those in which
    /// the one word that it lacks has the minimum.
    #[inline(always)]
    pub fn may_leave<const R: usize>(
        self,
        entries: &[[u64; R]],
        offset: usize,
        shard: usize,
        mut visit: impl FnMut(&[u64; R]),
    ) {
        let Some(last) = self.words.checked_sub(1) else { return };
        let (start, unused) = (self.margin + (1 - offset) * last, 32 - 2 * self.word as u32);
        let (word, shift) = ((start / WORD_BASES).min(R - 2), 2 * (start % WORD_BASES));
        for entries in entries.chunks(u64::BITS as usize) {
            let mut words = [0u32; u64::BITS as usize];
            for (slot, entry) in words.iter_mut().zip(entries) {
                *slot =
                    ((entry[word] << shift | entry[word + 1] >> 1 >> (63 - shift)) >> 32) as u32;
            }
            let mut flags = [0u8; u64::BITS as usize];
            for (flag, &forward) in flags.iter_mut().zip(&words) {
                let mirrored = !forward.reverse_bits();
                let backward = (mirrored & 0x5555_5555) << 1 | mirrored >> 1 & 0x5555_5555;
                let hash = hash(forward >> unused, backward << unused >> unused);
                *flag = u8::from(hash % SHARDS as u16 == shard as u16);
            }
            // The product gathers the low bit of each byte in the top byte.
            let gather = |flags: u64| (flags.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
            let mut bits = u64::from_le_bytes(bytemuck::cast::<_, [u64; 8]>(flags).map(gather));
            while let Some(entry) = entries.get(bits.trailing_zeros() as usize) {
                visit(entry);
                bits &= bits - 1;
            }
        }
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
