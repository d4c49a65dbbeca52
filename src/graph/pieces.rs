//! Chains of k-mers inside each shard of a table.
//!
//! A junction has a shard, as a k-mer does, and it is that of most k-mers that touch it. A first pass
//! finds the others. Where it found none, a shard knows all about a junction, and can join across it.

use super::sequences::Chunk;
use super::{Handle, Job, NO_HANDLE, Sequences};
use crate::cpu::{dispatch, prefetch};
use crate::dna::{WORD_BASES, base_at, reverse, window};
use crate::kmer::{Cursor, Minimizers, SHARDS, Shape, StoredKmers, WIDEST, hash, key, with_width};
use crate::{Error, Result};
use rayon::prelude::*;
use std::hint::select_unpredictable;
use std::ops::RangeInclusive;

const AT_ONCE: usize = 32;
const BOTH_SIDES: u64 = 0x11;
const SHARDS_AT_ONCE: usize = 64;
/// The bits of a shard's filter for each junction in it. A false hit only leaves a join for later.
const FILTER_BITS: usize = 64;

/// Every k-mer of the table with such `counts`, in one piece each.
pub(super) fn pieces(
    table: StoredKmers,
    counts: &RangeInclusive<u64>,
    is_compact: bool,
    job: Job,
) -> Result<Sequences> {
    with_width!(table.shape, R => Shards::<R> { table: &table, counts, is_compact }.pieces(job))
}

struct Shards<'a, const R: usize> {
    table: &'a StoredKmers,
    counts: &'a RangeInclusive<u64>,
    is_compact: bool,
}

/// The junctions at the two ends of k-mers.
struct Junctions<const R: usize> {
    shape: Shape,
    masks: [u64; R],
    scratch: [u64; 2 * WIDEST],
}

impl<const R: usize> Junctions<R> {
    fn new(shape: Shape) -> Self {
        Self { shape, masks: Shape { k: shape.k - 1, ..shape }.masks(), scratch: [0; _] }
    }

    #[inline(always)]
    fn reverse_complement(&mut self, entry: &[u64; R]) -> [u64; R] {
        (0..R - 1).for_each(|word| self.scratch[word] = !reverse(entry[R - 2 - word]));
        let (padding, mut other) = ((R - 1) * WORD_BASES - self.shape.k, [0; R]);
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
    /// that the k-mer is on, or both if it is its own reverse complement.
    #[inline(always)]
    fn of(&mut self, entry: &[u64; R]) -> [[u64; R]; 2] {
        let other = self.reverse_complement(entry);
        let mut junctions = [self.at(entry, 1), self.at(entry, 0)];
        for (end, ours) in junctions.iter_mut().enumerate() {
            let theirs = self.at(&other, end);
            let is_flipped =
                self.shape.is_canonical & if R == 2 { theirs[0] < ours[0] } else { theirs < *ours };
            let is_palindrome = self.shape.is_canonical & (theirs == *ours);
            *ours = select_unpredictable(is_flipped, theirs, *ours);
            ours[R - 1] =
                if is_palindrome { BOTH_SIDES } else { 1 << (4 * (end ^ usize::from(is_flipped))) };
        }
        junctions
    }
}

/// One thread's arrays.
#[derive(Default)]
struct Scratch<const R: usize> {
    entries: Vec<[u64; R]>,
    filter: Vec<u64>,
    /// A junction, and then the xor of its handles above the sum of their sides.
    slots: Vec<[u64; R]>,
    /// For each handle, the slot of its junction. Then the handle that it is joined to.
    mates: Vec<Handle>,
    is_used: Vec<bool>,
}

impl<const R: usize> Shards<'_, R> {
    fn pieces(&self, job: Job) -> Result<Sequences> {
        let (mut shared, mut largest) = (vec![Vec::new(); SHARDS], 0);
        for first in (0..SHARDS).step_by(SHARDS_AT_ONCE) {
            job.observer.progress("finding junctions", first, Some(SHARDS));
            let found =
                (first..first + SHARDS_AT_ONCE).into_par_iter().map(|it| self.shared_junctions(it));
            for (shard, (junctions, kmers)) in (first..).zip(found.collect::<Result<Vec<_>>>()?) {
                shared[shard].extend(junctions.iter().map(|junction| junction.1));
                junctions.into_iter().for_each(|(home, hash)| shared[usize::from(home)].push(hash));
                largest = kmers.max(largest);
            }
            self.table.file.release(self.table.file.bytes());
            // Past the cap, the build would fail anyway: each such junction ends a piece.
            let held = shared.iter().map(Vec::capacity).sum::<usize>() * size_of::<u32>();
            job.hold(held).or_else(|_| job.hold(16 * held * SHARDS / (first + SHARDS_AT_ONCE)))?;
        }
        let working = largest * (rayon::current_num_threads() * (7 * size_of::<[u64; R]>() + 32));
        let beside = shared.iter().map(Vec::capacity).sum::<usize>() * size_of::<u32>()
            + working
            + 2 * self.table.file.bytes().len() / (SHARDS / SHARDS_AT_ONCE);
        let (mut pieces, mut bytes, mut fits) = (Sequences::default(), 0, true);
        for first in (0..SHARDS).step_by(SHARDS_AT_ONCE) {
            job.observer.progress("chaining", first, Some(SHARDS));
            let shards =
                shared[first..first + SHARDS_AT_ONCE].par_iter_mut().enumerate().with_min_len(4);
            let chunks = shards.map_init(Scratch::default, |scratch, (number, shared)| {
                self.chains(first + number, &std::mem::take(shared), scratch)
            });
            let chunks = chunks.collect::<Result<Vec<_>>>()?;
            self.table.file.release(self.table.file.bytes());
            for chunk in chunks {
                bytes += chunk.bytes();
                fits &= job.hold(beside + bytes).is_ok();
                if fits {
                    pieces.append(&chunk)?;
                }
            }
        }
        let ample =
            || Error::Memory { least: (super::BASE_MEMORY + job.held + beside + 3 * bytes) as u64 };
        fits.then_some(pieces).ok_or_else(ample)
    }

    /// The shard and the hash of each junction of another shard that this one's k-mers touch, and the
    /// number of those k-mers.
    fn shared_junctions(&self, shard: usize) -> Result<(Vec<(u16, u32)>, usize)> {
        let (mut cursor, shape) =
            (Cursor::<R>::new(self.table, shard)?.holding_pages(), self.table.shape);
        let (minimizers, mut junctions) = (Minimizers::new(shape), Junctions::new(shape));
        let (mut shared, mut kmers) = (Vec::new(), 0);
        while let entries @ [_, ..] = cursor.next_block()? {
            dispatch!(self.table.cpu, |_| for entry in entries {
                if !self.counts.contains(&entry[R - 1]) {
                    continue;
                }
                kmers += 1;
                for end in 0..2 {
                    let home = minimizers.junction_shard(entry, 1 - end, shard);
                    if home != shard {
                        shared
                            .push((home as u16, filter_hash(hash(key(&junctions.of(entry)[end])))));
                    }
                }
            });
        }
        Ok((shared, kmers))
    }

    fn chains(&self, shard: usize, shared: &[u32], scratch: &mut Scratch<R>) -> Result<Chunk> {
        let mut cursor = Cursor::<R>::new(self.table, shard)?.holding_pages();
        scratch.entries.clear();
        while let entries @ [_, ..] = cursor.next_block()? {
            scratch
                .entries
                .extend(entries.iter().filter(|entry| self.counts.contains(&entry[R - 1])));
        }
        if 2 * scratch.entries.len() >= NO_HANDLE as usize {
            return Err(Error::Request("a shard passes the limit of 2^31 k-mers".into()));
        }
        let mut junctions = Junctions::new(self.table.shape);
        scratch.mates.clear();
        scratch.mates.resize(2 * scratch.entries.len(), NO_HANDLE);
        Ok(dispatch!(self.table.cpu, |_| {
            if self.is_compact {
                scratch.find_mates(&mut junctions, shared);
            }
            scratch.walk(&mut junctions)
        }))
    }
}

#[inline(always)]
fn filter_hash(hash: u64) -> u32 {
    (hash >> 32) as u32
}

impl<const R: usize> Scratch<R> {
    #[inline(always)]
    fn find_mates(&mut self, junctions: &mut Junctions<R>, shared: &[u32]) {
        let Self { entries, filter, slots, mates, .. } = self;
        let filter_mask = (FILTER_BITS * shared.len()).next_power_of_two().max(64) - 1;
        filter.clear();
        filter.resize(filter_mask / 64 + 1, 0);
        shared
            .iter()
            .for_each(|&hash| filter[(hash as usize & filter_mask) / 64] |= 1 << (hash % 64));
        // There are about as many junctions as k-mers, and at most twice as many.
        let mask = (mates.len() + 1).next_power_of_two() - 1;
        slots.clear();
        slots.resize(mask + 1, [0; R]);
        let (mut ends, mut hashes, mut handle) = ([[0; R]; 2 * AT_ONCE], [0; 2 * AT_ONCE], 0);
        for (entries, mates) in entries.chunks(AT_ONCE).zip(mates.chunks_mut(2 * AT_ONCE)) {
            for (number, entry) in entries.iter().enumerate() {
                for (end, junction) in (2 * number..).zip(junctions.of(entry)) {
                    (ends[end], hashes[end]) = (junction, hash(key(&junction)));
                    prefetch(slots, hashes[end] as usize & mask);
                }
            }
            for ((junction, hash), mate) in ends.iter().zip(hashes).zip(mates) {
                let mut at = hash as usize & mask;
                // A new junction and a known one take the same path, since neither can be predicted.
                while slots[at][R - 1]
                    .min((0..R - 1).fold(0, |bits, word| bits | slots[at][word] ^ junction[word]))
                    != 0
                {
                    at = (at + 1) & mask;
                }
                let bit = filter_hash(hash) as usize & filter_mask;
                let is_shared = filter[bit / 64] >> (bit % 64) & 1;
                // A palindrome is never joined across, though its one k-mer is on both sides.
                let sides =
                    junction[R - 1] + ((is_shared + u64::from(junction[R - 1] == BOTH_SIDES)) << 8);
                (0..R - 1).for_each(|word| slots[at][word] = junction[word]);
                slots[at][R - 1] = (slots[at][R - 1] ^ handle << 32) + sides;
                (*mate, handle) = (at as Handle, handle + 1);
            }
        }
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
        let (Self { entries, mates, is_used, .. }, Shape { k, is_canonical }) =
            (self, junctions.shape);
        let (mut chunk, mut left) = (Chunk::default(), entries.len());
        is_used.clear();
        is_used.resize(entries.len(), false);
        // What the chains leave is cycles.
        for is_cycle in [false, true] {
            for first in 0..if left > 0 { mates.len() } else { 0 } {
                let may_start = (is_cycle | (mates[first ^ 1] == NO_HANDLE))
                    & (is_canonical | (first % 2 == 0));
                if !(may_start & !is_used[first / 2]) {
                    continue;
                }
                let entry = &entries[first / 2];
                let kmer =
                    if first % 2 == 0 { *entry } else { junctions.reverse_complement(entry) };
                chunk.start();
                (0..k)
                    .step_by(WORD_BASES)
                    .for_each(|at| chunk.push(kmer[at / WORD_BASES], WORD_BASES.min(k - at)));
                let (mut handle, mut count, mut word, mut bases) = (first, 0u64, 0, 0);
                loop {
                    (is_used[handle / 2], left) = (true, left - 1);
                    count = count.saturating_add(entries[handle / 2][R - 1]);
                    handle = mates[handle] as usize ^ 1;
                    if handle >= mates.len() || handle == first {
                        break;
                    }
                    let entry = &entries[handle / 2];
                    let base = select_unpredictable(
                        handle % 2 == 0,
                        base_at(entry, k - 1),
                        3 - base_at(entry, 0),
                    );
                    (word, bases) = (word | u64::from(base) << (62 - 2 * bases), bases + 1);
                    if bases == WORD_BASES {
                        chunk.push(std::mem::take(&mut word), std::mem::take(&mut bases));
                    }
                }
                chunk.push(word, bases);
                chunk.add_count(count);
            }
        }
        chunk
    }
}
