//! Counting a shard: on one worker if it is small, and otherwise on all, in as many passes as the
//! cap demands.

use super::bins::{Bins, Piece, SpillFile};
use super::lot::{Lot, PIECE_RECORDS, Window};
use super::table::{ENTRIES_AT_ONCE, Table};
use super::{Job, Plan, RECORD_KMERS};
use crate::Result;
use crate::kmer::SHARDS;
use crate::kmer::write::{Encoder, Part, Shards};
use rayon::prelude::*;
use std::sync::atomic::AtomicUsize;

/// A shard with more than this part of a worker's records would keep the others waiting.
const LARGE_PART: usize = 16;
const FEWEST_LARGE_RECORDS: usize = 1 << 16;
const ENTRIES_A_PART: usize = 1 << 16;

pub(super) struct Tally<'a, const R: usize> {
    pub bins: &'a [Bins<R>],
    pub spill: &'a SpillFile<'a>,
    pub job: Job<'a>,
    pub plan: Plan,
}

/// A table, and a lot for each thread that inserts into it.
pub(super) struct Worker<const R: usize> {
    table: Table<R>,
    lots: Vec<Lot<R>>,
}

impl<const R: usize> Tally<'_, R> {
    fn records(&self, shard: usize) -> usize {
        self.bins.iter().map(|bins| bins.records(shard..shard + 1)).sum()
    }

    fn most_small_records(&self) -> usize {
        let all: usize = self.bins.iter().map(|bins| bins.records(0..SHARDS)).sum();
        (all / self.plan.workers / LARGE_PART).max(FEWEST_LARGE_RECORDS)
    }

    fn worker(&self, threads: usize, records: usize) -> Result<Worker<R>> {
        let enough = 2 * (records * RECORD_KMERS + threads * PIECE_RECORDS);
        let lot_records = self.plan.lot_records.min(records + PIECE_RECORDS);
        let lots = (0..threads).map(|_| Lot::new(lot_records, self.job.shape, self.job.cpu));
        let table = Table::new(enough.min(threads * self.plan.entries), self.job.cpu)?;
        Ok(Worker { table, lots: lots.collect::<Result<_>>()? })
    }

    /// Counts the k-mers in `window`, which it narrows until they fit. Without one, it returns
    /// whether all fit.
    fn count(
        &self,
        worker: &mut Worker<R>,
        shard: usize,
        mut window: Option<&mut Window<R>>,
    ) -> Result<bool> {
        let Worker { table, lots } = worker;
        let pieces: Vec<Piece<R>> =
            self.bins.iter().flat_map(|it| it.pieces(shard, PIECE_RECORDS)).collect();
        let (mut next, records, threads) = (AtomicUsize::new(0), self.records(shard), lots.len());
        while *next.get_mut() < pieces.len() {
            lots.par_iter_mut()
                .try_for_each(|lot| lot.fill(&pieces, &next, records, self.spill))?;
            while let most @ 1.. = lots.iter().map(|lot| lot.kmers_left).max().unwrap_or(0) {
                let wanted = threads * (most + ENTRIES_AT_ONCE);
                let room = table.make_room(wanted);
                if room < wanted.min(table.most_entries() / 4) {
                    let Some((_, end)) = &mut window else { return Ok(false) };
                    *end = Some(table.halve());
                    continue;
                }
                let turns: Vec<_> = lots.iter_mut().zip(table.inserters()).collect();
                let (share, only) = (room / threads - ENTRIES_AT_ONCE, window.as_deref());
                turns.into_par_iter().for_each(|(lot, inserter)| lot.insert(inserter, share, only));
            }
        }
        Ok(true)
    }
}

impl<const R: usize> Shards for Tally<'_, R> {
    /// With the most records of a small shard.
    type Worker = (Worker<R>, usize);

    fn workers(&self) -> Result<Vec<Self::Worker>> {
        let most = self.most_small_records();
        (0..self.plan.workers).map(|_| Ok((self.worker(1, most)?, most))).collect()
    }

    fn small(&self, (worker, most): &mut Self::Worker, shard: usize) -> Result<Option<Part>> {
        if self.records(shard) > *most || !self.count(worker, shard, None)? {
            worker.table.clear();
            return Ok(None);
        }
        let mut encoder = Encoder::new(self.job.shape, self.job.cpu);
        encoder.extend(worker.table.drain(self.job.counts, false));
        Ok(Some(encoder.finish()))
    }

    fn large(&self, shard: usize, write: &mut dyn FnMut(Part) -> Result<()>) -> Result<()> {
        let mut worker = self.worker(self.plan.workers, self.records(shard))?;
        let (mut encoder, mut next) = (Encoder::new(self.job.shape, self.job.cpu), Some([0; R]));
        while let Some(first) = next {
            let mut window = (first, None);
            self.count(&mut worker, shard, Some(&mut window))?;
            for entries in worker.table.drain(self.job.counts, true).chunks(ENTRIES_A_PART) {
                encoder.extend(entries);
                write(encoder.take())?;
            }
            next = window.1;
        }
        write(encoder.finish())
    }
}
