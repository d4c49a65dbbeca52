//! Joining the k-mers of one shard into chains.

use super::sequences::Chunk;
use super::{Handle, NO_HANDLE};
use crate::cpu::prefetch;
use crate::dna::{WORD_BASES, base_at, reverse, window};
use crate::kmer::{Shape, WIDEST, hash, key};
use std::hint::select_unpredictable;

const AT_ONCE: usize = 256;
const AHEAD: usize = 16;
const BOTH_SIDES: u64 = 0x11;
/// With this among its sides, nothing is joined across a junction.
const CLOSED: u64 = 0x100;

/// The junctions at the two ends of k-mers.
pub(super) struct Junctions<const R: usize> {
    shape: Shape,
    masks: [u64; R],
    scratch: [u64; 2 * WIDEST],
}

impl<const R: usize> Junctions<R> {
    pub fn new(shape: Shape) -> Self {
        Self { shape, masks: Shape { k: shape.k - 1, ..shape }.masks(), scratch: [0; _] }
    }

    #[inline(always)]
    fn reverse_complement(&mut self, entry: &[u64; R]) -> [u64; R] {
        let (padding, mut other) = ((R - 1) * WORD_BASES - self.shape.k, [0; R]);
        if R == 2 {
            other[0] = !reverse(entry[0]) << (2 * padding);
            return other;
        }
        (0..R - 1).for_each(|word| self.scratch[word] = !reverse(entry[R - 2 - word]));
        (0..R - 1)
            .for_each(|word| other[word] = window(&self.scratch, padding + word * WORD_BASES));
        other
    }

    #[inline(always)]
    fn at(&self, entry: &[u64; R], offset: usize) -> [u64; R] {
        let mut junction = [0; R];
        (0..R - 1)
            .for_each(|word| junction[word] = window(&entry[word..], offset) & self.masks[word]);
        junction
    }

    /// That of each handle, on its lesser strand. In place of a count, it has 0x01 or 0x10 for the side
    /// that the k-mer is on, or is closed if it is its own reverse complement.
    #[inline(always)]
    pub fn of(&mut self, entry: &[u64; R]) -> [[u64; R]; 2] {
        let other = self.reverse_complement(entry);
        let mut junctions = [self.at(entry, 1), self.at(entry, 0)];
        for (end, ours) in junctions.iter_mut().enumerate() {
            let theirs = self.at(&other, end);
            let is_flipped =
                self.shape.is_canonical & if R == 2 { theirs[0] < ours[0] } else { theirs < *ours };
            let is_palindrome = self.shape.is_canonical & (theirs == *ours);
            *ours = select_unpredictable(is_flipped, theirs, *ours);
            ours[R - 1] =
                if is_palindrome { CLOSED } else { 1 << (4 * (end ^ usize::from(is_flipped))) };
        }
        junctions
    }
}

#[inline(always)]
pub(super) fn junction_hash<const R: usize>(junction: &[u64; R]) -> u32 {
    (hash(key(junction)) >> 32) as u32
}

/// What a walk needs of a k-mer, small enough to stay in the cache: the last base of each handle,
/// whether it is used, and its count.
#[derive(Clone, Copy)]
struct Digest(u32);

impl Digest {
    const USED: u32 = 1 << 4;
    const COUNT_SHIFT: u32 = 5;
    /// It stands for any higher count too.
    const HIGHEST_COUNT: u64 = u32::MAX as u64 >> Self::COUNT_SHIFT;

    #[inline(always)]
    fn new<const R: usize>(entry: &[u64; R], k: usize) -> Self {
        let bases = base_at(entry, k - 1) | (base_at(entry, 0) ^ 3) << 2;
        let count = entry[R - 1].min(Self::HIGHEST_COUNT) as u32;
        Self(u32::from(bases) | count << Self::COUNT_SHIFT)
    }

    #[inline(always)]
    fn last_base(self, handle: usize) -> u64 {
        u64::from(self.0 >> (2 * (handle % 2)) & 3)
    }

    #[inline(always)]
    fn count(self) -> Option<u64> {
        Some(u64::from(self.0 >> Self::COUNT_SHIFT)).filter(|&count| count < Self::HIGHEST_COUNT)
    }
}

/// One thread's arrays.
#[derive(Default)]
pub(super) struct Scratch<const R: usize> {
    pub entries: Vec<[u64; R]>,
    /// A junction, and then the xor of its handles above the sum of their sides.
    slots: Vec<[u64; R]>,
    /// For each handle, the slot of its junction. Then the handle that it is joined to.
    mates: Vec<Handle>,
    digests: Vec<Digest>,
    firsts: Vec<Handle>,
}

impl<const R: usize> Scratch<R> {
    /// The chains of `entries`. None crosses a junction whose hash is in `shared`, or any without that.
    #[inline(always)]
    pub fn chains(&mut self, shape: Shape, shared: Option<&[u32]>) -> Chunk {
        let mut junctions = Junctions::new(shape);
        self.mates.clear();
        self.mates.resize(2 * self.entries.len(), NO_HANDLE);
        if let Some(shared) = shared {
            self.find_mates(&mut junctions, shared);
        }
        self.walk(&mut junctions)
    }

    #[inline(always)]
    fn find_mates(&mut self, junctions: &mut Junctions<R>, shared: &[u32]) {
        let Self { entries, slots, mates, .. } = self;
        // There are about as many junctions as k-mers, and at most twice as many.
        let mask = (mates.len() + 1).next_power_of_two() - 1;
        slots.clear();
        slots.resize(mask + 1, [0; R]);
        let slots = &mut slots[..=mask];
        let (mut ends, mut hashes, mut handle) =
            ([[0; R]; 2 * AT_ONCE], [0; 2 * AT_ONCE + AHEAD], 0);
        for (entries, mates) in entries.chunks(AT_ONCE).zip(mates.chunks_mut(2 * AT_ONCE)) {
            for (number, entry) in entries.iter().enumerate() {
                [ends[2 * number], ends[2 * number + 1]] = junctions.of(entry);
            }
            for (hash, junction) in hashes.iter_mut().zip(&ends[..mates.len()]) {
                *hash = junction_hash(junction);
            }
            hashes[..AHEAD].iter().for_each(|&hash| prefetch(slots, hash as usize & mask));
            let hashes = hashes.iter().zip(&hashes[AHEAD..]);
            for ((junction, (&hash, &later)), mate) in ends.iter().zip(hashes).zip(mates) {
                prefetch(slots, later as usize & mask);
                let mut at = hash as usize & mask;
                // A new junction and a known one take the same path, since neither can be predicted.
                while slots[at][R - 1]
                    .min((0..R - 1).fold(0, |bits, word| bits | slots[at][word] ^ junction[word]))
                    != 0
                {
                    at = (at + 1) & mask;
                }
                (0..R - 1).for_each(|word| slots[at][word] = junction[word]);
                slots[at][R - 1] = (slots[at][R - 1] ^ handle << 32) + junction[R - 1];
                (*mate, handle) = (at as Handle, handle + 1);
            }
        }
        close(shared, slots);
        for (handle, mate) in (0..).zip(mates) {
            let sums = slots[*mate as usize][R - 1];
            *mate = select_unpredictable(
                sums as u32 == BOTH_SIDES as u32,
                (sums >> 32) as Handle ^ handle,
                NO_HANDLE,
            );
        }
    }

    #[inline(always)]
    fn walk(&mut self, junctions: &mut Junctions<R>) -> Chunk {
        let (Self { entries, mates, digests, firsts, .. }, Shape { k, is_canonical }) =
            (self, junctions.shape);
        let (mut chunk, mut left, mut found) = (Chunk::default(), entries.len(), 0);
        digests.clear();
        digests.extend(entries.iter().map(|entry| Digest::new(entry, k)));
        firsts.resize(mates.len(), 0);
        let (entries, mates) = (&entries[..], &mates[..]);
        let (digests, firsts) = (&mut digests[..], &mut firsts[..]);
        // Every handle is written, and only a first is kept: a branch here could not be predicted.
        for (forward, &[after, before]) in (0..).step_by(2).zip(mates.as_chunks().0) {
            firsts[found] = forward;
            found += usize::from(before == NO_HANDLE);
            firsts[found] = forward + 1;
            found += usize::from(is_canonical & (after == NO_HANDLE));
        }
        // What the chains leave is cycles.
        let in_cycles = (0..mates.len()).step_by(2);
        for first in firsts[..found].iter().map(|&first| first as usize).chain(in_cycles) {
            if left == 0 {
                break;
            } else if digests[first / 2].0 & Digest::USED != 0 {
                continue;
            }
            let entry = &entries[first / 2];
            let kmer = if first % 2 == 0 { *entry } else { junctions.reverse_complement(entry) };
            chunk.start();
            (0..k)
                .step_by(WORD_BASES)
                .for_each(|at| chunk.push(kmer[at / WORD_BASES], WORD_BASES.min(k - at)));
            let (mut handle, mut count, mut word, mut bases) = (first, 0u64, 0, 0);
            loop {
                let digest = &mut digests[handle / 2];
                (digest.0, left) = (digest.0 | Digest::USED, left - 1);
                let own_count = digest.count().unwrap_or_else(|| entries[handle / 2][R - 1]);
                count = count.saturating_add(own_count);
                handle = mates[handle] as usize ^ 1;
                if handle >= mates.len() || handle == first {
                    break;
                }
                word |= digests[handle / 2].last_base(handle) << (62 - 2 * bases);
                bases += 1;
                if bases == WORD_BASES {
                    chunk.push(std::mem::take(&mut word), std::mem::take(&mut bases));
                }
            }
            chunk.push(word, bases);
            chunk.add_count(count);
        }
        chunk
    }
}

/// Closes the junctions with these hashes. A false hit only leaves a join for later.
#[inline(always)]
fn close<const R: usize>(hashes: &[u32], slots: &mut [[u64; R]]) {
    let mask = slots.len() - 1;
    for (number, &hash) in hashes.iter().enumerate() {
        prefetch(slots, hashes.get(number + AHEAD).map_or(0, |&later| later as usize & mask));
        let mut at = hash as usize & mask;
        while slots[at][R - 1] != 0 {
            slots[at][R - 1] |= select_unpredictable(junction_hash(&slots[at]) == hash, CLOSED, 0);
            at = (at + 1) & mask;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Sequences;

    #[test]
    fn a_count_too_high_for_a_digest_is_kept() {
        for count in [Digest::HIGHEST_COUNT - 1, Digest::HIGHEST_COUNT, 1 << 27, 1 << 40] {
            let (aac, acg) = (0b00_00_01 << 58, 0b00_01_10 << 58);
            let mut scratch =
                Scratch { entries: vec![[aac, 5], [acg, count]], ..Scratch::default() };
            let mut pieces = Sequences::default();
            pieces.append(&scratch.chains(Shape { k: 3, is_canonical: false }, Some(&[]))).unwrap();
            assert_eq!((pieces.len(), pieces.count(0)), (1, 5 + count));
        }
    }
}
