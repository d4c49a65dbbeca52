//! Reading shards in order, alone or side by side, and making one table of several.

use super::stored::Shard;
use super::write::{Encoder, Part, Shards, Writer};
use super::{StoredKmers, key, with_width};
use crate::cpu::dispatch;
use crate::event::Observer;
use crate::{Error, Fault, Result, StagedFile};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::RangeInclusive;

/// A file up to this size stays mapped as it is read.
const MOST_MAPPED: usize = 4 << 20;
const WAVE_BYTES: usize = 16 << 20;
const MOST_SMALL_WORDS: usize = 1 << 19;
/// The program, and two waves.
const BASE_MEMORY: usize = (24 << 20) + 2 * WAVE_BYTES;
const ENTRIES_AT_ONCE: usize = 1 << 12;

/// The entries of one shard.
pub(crate) struct Cursor<'a, const R: usize> {
    table: &'a StoredKmers,
    shard: Shard<'a>,
    next_block: usize,
    entries: Vec<[u64; R]>,
    taken: usize,
    /// What has been read is given back after this many blocks, so that it stops counting as memory.
    blocks_held: usize,
}

impl<'a, const R: usize> Cursor<'a, R> {
    pub fn new(table: &'a StoredKmers, shard: usize) -> Result<Self> {
        let shard = table.named(table.shard(shard))?;
        Ok(Self { table, shard, next_block: 0, entries: Vec::new(), taken: 0, blocks_held: 256 })
    }

    /// Leaves it to the caller to give back what is read.
    pub fn holding_pages(self) -> Self {
        Self { blocks_held: usize::MAX, ..self }
    }

    /// None at the end. They are in order, even if the file is damaged.
    pub fn next_block(&mut self) -> Result<&[[u64; R]]> {
        let (last, number) = (self.entries.last().copied(), self.next_block);
        self.taken = 0;
        if number >= self.shard.index.len() {
            self.entries.clear();
        } else {
            let block = self.table.named(self.shard.block(number))?;
            let is_sorted = dispatch!(self.table.cpu, |_| {
                block.decode(&mut self.entries);
                let is_before =
                    |a: &[u64; R], b: &[u64; R]| if R == 2 { a[0] < b[0] } else { key(a) < key(b) };
                self.entries.windows(2).fold(true, |all, pair| all & is_before(&pair[0], &pair[1]))
            });
            let are_in_order = is_sorted
                && self
                    .entries
                    .first()
                    .is_some_and(|first| last.is_none_or(|it| key(&it) < key(first)));
            self.table.named(Fault::unless(are_in_order, "its k-mers are out of order"))?;
            self.next_block += 1;
            if (self.next_block == self.shard.index.len()
                || self.next_block.is_multiple_of(self.blocks_held))
                && self.blocks_held < usize::MAX
                && self.table.file.bytes().len() > MOST_MAPPED
            {
                self.table.file.release(bytemuck::cast_slice(self.shard.words));
            }
        }
        Ok(&self.entries)
    }

    #[inline]
    fn next(&mut self) -> Result<Option<[u64; R]>> {
        if self.taken >= self.entries.len() {
            self.next_block()?;
        }
        self.taken += 1;
        Ok(self.entries.get(self.taken - 1).copied())
    }
}

/// The entries of several shards, in order.
pub(crate) struct Merge<'a, const R: usize> {
    cursors: Vec<Cursor<'a, R>>,
    /// The next entry of each cursor that has one, with the cursor's number.
    heads: BinaryHeap<Reverse<([u64; R], usize)>>,
}

impl<'a, const R: usize> Merge<'a, R> {
    pub fn new(shards: impl ExactSizeIterator<Item = (&'a StoredKmers, usize)>) -> Result<Self> {
        let (mut merge, count) =
            (Self { cursors: Vec::new(), heads: BinaryHeap::new() }, shards.len());
        for (number, (table, shard)) in shards.enumerate() {
            let mut cursor = Cursor::new(table, shard)?;
            // The system may map megabytes around each place that is read.
            cursor.blocks_held = if count > 16 { 1 } else { cursor.blocks_held };
            merge.heads.extend(cursor.next()?.map(|entry| Reverse((entry, number))));
            merge.cursors.push(cursor);
        }
        Ok(merge)
    }

    /// The next entry, and the number of its shard among those that are merged.
    #[inline]
    pub fn next(&mut self) -> Result<Option<([u64; R], usize)>> {
        let Some(mut top) = self.heads.peek_mut() else { return Ok(None) };
        let Reverse(least @ (_, number)) = *top;
        match self.cursors[number].next()? {
            Some(entry) => *top = Reverse((entry, number)),
            None => drop(PeekMut::pop(top)),
        }
        Ok(Some(least))
    }
}

/// A way to make one table of k-mers from several.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Combination {
    /// The k-mers of any table, with the sum of their counts.
    Union,
    /// The k-mers of every table, with the least of their counts.
    Intersect,
    /// The k-mers of the first table that no other has, with their counts.
    Subtract,
}

struct Combining<'a, const R: usize> {
    tables: &'a [StoredKmers],
    combination: Combination,
    counts: &'a RangeInclusive<u64>,
    workers: usize,
}

impl<const R: usize> Combining<'_, R> {
    /// Shows `on_lot` the encoder after each lot of entries.
    fn shard(
        &self,
        shard: usize,
        on_lot: &mut dyn FnMut(&mut Encoder<R>) -> Result<()>,
    ) -> Result<Part> {
        let mut merge = Merge::<R>::new(self.tables.iter().map(|table| (table, shard)))?;
        let mut encoder = Encoder::new(self.tables[0].shape, self.tables[0].cpu);
        let (mut entries, mut next) = (Vec::new(), merge.next()?);
        while let Some((mut entry, table)) = next {
            // Entries of one k-mer come by their counts, the least first.
            let (mut sum, mut holders) = (0u64, 0);
            while let Some((same, _)) = next.filter(|(other, _)| key(other) == key(&entry)) {
                (sum, holders) = (sum.saturating_add(same[R - 1]), holders + 1);
                next = merge.next()?;
            }
            let is_kept = match self.combination {
                Combination::Union => {
                    entry[R - 1] = sum;
                    true
                }
                Combination::Intersect => holders == self.tables.len(),
                Combination::Subtract => holders == 1 && table == 0,
            };
            if is_kept && self.counts.contains(&entry[R - 1]) {
                entries.push(entry);
            }
            if entries.len() == ENTRIES_AT_ONCE || next.is_none() {
                encoder.extend(&entries);
                entries.clear();
                on_lot(&mut encoder)?;
            }
        }
        Ok(encoder.finish())
    }
}

impl<const R: usize> Shards for Combining<'_, R> {
    type Worker = ();

    fn workers(&self) -> Result<Vec<()>> {
        Ok(vec![(); self.workers])
    }

    fn small(&self, (): &mut (), shard: usize) -> Result<Option<Part>> {
        let words =
            self.tables.iter().map(|table| Ok(table.named(table.shard(shard))?.words.len()));
        let is_small = words.sum::<Result<usize>>()? <= MOST_SMALL_WORDS;
        is_small.then(|| self.shard(shard, &mut |_| Ok(()))).transpose()
    }

    fn large(&self, shard: usize, write: &mut dyn FnMut(Part) -> Result<()>) -> Result<()> {
        self.shard(shard, &mut |encoder| write(encoder.take())).and_then(write)
    }
}

/// Writes the combination of `tables`, which have one shape. Returns the number of its k-mers.
pub(crate) fn combine(
    tables: &[StoredKmers],
    combination: Combination,
    counts: &RangeInclusive<u64>,
    cap: Option<usize>,
    output: &StagedFile,
    observer: Observer,
) -> Result<u64> {
    let a_worker = 32 * MOST_SMALL_WORDS + tables.len() * MOST_MAPPED;
    let fit = cap.map_or(usize::MAX, |cap| cap.saturating_sub(BASE_MEMORY) / a_worker);
    let workers @ 1.. = fit.min(rayon::current_num_threads()) else {
        return Err(Error::Memory { least: (BASE_MEMORY + a_worker) as u64 });
    };
    // Otherwise damage would get a new checksum.
    tables.iter().try_for_each(|table| table.named(table.file.verify_checksums()))?;
    let writer = Writer::new(tables[0].shape, output)?;
    with_width!(tables[0].shape, R => {
        writer.write(&Combining::<R> { tables, combination, counts, workers }, WAVE_BYTES, observer)
    })
}
