//! Counting, in two phases. Reads are [cut](cut) into *records*, runs of k-mers that share a shard,
//! which wait in [bins]. Then each shard's records are counted in a [table] that fits the cache.

mod bins;
mod claim;
mod cut;
mod feed;
mod lot;
mod plan;
mod sort;
mod table;
mod tally;
#[cfg(test)]
mod tests;

pub(crate) use table::hash;

use super::write::Writer;
use super::{Shape, StoredKmers, with_width};
use crate::cpu::Cpu;
use crate::event::Observer;
use crate::store::Container;
use crate::{Result, StagedFile};
use bins::{Bins, SpillFile};
use feed::Feed;
use plan::Plan;
use rayon::prelude::*;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};
use tally::Tally;

/// The most k-mers of a record, which has their bases and then, in its last byte, their number.
const RECORD_KMERS: usize = 29;

#[derive(Clone, Copy)]
pub(crate) enum Input<'a> {
    Files(&'a [PathBuf]),
    /// It replaces its argument with the next letters, or returns false.
    Letters(&'a (dyn Fn(&mut Vec<u8>) -> bool + Sync)),
}

impl<'a> Input<'a> {
    fn files(self) -> &'a [PathBuf] {
        if let Self::Files(files) = self { files } else { &[] }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub shape: Shape,
    pub counts: &'a RangeInclusive<u64>,
    pub cap: Option<usize>,
    pub folder: &'a Path,
    pub cpu: Cpu,
    pub observer: Observer<'a>,
}

/// Writes the table of `input`, and returns the number of its k-mers.
pub(crate) fn count(input: Input, job: Job, output: &StagedFile) -> Result<u64> {
    let plan = Plan::new(job.cap, input.files().len(), job.shape.width())?;
    with_width!(job.shape, R => count_by::<R>(input, job, plan, output))
}

/// Counts into a table whose file has no name by the time it is returned.
pub(crate) fn count_unnamed(input: Input, job: Job) -> Result<StoredKmers> {
    let scratch = StagedFile::create(job.folder.join(".rotifer-kmers"))?;
    count(input, job, &scratch)?;
    StoredKmers::open(Container::map(scratch.temporary_path())?, job.cpu)
}

fn count_by<const R: usize>(
    input: Input,
    job: Job,
    plan: Plan,
    output: &StagedFile,
) -> Result<u64> {
    let spill = SpillFile::new(job.folder)?;
    let feed = Feed::new(input, plan.readers, job);
    let fill = |_| Bins::<R>::fill(&feed, &spill, job, plan).inspect_err(|_| feed.stop());
    let bins =
        (0..plan.workers).into_par_iter().with_max_len(1).map(fill).collect::<Result<Vec<_>>>()?;
    drop(feed);
    let tally = Tally { bins: &bins, spill: &spill, job, plan };
    Writer::new(job.shape, output)?.write(&tally, plan.wave_bytes, job.observer)
}
