//! Compacted de Bruijn graphs. Nodes are k-mers, and two are linked wherever the last k - 1 bases of
//! one, a *junction*, are the first of the other.
//!
//! A *handle* is twice the number of a sequence, plus 1 for its reverse complement. It also names the
//! end by which a walk leaves it.

mod assemble;
mod chain;
mod ends;
mod join;
mod paths;
mod pieces;
mod reads;
mod sequences;
mod thread;

pub(crate) use assemble::{Assembled, assemble};
pub(crate) use paths::Walk;
pub(crate) use reads::{Origin, Stretches};
pub(crate) use sequences::Sequences;

use crate::cpu::Cpu;
use crate::event::Observer;
use crate::kmer::{self, Input, Shape, StoredKmers};
use crate::{Error, Result};
use std::ops::RangeInclusive;
use std::path::Path;

pub(crate) type Handle = u32;
const NO_HANDLE: Handle = Handle::MAX;
/// The program, buffers on their way, and what the allocator has yet to give back.
const BASE_MEMORY: usize = 96 << 20;
pub(crate) const LEAST_MEMORY: usize = 128 << 20;

#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub cap: Option<usize>,
    /// The memory that is in use beside the current step's.
    pub held: usize,
    pub folder: &'a Path,
    pub cpu: Cpu,
    pub observer: Observer<'a>,
}

impl Job<'_> {
    fn hold(self, bytes: usize) -> Result<Self> {
        let job = Self { held: self.held + bytes, ..self };
        match job.cap.is_some_and(|cap| cap < BASE_MEMORY + job.held) {
            // The steps to come are not known yet, so this leaves them some room.
            true => Err(Error::Memory { least: (LEAST_MEMORY + job.held + job.held / 4) as u64 }),
            false => Ok(job),
        }
    }

    fn spare(self) -> usize {
        self.cap.map_or(usize::MAX, |cap| cap.saturating_sub(BASE_MEMORY + self.held))
    }

    pub fn count(
        self,
        input: Input,
        shape: Shape,
        counts: &RangeInclusive<u64>,
    ) -> Result<StoredKmers> {
        let Self { folder, cpu, observer, .. } = self.hold(0)?;
        let cap = self.cap.map(|cap| cap - self.held);
        kmer::count_unnamed(input, kmer::Job { shape, counts, cap, folder, cpu, observer })
    }
}

/// Segments, the links between them, and walks along those.
pub(crate) struct Network {
    pub shape: Shape,
    pub segments: Sequences,
    /// From a handle to a handle, in order. No mirror image of one is here.
    pub links: Vec<[Handle; 2]>,
    pub walks: Vec<Walk>,
    pub steps: Vec<Handle>,
}

impl Network {
    /// The graph of the k-mers in `table` with such `counts`, with the walks of `stretches`.
    pub fn of_table(
        table: StoredKmers,
        counts: &RangeInclusive<u64>,
        is_compact: bool,
        stretches: Option<&Stretches>,
        job: Job,
    ) -> Result<Self> {
        let shape = table.shape;
        let mut segments = pieces::pieces(table, counts, is_compact, job)?;
        if is_compact {
            segments = join::join(segments, shape, job)?;
        }
        match stretches {
            Some(stretches) => paths::with_paths(segments, shape, stretches, job),
            None => Self::linked(segments, shape, job),
        }
    }

    fn linked(segments: Sequences, shape: Shape, job: Job) -> Result<Self> {
        job.observer.progress("linking", 0, None);
        let links = ends::links(&segments, shape, job.hold(segments.bytes())?)?;
        Ok(Self { shape, segments, links, walks: Vec::new(), steps: Vec::new() })
    }

    pub fn kmers(&self, handle: Handle) -> usize {
        self.segments.get(handle).len() + 1 - self.shape.k
    }
}
