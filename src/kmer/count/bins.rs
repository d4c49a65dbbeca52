//! Where one worker's records wait, by shard: in *runs* in memory, and past the cap in a file.

use super::cut::{Cutter, TILE};
use super::feed::Feed;
use super::{Job, Plan};
use crate::cpu::{dispatch, dispatch_wide, prefetch};
use crate::kmer::SHARDS;
use crate::store::Pages;
use crate::{Error, Result};
use bytemuck::{cast_slice, cast_slice_mut};
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const SPILL_BYTES_AT_ONCE: usize = 1 << 20;

/// One file for all workers. It has no name, so nothing is left of it however the process ends.
pub(super) struct SpillFile<'a> {
    folder: &'a Path,
    file: File,
    len: AtomicUsize,
}

impl<'a> SpillFile<'a> {
    pub fn new(folder: &'a Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(Error::io(folder))?;
        Ok(Self { folder, file, len: AtomicUsize::new(0) })
    }

    fn write<const R: usize>(&self, first: usize, records: &[[u64; R]]) -> Result<()> {
        let offset = (first * size_of::<[u64; R]>()) as u64;
        self.file.write_all_at(cast_slice(records), offset).map_err(Error::io(self.folder))
    }

    pub fn read<const R: usize>(&self, first: usize, records: &mut [[u64; R]]) -> Result<()> {
        let offset = (first * size_of::<[u64; R]>()) as u64;
        self.file.read_exact_at(cast_slice_mut(records), offset).map_err(Error::io(self.folder))
    }
}

/// Some records of one shard.
#[derive(Clone)]
pub(super) enum Piece<'a, const R: usize> {
    Held(&'a [[u64; R]]),
    /// Their numbers in the file.
    Spilled(Range<usize>),
}

struct Run<const R: usize> {
    records: Pages<[u64; R]>,
    /// Where each shard starts, and where the last ends.
    starts: Vec<u32>,
}

impl<const R: usize> Run<R> {
    fn shard(&self, shard: usize) -> &[[u64; R]] {
        &self.records[self.starts[shard] as usize..self.starts[shard + 1] as usize]
    }

    /// Replaces its records.
    #[inline(always)]
    fn sort(&mut self, records: &[[u64; R]], shards: &[u16]) {
        let mut next = [0; SHARDS];
        shards.iter().for_each(|&shard| next[usize::from(shard) % SHARDS] += 1);
        for (shard, next) in next.iter_mut().enumerate() {
            self.starts[shard + 1] =
                self.starts[shard] + std::mem::replace(next, self.starts[shard]);
        }
        let sorted = &mut self.records[..];
        for (&record, &shard) in records.iter().zip(shards) {
            let next = &mut next[usize::from(shard) % SHARDS];
            sorted[*next as usize] = record;
            prefetch(sorted, *next as usize + 4);
            *next += 1;
        }
    }
}

#[derive(Default)]
pub(super) struct Bins<const R: usize> {
    runs: Vec<Run<R>>,
    /// Runs that have been spilled, whose memory is used again.
    spare: Vec<Run<R>>,
    /// For each spill, where each shard starts in the file, and where the last ends.
    spills: Vec<Vec<usize>>,
}

impl<const R: usize> Bins<R> {
    /// Takes letters from `feed` until it ends.
    pub fn fill(feed: &Feed, spill: &SpillFile, job: Job, plan: Plan) -> Result<Self> {
        let (mut bins, mut cutter, mut letters) =
            (Self::default(), Cutter::new(job.shape), Vec::new());
        let (mut records, mut shards) =
            (Pages::zeroed(plan.run_records)?, Pages::zeroed(plan.run_records)?);
        let (overlap, mut count) = (job.shape.k - 1, 0);
        while feed.next(&mut letters)? {
            for start in (0..letters.len().saturating_sub(overlap)).step_by(TILE - overlap) {
                if count + TILE >= plan.run_records {
                    bins.add_run(&records[..count], &shards[..count], spill, job, plan)?;
                    count = 0;
                }
                let cuts = find(&mut cutter, job, &letters[start..letters.len().min(start + TILE)]);
                count += dispatch!(job.cpu, |_| cutter.write(
                    cuts,
                    &mut records[count..],
                    &mut shards[count..]
                ));
            }
        }
        bins.add_run(&records[..count], &shards[..count], spill, job, plan)?;
        bins.spare.clear();
        Ok(bins)
    }

    fn add_run(
        &mut self,
        records: &[[u64; R]],
        shards: &[u16],
        spill: &SpillFile,
        job: Job,
        plan: Plan,
    ) -> Result<()> {
        let free = plan.bin_bytes.saturating_sub(self.spills.len() * SHARDS * size_of::<usize>());
        let most_runs =
            free / (plan.run_records * size_of::<[u64; R]>() + SHARDS * size_of::<u32>());
        if most_runs == 0 {
            return Err(Error::Memory { least: 2 * plan.cap as u64 });
        }
        if self.runs.len() >= most_runs {
            self.spill(spill)?;
            self.spare.truncate(most_runs);
        }
        let mut run = match self.spare.pop() {
            Some(run) => run,
            None => Run { records: Pages::zeroed(plan.run_records)?, starts: vec![0; SHARDS + 1] },
        };
        dispatch!(job.cpu, |_| run.sort(records, shards));
        self.runs.push(run);
        Ok(())
    }

    /// Joins all the runs, so that a shard can be read back in a few large pieces.
    fn spill(&mut self, spill: &SpillFile) -> Result<()> {
        let total = self.runs.iter().map(|run| run.starts[SHARDS] as usize).sum();
        let (mut written, mut waiting) = (spill.len.fetch_add(total, Relaxed), Vec::new());
        let (mut starts, at_once) = (vec![written], SPILL_BYTES_AT_ONCE / size_of::<[u64; R]>());
        let mut write = |waiting: &mut Vec<[u64; R]>| {
            spill.write(written, waiting)?;
            written += waiting.drain(..).len();
            Ok::<_, Error>(())
        };
        for shard in 0..SHARDS {
            let mut end = starts[shard];
            for records in self.runs.iter().flat_map(|run| run.shard(shard).chunks(at_once)) {
                if waiting.len() + records.len() > at_once {
                    write(&mut waiting)?;
                }
                waiting.extend_from_slice(records);
                end += records.len();
            }
            starts.push(end);
        }
        write(&mut waiting)?;
        self.spills.push(starts);
        self.spare.append(&mut self.runs);
        Ok(())
    }

    /// The records of a shard, in pieces of at most `most`.
    pub fn pieces(&self, shard: usize, most: usize) -> impl Iterator<Item = Piece<'_, R>> {
        let held = self.runs.iter().flat_map(move |run| run.shard(shard).chunks(most));
        let spilled = self.spills.iter().flat_map(move |starts| {
            let end = starts[shard + 1];
            (starts[shard]..end).step_by(most).map(move |start| start..end.min(start + most))
        });
        held.map(Piece::Held).chain(spilled.map(Piece::Spilled))
    }

    /// The number of records in `shards`.
    pub fn records(&self, Range { start, end }: Range<usize>) -> usize {
        let held = self.runs.iter().map(|run| (run.starts[end] - run.starts[start]) as usize);
        held.chain(self.spills.iter().map(|starts| starts[end] - starts[start])).sum()
    }
}

/// Apart from the generic code, so that it is compiled once.
fn find(cutter: &mut Cutter, job: Job, letters: &[u8]) -> usize {
    dispatch_wide!(job.cpu, |cpu| cutter.find(cpu, letters))
}
