//! Chains of k-mers inside each shard of a table.
//!
//! A junction has a shard, as a k-mer does, and it is that of most k-mers that touch it. A first pass
//! finds the others. Where it found none, a shard knows all about a junction, and can join across it.

use super::chain::{Junctions, Scratch, junction_hash};
use super::sequences::Chunk;
use super::{Job, NO_HANDLE, Sequences};
use crate::cpu::dispatch;
use crate::kmer::{Cursor, Minimizers, SHARDS, StoredKmers, with_width};
use crate::order::in_order;
use crate::{Error, Result};
use std::ops::RangeInclusive;

const SHARDS_AT_ONCE: usize = 64;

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
        let (mut shared, mut sizes, mut bytes) = (Vec::with_capacity(SHARDS), Vec::new(), 0);
        let find = |shard| self.shared_junctions(shard);
        in_order(0..SHARDS, SHARDS_AT_ONCE, find, |result| {
            let (found, kmers) = result?;
            report("finding junctions", shared.len());
            bytes += size_of_val(&*found);
            sizes.push(kmers);
            shared.push(found);
            // Each ends a piece, and the pieces will take several times as much.
            job.hold(bytes).or_else(|_| job.hold(12 * bytes * SHARDS / shared.len())).map(drop)
        })?;
        // At worst, each thread's arrays grow to hold a different one of the largest shards.
        sizes.sort_unstable();
        let largest: usize = sizes.iter().rev().take(rayon::current_num_threads()).sum();
        let working = largest * (7 * size_of::<[u64; R]>() + 44);
        job.hold(2 * bytes)?;
        let (shared, beside) = (by_shard(shared), bytes + working);
        let (mut pieces, mut bytes) = (Sequences::default(), 0);
        let (spent, unused) = crossbeam::channel::unbounded();
        let chains = |shard: usize| {
            let mut scratch = unused.try_recv().unwrap_or_default();
            let chunk = self.chains(shard, &shared[shard], &mut scratch);
            let _ = spent.send(scratch);
            chunk.map(|chunk| (shard, chunk))
        };
        in_order(0..SHARDS, SHARDS_AT_ONCE, chains, |result| {
            let (shard, chunk) = result?;
            report("chaining", shard);
            bytes += chunk.bytes();
            // Past the cap, the rest is only measured.
            if job.hold(beside + bytes).is_ok() { pieces.append(&chunk) } else { Ok(()) }
        })?;
        job.hold(beside + bytes).or_else(|_| job.hold(beside + 3 * bytes)).map(|_| pieces)
    }

    #[inline(always)]
    fn kept<'e>(&self, entries: &'e [[u64; R]], spare: &'e mut Vec<[u64; R]>) -> &'e [[u64; R]] {
        if *self.counts == (1..=u64::MAX) {
            return entries;
        }
        spare.clear();
        spare.extend(entries.iter().filter(|entry| self.counts.contains(&entry[R - 1])));
        spare
    }

    /// Also returns the number of the shard's k-mers.
    fn shared_junctions(&self, shard: usize) -> Result<(Foreign, usize)> {
        let (mut cursor, shape) =
            (Cursor::<R>::new(self.table, shard)?.holding_pages(), self.table.shape);
        let (minimizers, mut junctions) = (Minimizers::new(shape), Junctions::new(shape));
        let (mut shared, mut spare, mut kmers) = (Vec::new(), Vec::new(), 0);
        while let entries @ [_, ..] = cursor.next_block()? {
            dispatch!(self.table.cpu, |_| {
                let entries = self.kept(entries, &mut spare);
                kmers += entries.len();
                for end in 0..2 {
                    minimizers.may_leave(
                        entries,
                        1 - end,
                        shard,
                        #[inline(always)]
                        |entry| {
                            let home = minimizers.junction_shard(entry, 1 - end);
                            let hash = junction_hash(&junctions.of(entry)[end]);
                            shared.extend((home != shard).then_some((home as u16, hash)));
                        },
                    );
                }
            });
        }
        Ok((shared[..].into(), kmers))
    }

    fn chains(&self, shard: usize, shared: &[u32], scratch: &mut Scratch<R>) -> Result<Chunk> {
        let mut cursor = Cursor::<R>::new(self.table, shard)?.holding_pages();
        let mut spare = Vec::new();
        scratch.entries.clear();
        while let entries @ [_, ..] = cursor.next_block()? {
            scratch.entries.extend_from_slice(self.kept(entries, &mut spare));
        }
        if 2 * scratch.entries.len() >= NO_HANDLE as usize {
            return Err(Error::Request("a shard passes the limit of 2^31 k-mers".into()));
        }
        let shared = self.is_compact.then_some(shared);
        Ok(dispatch!(self.table.cpu, |_| scratch.chains(self.table.shape, shared)))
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
