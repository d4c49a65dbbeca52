//! Which ends of sequences meet, found by sorting them by a fingerprint of their junctions.

use super::sequences::CHUNK_SEQUENCES;
use super::{Handle, Job, Sequences};
use crate::Result;
use crate::cpu::dispatch;
use crate::dna::{Bases, WORD_BASES, common_length, keep_first};
use crate::kmer::Shape;
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

const BUCKETS: usize = 1024;
const MOST_PASSES: usize = 16;
/// More at once would be no faster.
const AMPLE_BYTES: usize = 512 << 20;
/// Few graphs have more than two links for each, and the list that holds them grows by doubling.
const LINK_BYTES_A_SEQUENCE: usize = 4 * size_of::<[Handle; 2]>();

/// A hash of `len` bases from `offset`. Up to 32 bases, no two share one.
#[inline(always)]
pub(super) fn fingerprint(bases: Bases, offset: usize, len: usize) -> u64 {
    let mut hash = 0u64;
    for done in (0..len).step_by(WORD_BASES) {
        let mixed = (hash ^ keep_first(bases.window(offset + done), len - done).rotate_left(32))
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
        hash = (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
    }
    hash
}

#[derive(Clone, Copy, Default)]
struct End {
    key: u64,
    handle: Handle,
    /// A bit for each side of the junction that it is on.
    sides: u8,
}

impl End {
    #[inline(always)]
    fn new(sequences: &Sequences, handle: Handle, shape: Shape) -> Self {
        let (bases, len) = (sequences.get(handle), shape.k - 1);
        let ours = fingerprint(bases, bases.len() - len, len);
        let theirs = fingerprint(bases.reverse_complement(), 0, len);
        let (is_ours, is_theirs) = match shape.is_canonical {
            true => (ours <= theirs, theirs <= ours),
            false => (handle.is_multiple_of(2), !handle.is_multiple_of(2)),
        };
        Self {
            key: if is_ours { ours } else { theirs },
            handle,
            sides: u8::from(is_ours) | u8::from(is_theirs) << 1,
        }
    }

    #[inline(always)]
    fn bucket(&self) -> usize {
        (self.key >> (64 - BUCKETS.ilog2())) as usize
    }

    fn meets(&self, other: &Self, sequences: &Sequences, len: usize) -> bool {
        let do_overlap = || {
            let (ours, theirs) = (sequences.get(self.handle), sequences.get(other.handle ^ 1));
            common_length(len, |at| ours.window(ours.len() - len + at) ^ theirs.window(at)) == len
        };
        self.sides | other.sides == 3 && (len <= WORD_BASES || do_overlap())
    }
}

/// The least memory that [`for_each_junction`] needs.
pub(super) fn least_memory(sequences: usize) -> usize {
    3 * sequences * size_of::<End>() / MOST_PASSES
}

/// Shows `visit`, a lot at a time, the pairs of ends that meet. An end may meet itself. If
/// `only_sole`, the pairs are those of two ends that meet no other.
pub(super) fn for_each_junction(
    sequences: &Sequences,
    shape: Shape,
    only_sole: bool,
    job: Job,
    visit: &(dyn Fn(&[[Handle; 2]]) + Sync),
) -> Result<()> {
    job.hold(least_memory(sequences.len()))?;
    let passes =
        (3 * sequences.len() * size_of::<End>()).div_ceil(job.spare().clamp(1, AMPLE_BYTES));
    let at_once = BUCKETS / passes.next_power_of_two().min(MOST_PASSES);
    for first in (0..BUCKETS).step_by(at_once) {
        let gather = |chunk| {
            dispatch!(job.cpu, |_| by_bucket(sequences, shape, chunk, first..first + at_once))
        };
        let chunks: Vec<_> =
            (0..sequences.len().div_ceil(CHUNK_SEQUENCES)).into_par_iter().map(gather).collect();
        (0..at_once).into_par_iter().for_each_init(
            Default::default,
            |(ends, pairs, starts): &mut (Vec<End>, Vec<_>, Vec<u32>), bucket| {
                pairs.clear();
                let parts = chunks.iter().map(|(all, starts)| {
                    &all[starts[bucket] as usize..starts[bucket + 1] as usize]
                });
                sort(parts, starts, ends);
                for group in ends.chunk_by(|a, b| a.key == b.key) {
                    let meet = |a: &End, b: &End| a.meets(b, sequences, shape.k - 1);
                    let is_sole = |end, mate: &End| {
                        group.iter().all(|it| it.handle == mate.handle || !meet(end, it))
                    };
                    for (number, a) in group.iter().enumerate() {
                        for b in
                            group[number + usize::from(only_sole)..].iter().filter(|b| meet(a, b))
                        {
                            if !only_sole || is_sole(a, b) && is_sole(b, a) {
                                pairs.push([a.handle, b.handle]);
                            }
                        }
                    }
                }
                visit(pairs);
            },
        );
    }
    Ok(())
}

/// Puts one bucket's ends in order. Keys are hashes, so a radix pass leaves little out of place.
fn sort<'a>(
    parts: impl Iterator<Item = &'a [End]> + Clone,
    starts: &mut Vec<u32>,
    ends: &mut Vec<End>,
) {
    let len: usize = parts.clone().map(<[End]>::len).sum();
    let bits = len.max(1).ilog2() + 1;
    let digit = |end: &End| (end.key << BUCKETS.ilog2() >> (64 - bits)) as usize;
    starts.clear();
    starts.resize(1 << bits, 0);
    ends.resize(len, End::default());
    let (starts, ends) = (&mut starts[..], &mut ends[..]);
    parts.clone().flatten().for_each(|end| starts[digit(end)] += 1);
    starts.iter_mut().fold(0, |sum, count| sum + std::mem::replace(count, sum));
    parts.flatten().for_each(|&end| {
        let start = &mut starts[digit(&end)];
        ends[*start as usize] = end;
        *start += 1;
    });
    for next in 1..len {
        let (end, mut at) = (ends[next], next);
        while at > 0 && end.key < ends[at - 1].key {
            ends[at] = ends[at - 1];
            at -= 1;
        }
        ends[at] = end;
    }
}

/// The ends of a chunk that are in `buckets`, and where each of those starts among them.
#[inline(always)]
fn by_bucket(
    sequences: &Sequences,
    shape: Shape,
    chunk: usize,
    buckets: std::ops::Range<usize>,
) -> (Vec<End>, Vec<u32>) {
    let handles =
        2 * chunk * CHUNK_SEQUENCES..2 * sequences.len().min((chunk + 1) * CHUNK_SEQUENCES);
    let (mut ends, mut starts) = (Vec::with_capacity(handles.len()), vec![0; buckets.len() + 2]);
    for handle in handles {
        let end = End::new(sequences, handle as Handle, shape);
        if buckets.contains(&end.bucket()) {
            starts[end.bucket() - buckets.start + 2] += 1;
            ends.push(end);
        }
    }
    (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
    let mut sorted = vec![End::default(); ends.len()];
    for end in ends {
        let next = &mut starts[end.bucket() - buckets.start + 1];
        sorted[*next as usize] = end;
        *next += 1;
    }
    (sorted, starts)
}

/// A link or its mirror image: that with more forward handles, or else the lesser.
pub(super) fn canonical([from, to]: [Handle; 2]) -> [Handle; 2] {
    std::cmp::min_by_key([from, to], [to ^ 1, from ^ 1], |link| (link[0] % 2 + link[1] % 2, *link))
}

pub(super) fn links(sequences: &Sequences, shape: Shape, job: Job) -> Result<Vec<[Handle; 2]>> {
    let job = job.hold(sequences.len() * LINK_BYTES_A_SEQUENCE)?;
    let links = Mutex::new(Vec::new());
    for_each_junction(sequences, shape, false, job, &|pairs| {
        let more = pairs.iter().map(|&[from, to]| canonical([from, to ^ 1]));
        links.lock().unwrap_or_else(PoisonError::into_inner).extend(more);
    })?;
    let mut links = links.into_inner().unwrap_or_else(PoisonError::into_inner);
    links.par_sort_unstable_by_key(|&[from, to]| u64::from(from) << 32 | u64::from(to));
    Ok(links)
}
