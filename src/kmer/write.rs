//! Writing a table, as many shards at a time as there are workers.

use super::block::{BLOCK_KMERS, encode};
use super::stored::{BLOCKS, PARAMETERS, Parameters, SHARD_ENDS};
use super::{SHARDS, Shape};
use crate::cpu::{Cpu, dispatch};
use crate::event::Observer;
use crate::store::{Kind, Layout, Target};
use crate::{Error, Result, StagedFile};
use bytemuck::cast_slice;
use crc32fast::Hasher;
use rayon::prelude::*;
use std::io::{Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Turns one shard's entries, in order, into its words.
pub(super) struct Encoder<const R: usize> {
    shape: Shape,
    cpu: Cpu,
    /// Too few for a block so far.
    waiting: Vec<[u64; R]>,
    /// The first head of each block, and its first word.
    index: Vec<[u64; 2]>,
    /// The words that have been taken.
    taken: usize,
    part: Part,
}

/// Consecutive words of a shard.
#[derive(Default)]
pub(super) struct Part {
    pub words: Vec<u64>,
    pub kmers: u64,
    pub total: u64,
    checksum: Hasher,
}

impl<const R: usize> Encoder<R> {
    pub fn new(shape: Shape, cpu: Cpu) -> Self {
        Self { shape, cpu, waiting: Vec::new(), index: Vec::new(), taken: 0, part: Part::default() }
    }

    pub fn extend(&mut self, mut entries: &[[u64; R]]) {
        self.part.words.reserve(entries.len() * self.shape.k.div_ceil(32));
        if !self.waiting.is_empty() {
            let filling;
            (filling, entries) =
                entries.split_at(entries.len().min(BLOCK_KMERS - self.waiting.len()));
            self.waiting.extend_from_slice(filling);
            if self.waiting.len() == BLOCK_KMERS {
                self.add_waiting();
            }
        }
        let (blocks, rest) = entries.as_chunks::<BLOCK_KMERS>();
        blocks.iter().for_each(|block| self.add_block(block));
        self.waiting.extend_from_slice(rest);
    }

    fn add_waiting(&mut self) {
        let waiting = std::mem::take(&mut self.waiting);
        self.add_block(&waiting);
    }

    fn add_block(&mut self, entries: &[[u64; R]]) {
        let (Some(first), part) = (entries.first(), &mut self.part) else { return };
        self.index.push([self.shape.head(first), (self.taken + part.words.len()) as u64]);
        part.kmers += entries.len() as u64;
        dispatch!(self.cpu, |_| {
            part.total =
                entries.iter().fold(part.total, |sum, entry| sum.wrapping_add(entry[R - 1]));
            encode(self.shape, entries, &mut part.words);
        });
    }

    /// The whole blocks since the last call.
    pub fn take(&mut self) -> Part {
        let mut part = std::mem::take(&mut self.part);
        self.taken += part.words.len();
        part.checksum.update(cast_slice(&part.words));
        part
    }

    pub fn finish(mut self) -> Part {
        self.add_waiting();
        self.part.words.extend(self.index.as_flattened());
        self.part.words.extend(Some(self.index.len() as u64).filter(|&blocks| blocks > 0));
        self.take()
    }
}

/// What makes the shards of a table.
pub(super) trait Shards {
    type Worker: Send;

    fn workers(&self) -> Result<Vec<Self::Worker>>;

    /// A whole shard, unless it is too large for one worker.
    fn small(&self, worker: &mut Self::Worker, shard: usize) -> Result<Option<Part>>;

    /// Any shard, a part at a time. No worker exists meanwhile.
    fn large(&self, shard: usize, write: &mut dyn FnMut(Part) -> Result<()>) -> Result<()>;
}

pub(super) struct Writer<'a> {
    output: &'a StagedFile,
    parameters: Parameters,
    words: usize,
    shard_ends: Vec<usize>,
    checksum: Hasher,
}

impl<'a> Writer<'a> {
    pub fn new(shape: Shape, output: &'a StagedFile) -> Result<Self> {
        let parameters = Parameters::new(shape);
        let writer =
            Self { output, parameters, words: 0, shard_ends: Vec::new(), checksum: Hasher::new() };
        let start = writer.layout().range(BLOCKS).start as u64;
        output.file().seek(SeekFrom::Start(start)).map_err(Error::io(output.path()))?;
        Ok(writer)
    }

    fn layout(&self) -> Layout {
        let sections = [
            (PARAMETERS, size_of::<Parameters>()),
            (SHARD_ENDS, SHARDS * size_of::<usize>()),
            (BLOCKS, self.words * size_of::<u64>()),
        ];
        Layout::new(Kind::KmerTable, &sections)
    }

    /// Works in waves, each of which ends once it has made `wave_bytes`, and is written during the
    /// next. Returns the number of k-mers.
    pub fn write(
        mut self,
        shards: &(impl Shards + Sync),
        wave_bytes: usize,
        observer: Observer,
    ) -> Result<u64> {
        let (mut workers, mut made, mut done) = (Vec::new(), Vec::new(), 0);
        while done < SHARDS {
            if workers.is_empty() {
                workers = shards.workers()?;
            }
            let (written, wave) = rayon::join(
                || made.drain(..).try_for_each(|part| self.end_shard(part)),
                || wave(shards, &mut workers, done, wave_bytes),
            );
            written?;
            for part in wave? {
                if part.is_none() {
                    workers.clear();
                    made.drain(..).try_for_each(|part| self.end_shard(part))?;
                    shards.large(done, &mut |part| self.add(part))?;
                }
                made.push(part.unwrap_or_default());
                done += 1;
            }
            observer.progress("counting", done, Some(SHARDS));
        }
        made.into_iter().try_for_each(|part| self.end_shard(part))?;
        self.finish()
    }

    fn add(&mut self, part: Part) -> Result<()> {
        self.parameters.kmers += part.kmers;
        self.parameters.total = self.parameters.total.wrapping_add(part.total);
        self.words += part.words.len();
        self.checksum.combine(&part.checksum);
        self.output.file().write_all(cast_slice(&part.words)).map_err(Error::io(self.output.path()))
    }

    fn end_shard(&mut self, part: Part) -> Result<()> {
        self.add(part)?;
        self.shard_ends.push(self.words);
        Ok(())
    }

    fn finish(self) -> Result<u64> {
        let mut layout = self.layout();
        let target = Target::file(self.output, layout.file_size())?;
        layout.note_written(BLOCKS, self.checksum);
        let parameters = bytemuck::bytes_of(&self.parameters);
        layout.write(
            &target,
            &[(PARAMETERS, parameters), (SHARD_ENDS, cast_slice(&self.shard_ends))],
        )?;
        layout.seal(&target).map(|()| self.parameters.kmers)
    }
}

/// The shards from `first` on. It ends early after one that is too large.
fn wave<S: Shards + Sync>(
    shards: &S,
    workers: &mut [S::Worker],
    first: usize,
    bytes: usize,
) -> Result<Vec<Option<Part>>> {
    let (next, made) = (AtomicUsize::new(first), AtomicUsize::new(0));
    let work = |worker: &mut S::Worker| {
        let mut parts = Vec::new();
        while made.load(Relaxed) < bytes
            && let shard @ ..SHARDS = next.fetch_add(1, Relaxed)
        {
            let part = shards.small(worker, shard)?;
            made.fetch_add(part.as_ref().map_or(bytes, |it| 8 * it.words.capacity()), Relaxed);
            parts.push((shard, part));
        }
        Ok(parts)
    };
    let parts = workers.par_iter_mut().with_max_len(1).map(work).collect::<Result<Vec<_>>>()?;
    let mut parts: Vec<_> = parts.into_iter().flatten().collect();
    parts.sort_unstable_by_key(|&(shard, _)| shard);
    Ok(parts.into_iter().map(|(_, part)| part).collect())
}
