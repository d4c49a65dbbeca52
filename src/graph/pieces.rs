//! Chains of k-mers inside each shard of a table.
//!
//! A junction has a shard, as a k-mer does, and it is that of most k-mers that touch it. A first pass
//! finds the others. Where it found none, a shard knows all about a junction, and can join across it.

use super::sequences::Chunk;
use super::waves::in_waves;
use super::{Handle, Job, NO_HANDLE, Sequences};
use crate::cpu::{dispatch, prefetch};
use crate::dna::{WORD_BASES, base_at, reverse, window};
use crate::kmer::{Cursor, Minimizers, SHARDS, Shape, StoredKmers, WIDEST, hash, key, with_width};
use crate::{Error, Result};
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

/// The shard and the hash of each junction of another shard that one shard's k-mers touch.
type Foreign = Box<[(u16, u32)]>;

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
        let file = &self.table.file;
        let job = job.hold(3 * file.bytes().len() * SHARDS_AT_ONCE / SHARDS)?;
        let report = |phase, shard: usize| {
            job.observer.progress(phase, shard, Some(SHARDS));
            if (shard + 1).is_multiple_of(SHARDS_AT_ONCE) {
                file.release(file.bytes());
            }
        };
        let (mut shared, mut largest, mut bytes) = (Vec::with_capacity(SHARDS), 0, 0);
        in_waves(
            SHARDS,
            SHARDS_AT_ONCE,
            &|(), shard| self.shared_junctions(shard),
            &mut |shard, (found, kmers)| {
                report("finding junctions", shard);
                (largest, bytes) = (kmers.max(largest), bytes + size_of_val(&*found));
                shared.push(found);
                // Each ends a piece, and the pieces will take several times as much.
                job.hold(bytes).or_else(|_| job.hold(12 * bytes * SHARDS / (shard + 1))).map(drop)
            },
        )?;
        let working = largest * rayon::current_num_threads() * (7 * size_of::<[u64; R]>() + 32);
        job.hold(2 * bytes)?;
        let (shared, beside) = (by_shard(shared), bytes + working);
        let (mut pieces, mut bytes) = (Sequences::default(), 0);
        let chains = |scratch: &mut Scratch<R>, shard| self.chains(shard, &shared[shard], scratch);
        in_waves(SHARDS, SHARDS_AT_ONCE, &chains, &mut |shard, chunk| {
            report("chaining", shard);
            bytes += chunk.bytes();
            // Past the cap, the rest is only measured.
            if job.hold(beside + bytes).is_ok() { pieces.append(&chunk) } else { Ok(()) }
        })?;
        job.hold(beside + bytes).or_else(|_| job.hold(beside + 3 * bytes)).map(|_| pieces)
    }

    /// Also returns the number of the shard's k-mers.
    fn shared_junctions(&self, shard: usize) -> Result<(Foreign, usize)> {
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
        Ok((shared[..].into(), kmers))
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

/// For each shard, the hashes of the junctions that it found or that were found for it.
fn by_shard(found: Vec<Foreign>) -> Vec<Vec<u32>> {
    let mut counts: Vec<_> = found.iter().map(|found| found.len()).collect();
    found.iter().flatten().for_each(|&(home, _)| counts[usize::from(home)] += 1);
    let mut hashes: Vec<_> = counts.into_iter().map(Vec::with_capacity).collect();
    for (shard, found) in found.into_iter().enumerate() {
        hashes[shard].extend(found.iter().map(|junction| junction.1));
        found.iter().for_each(|&(home, hash)| hashes[usize::from(home)].push(hash));
    }
    hashes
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
                    let (entry, is_reverse) = (&entries[handle / 2], handle % 2);
                    let base = base_at(entry, (k - 1) * (1 - is_reverse)) ^ (3 * is_reverse as u8);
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
