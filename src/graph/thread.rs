//! Following sequences through a graph.

use super::ends::fingerprint;
use super::{Handle, Job, Sequences};
use crate::cpu::{dispatch, prefetch};
use crate::dna::{Bases, common_length};
use crate::kmer::Shape;
use crate::store::Pages;
use crate::{Error, Result};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

const AT_ONCE: usize = 16;
const READS_A_TASK: usize = 1 << 10;

/// Consecutive k-mers of a read that are consecutive in a segment.
#[derive(Clone)]
pub(super) struct Leg {
    pub handle: Handle,
    /// Their offsets in the segment, as the handle reads it.
    pub kmers: Range<usize>,
    /// The offset of the first in the read.
    pub start: usize,
}

/// Where each k-mer is in the segments.
pub(super) struct Places<'a> {
    segments: &'a Sequences,
    shape: Shape,
    /// Each is 0, or a forward handle plus 1 above an offset.
    slots: Pages<u64>,
}

impl<'a> Places<'a> {
    pub fn new(segments: &'a Sequences, shape: Shape, job: Job) -> Result<Self> {
        let kmers = |handle| segments.get(handle).len() + 1 - shape.k;
        if segments.handles().any(|handle| kmers(handle) > u32::MAX as usize) {
            return Err(Error::Request("paths need unitigs of under 2^32 bases".into()));
        }
        let len = segments.handles().map(kmers).sum::<usize>() * 2 + 1;
        job.hold(len * size_of::<u64>())?;
        job.observer.progress("threading", 0, None);
        let mut places = Self { segments, shape, slots: Pages::zeroed(0)? };
        let mut pages = Pages::<u64>::zeroed(len)?;
        let slots = pages.atomics();
        (0..segments.len() as Handle).into_par_iter().for_each(|number| {
            let (handle, count) = (2 * number, kmers(2 * number));
            (0..count.div_ceil(AT_ONCE)).into_par_iter().with_min_len(256).for_each(|lot| {
                let (offsets, mut firsts) =
                    (lot * AT_ONCE..count.min((lot + 1) * AT_ONCE), [0; AT_ONCE]);
                for (offset, first) in offsets.clone().zip(&mut firsts) {
                    *first = places.first_slot(segments.get(handle), offset, len);
                    prefetch(slots, *first);
                }
                for (offset, mut at) in offsets.zip(firsts) {
                    let place = u64::from(handle + 1) << 32 | offset as u64;
                    while slots[at].compare_exchange(0, place, Relaxed, Relaxed).is_err() {
                        at = (at + 1) % len;
                    }
                }
            });
        });
        places.slots = pages;
        Ok(places)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..])
    }

    #[inline(always)]
    fn first_slot(&self, bases: Bases, offset: usize, slots: usize) -> usize {
        let (k, mut hash) = (self.shape.k, fingerprint(bases, offset, self.shape.k));
        if self.shape.is_canonical {
            hash ^= fingerprint(bases.reverse_complement(), bases.len() - offset - k, k);
        }
        ((u128::from(hash) * slots as u128) >> 64) as usize
    }

    /// The leg that starts at `start` of `read`, if its k-mer there is in the graph.
    #[inline(always)]
    fn leg(&self, read: Bases, start: usize) -> Option<Leg> {
        let (k, mut at) = (self.shape.k, self.first_slot(read, start, self.slots.len()));
        while let place @ 1.. = self.slots[at] {
            let (handle, offset) = ((place >> 32) as Handle - 1, place as u32 as usize);
            let len = self.segments.get(handle).len();
            for (handle, offset) in [(handle, offset), (handle + 1, len - k - offset)] {
                let (segment, most) =
                    (self.segments.get(handle), (len - offset).min(read.len() - start));
                let common = common_length(most, |done| {
                    read.window(start + done) ^ segment.window(offset + done)
                });
                if common >= k && (self.shape.is_canonical || handle % 2 == 0) {
                    return Some(Leg { handle, kmers: offset..offset + common + 1 - k, start });
                }
            }
            at = if at + 1 == self.slots.len() { 0 } else { at + 1 };
        }
        None
    }

    /// What `take` makes of each longest run of each read's k-mers that are in the graph, in order.
    pub fn thread<T: Send>(
        &self,
        reads: &Sequences,
        job: Job,
        take: impl Fn(usize, &[Leg]) -> Option<T> + Sync,
    ) -> Vec<T> {
        let task = |task: usize| {
            let (mut taken, mut legs) = (Vec::new(), Vec::new());
            for number in task * READS_A_TASK..reads.len().min((task + 1) * READS_A_TASK) {
                self.legs(reads.get(2 * number as Handle), job, &mut legs);
                let runs = legs.chunk_by(|a, b| a.start + a.kmers.len() == b.start);
                taken.extend(runs.filter_map(|run| take(number, run)));
            }
            taken
        };
        (0..reads.len().div_ceil(READS_A_TASK)).into_par_iter().flat_map_iter(task).collect()
    }

    fn legs(&self, read: Bases, job: Job, legs: &mut Vec<Leg>) {
        legs.clear();
        let mut start = 0;
        dispatch!(job.cpu, |_| while start + self.shape.k <= read.len() {
            let leg = self.leg(read, start);
            start += leg.as_ref().map_or(1, |leg| leg.kmers.len());
            legs.extend(leg);
        });
    }
}
