//! Joining sequences into unitigs, wherever two ends meet each other and nothing else.

use super::sequences::Chunk;
use super::{Handle, Job, NO_HANDLE, Sequences, ends};
use crate::Result;
use crate::cpu::{dispatch, prefetch};
use crate::kmer::Shape;
use crate::lanes::interleave;
use crate::order::in_order;
use crate::store::Pages;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

const HANDLES_A_TASK: usize = 1 << 15;
const TASKS_A_THREAD: usize = 8;
const AHEAD: usize = 8;

struct Chains<'a> {
    pieces: &'a Sequences,
    shape: Shape,
    /// The handle that follows each.
    next: &'a [Handle],
    is_used: &'a [AtomicU8],
}

pub(super) fn join(pieces: Sequences, shape: Shape, job: Job) -> Result<Sequences> {
    let count = pieces.len();
    let held = pieces.bytes() + count * (2 * size_of::<Handle>() + 1);
    if job.hold(held + ends::least_memory(count)).is_err() {
        // This fails too, and names a cap under which the later steps will fit as well.
        job.hold(held + pieces.bytes() + 32 * count)?;
    }
    let job = job.hold(held)?;
    job.observer.progress("joining", 0, None);
    let (mut next, mut is_used) =
        (Pages::<Handle>::zeroed(2 * count)?, Pages::<u8>::zeroed(count)?);
    next.par_chunks_mut(HANDLES_A_TASK).for_each(|handles| handles.fill(NO_HANDLE));
    let slots = next.atomics();
    ends::for_each_junction(&pieces, shape, true, job, &|pairs| {
        for &[a, b] in pairs {
            slots[a as usize].store(b ^ 1, Relaxed);
            slots[b as usize].store(a ^ 1, Relaxed);
        }
    })?;
    let chains = Chains { pieces: &pieces, shape, next: &next, is_used: is_used.atomics() };
    let (mut unitigs, at_once) =
        (Sequences::default(), rayon::current_num_threads() * TASKS_A_THREAD);
    let task = |task: usize| {
        let handles = task * HANDLES_A_TASK..(2 * count).min((task + 1) * HANDLES_A_TASK);
        dispatch!(job.cpu, |_| chains.starting_in(handles))
    };
    in_order(0..(2 * count).div_ceil(HANDLES_A_TASK), at_once, task, |chunk| {
        job.hold(unitigs.bytes() + chunk.bytes())
            .or_else(|_| job.hold(pieces.bytes() + 32 * count))?;
        unitigs.append(&chunk)
    })?;
    unitigs.append(&chains.cycles())?;
    Ok(unitigs)
}

impl Chains<'_> {
    /// Takes turns between walks from `firsts`, and shows `visit` each walk's number and its handles.
    #[inline(always)]
    fn walk(&self, firsts: &[Handle], mut visit: impl FnMut(usize, Handle)) {
        interleave(
            firsts.iter().copied().enumerate(),
            |_| (),
            |_| (),
            #[inline(always)]
            |(number, handle)| {
                visit(*number, *handle);
                *handle = self.next[*handle as usize];
                prefetch(self.next, *handle as usize);
                *handle != NO_HANDLE
            },
        );
    }

    #[inline(always)]
    fn starting_in(&self, handles: Range<usize>) -> Chunk {
        let firsts = handles.filter(|&handle| self.next[handle ^ 1] == NO_HANDLE);
        let firsts: Vec<_> = firsts.map(|handle| handle as Handle).collect();
        let mut lasts = vec![(0, 0); firsts.len()];
        self.walk(&firsts, |number, handle| lasts[number] = (handle, lasts[number].1 + 1));
        // Each chain was found from both its ends.
        let (mut kept, mut starts) = (Vec::new(), vec![0]);
        for (&first, (last, len)) in firsts.iter().zip(lasts) {
            if if self.shape.is_canonical { first < last ^ 1 } else { first % 2 == 0 } {
                kept.push(first);
                starts.push(starts[kept.len() - 1] + len);
            }
        }
        let (mut order, mut filled) = (vec![0; starts[kept.len()]], starts.clone());
        self.walk(&kept, |number, handle| {
            order[filled[number]] = handle;
            filled[number] += 1;
        });
        let mut chunk = Chunk::default();
        for chain in starts.windows(2) {
            for at in chain[0]..chain[1] {
                if let Some(&far) = order.get(at + 2 * AHEAD) {
                    self.pieces.prefetch(order[at + AHEAD], far);
                }
                self.add(order[at], at == chain[0], &mut chunk);
            }
        }
        chunk
    }

    #[inline(always)]
    fn add(&self, handle: Handle, is_first: bool, chunk: &mut Chunk) {
        if is_first {
            chunk.start();
        }
        let bases = self.pieces.get(handle);
        chunk.extend(bases, if is_first { 0 } else { self.shape.k - 1 }..bases.len());
        chunk.add_count(self.pieces.count(handle));
        self.is_used[handle as usize / 2].store(1, Relaxed);
    }

    fn cycles(&self) -> Chunk {
        let mut chunk = Chunk::default();
        for first in self.pieces.handles() {
            let mut handle = first;
            while self.is_used.get(handle as usize / 2).is_some_and(|it| it.load(Relaxed) == 0) {
                self.add(handle, handle == first, &mut chunk);
                handle = self.next[handle as usize];
            }
        }
        chunk
    }
}
