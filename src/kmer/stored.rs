//! A table in a file: its queries and its checks.

use super::block::Block;
use super::merge::Cursor;
use super::shard::Minimizers;
use super::write::Encoder;
use super::{LONGEST, SHARDS, Shape, WIDEST, key, with_width};
use crate::cpu::{Cpu, dispatch};
use crate::dna::{Bases, WORD_BASES};
use crate::event::Observer;
use crate::store::{Array, Container, Kind, Section};
use crate::{Fault, Result};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(super) const PARAMETERS: Section = "kmers";
pub(super) const SHARD_ENDS: Section = "shard-ends";
pub(super) const BLOCKS: Section = "shards";
/// Lower counts are tallied in an array.
const COMMON_COUNTS: usize = 1 << 12;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Parameters {
    k: usize,
    is_canonical: usize,
    pub kmers: u64,
    /// The sum of the counts.
    pub total: u64,
}

impl Parameters {
    pub(super) fn new(Shape { k, is_canonical }: Shape) -> Self {
        Self { k, is_canonical: is_canonical.into(), kmers: 0, total: 0 }
    }
}

pub(crate) struct StoredKmers {
    pub file: Container,
    pub parameters: Parameters,
    pub shape: Shape,
    pub cpu: Cpu,
    shard_ends: Array<usize>,
    words: Array<u64>,
}

#[derive(Clone, Copy)]
pub(super) struct Shard<'a> {
    shape: Shape,
    pub words: &'a [u64],
    /// The first head of each block, and its first word.
    pub index: &'a [[u64; 2]],
}

impl<'a> Shard<'a> {
    #[inline(always)]
    pub fn block(&self, number: usize) -> Result<Block<'a>, Fault> {
        Block::new(self.shape, self.index[number][0], self.words_from(number))
    }

    #[inline(always)]
    pub fn words_from(&self, block: usize) -> &'a [u64] {
        self.words.get(self.index[block][1] as usize..).unwrap_or_default()
    }

    #[inline(always)]
    fn count<const R: usize>(&self, wanted: &[u64; R]) -> Result<u64, Fault> {
        let head = self.shape.head(wanted);
        let mut end = self.index.partition_point(|&[first, _]| first <= head);
        // Only the rest of a long k-mer tells which of the blocks that start with its head has it.
        let mut start =
            if R > 2 { self.index[..end].partition_point(|at| at[0] < head) } else { end };
        while start < end {
            let middle = start.midpoint(end);
            match key(&self.block(middle)?.entry::<R>(0, 0)) <= key(wanted) {
                true => start = middle + 1,
                false => end = middle,
            }
        }
        match end.checked_sub(1) {
            Some(block) => Ok(self.block(block)?.count(wanted)),
            None => Ok(0),
        }
    }
}

impl StoredKmers {
    pub fn open(file: Container, cpu: Cpu) -> Result<Self> {
        let open = || {
            if !file.holds(Kind::KmerTable) {
                return Err(Fault::WrongKind);
            }
            let parameters: Parameters = file.value(PARAMETERS)?;
            let is_sound = (1..=LONGEST).contains(&parameters.k) && parameters.is_canonical < 2;
            Fault::unless(is_sound, "its parameters are out of range")?;
            Ok((parameters, file.array(SHARD_ENDS, Some(SHARDS))?, file.array(BLOCKS, None)?))
        };
        let (parameters, shard_ends, words) = open().map_err(|fault| fault.of(file.path()))?;
        let shape = Shape { k: parameters.k, is_canonical: parameters.is_canonical == 1 };
        Ok(Self { file, parameters, shape, cpu, shard_ends, words })
    }

    pub fn named<T>(&self, result: Result<T, Fault>) -> Result<T> {
        result.map_err(|fault| fault.of(self.file.path()))
    }

    #[inline(always)]
    pub(super) fn shard(&self, number: usize) -> Result<Shard<'_>, Fault> {
        let shard = || {
            let ends = self.shard_ends.of(&self.file);
            let start = number.checked_sub(1).map_or(0, |before| ends[before]);
            let words = self.words.of(&self.file).get(start..ends[number])?;
            let (&blocks, rest) = words.split_last().unwrap_or((&0, &[]));
            let index = &rest[rest.len().checked_sub((blocks as usize).checked_mul(2)?)?..];
            Some(Shard { shape: self.shape, words, index: index.as_chunks().0 })
        };
        shard().ok_or_else(|| Fault::Damaged("a shard is misplaced".into()))
    }

    /// Appends the count of each k-mer that starts in `starts` of `bases`, which have [`WIDEST`] spare words.
    pub fn count_each(
        &self,
        bases: &[u64],
        starts: Range<usize>,
        counts: &mut Vec<u64>,
    ) -> Result<()> {
        let minimizers = Minimizers::new(self.shape);
        self.named(with_width!(self.shape, R => dispatch!(self.cpu, |_| {
            for start in starts {
                let shard = self.shard(minimizers.shard(bases, start))?;
                counts.push(shard.count(&self.entry_at::<R>(bases, start))?);
            }
            Ok(())
        })))
    }

    #[inline(always)]
    fn entry_at<const R: usize>(&self, bases: &[u64], start: usize) -> [u64; R] {
        let (k, masks) = (self.shape.k, self.shape.masks::<R>());
        let (forward, mut entries) = (Bases::new(bases, start..start + k), [[0; R]; 2]);
        for word in 0..k.div_ceil(WORD_BASES).min(R - 1) {
            entries[0][word] = forward.window(word * WORD_BASES) & masks[word];
            entries[1][word] = forward.reverse_complement().window(word * WORD_BASES) & masks[word];
        }
        if self.shape.is_canonical { entries[0].min(entries[1]) } else { entries[0] }
    }

    pub fn histogram(&self) -> Result<BTreeMap<u64, u64>> {
        let add = |mut all: BTreeMap<u64, u64>, more: BTreeMap<u64, u64>| {
            more.into_iter().for_each(|(count, kmers)| *all.entry(count).or_default() += kmers);
            Ok(all)
        };
        let of_shard = |shard| with_width!(self.shape, R => self.histogram_of::<R>(shard));
        (0..SHARDS).into_par_iter().map(of_shard).try_reduce(BTreeMap::new, add)
    }

    fn histogram_of<const R: usize>(&self, shard: usize) -> Result<BTreeMap<u64, u64>> {
        let (mut cursor, mut common) = (Cursor::<R>::new(self, shard)?, [0; COMMON_COUNTS]);
        let mut all = BTreeMap::new();
        while let entries @ [_, ..] = cursor.next_block()? {
            for count in entries.iter().map(|entry| entry[R - 1]) {
                *common.get_mut(count as usize).unwrap_or_else(|| all.entry(count).or_default()) +=
                    1;
            }
        }
        all.extend((0..).zip(common).filter(|&(_, kmers)| kmers > 0));
        Ok(all)
    }

    pub fn most_frequent<const R: usize>(&self, number: usize) -> Result<Vec<[u64; R]>> {
        let best = |mut entries: Vec<[u64; R]>| {
            entries.sort_by_key(|entry| (Reverse(entry[R - 1]), *entry));
            entries.truncate(number);
            entries
        };
        let of_shard = |shard| {
            let (mut cursor, mut kept) = (Cursor::<R>::new(self, shard)?, Vec::<[u64; R]>::new());
            while let entries @ [_, ..] = cursor.next_block()? {
                // A later k-mer loses a tie.
                let to_beat = kept.get(number.wrapping_sub(1)).map_or(0, |last| last[R - 1]);
                kept.extend(entries.iter().filter(|entry| entry[R - 1] > to_beat));
                kept = best(kept);
            }
            Ok(kept)
        };
        (0..SHARDS)
            .into_par_iter()
            .map(of_shard)
            .try_reduce(Vec::new, |a, b| Ok(best([a, b].concat())))
    }

    pub fn verify(&self, observer: Observer) -> Result<()> {
        self.named(self.file.verify_checksums())?;
        let done = AtomicUsize::new(0);
        let verify = |shard| {
            observer.progress("verifying", done.fetch_add(1, Relaxed), Some(SHARDS));
            with_width!(self.shape, R => self.verify_shard::<R>(shard))
        };
        let add = |a: [u64; 2], b: [u64; 2]| Ok([a[0] + b[0], a[1].wrapping_add(b[1])]);
        let totals = (0..SHARDS).into_par_iter().map(verify).try_reduce(|| [0; 2], add)?;
        let do_agree = totals == [self.parameters.kmers, self.parameters.total]
            && self.shard_ends.of(&self.file)[SHARDS - 1] == self.words.of(&self.file).len();
        self.named(Fault::unless(do_agree, "its totals are not those of its k-mers"))
    }

    /// Checks that the shard's k-mers belong in it, and give its words again. Returns their totals.
    fn verify_shard<const R: usize>(&self, number: usize) -> Result<[u64; 2]> {
        let (mut cursor, mut encoder) =
            (Cursor::<R>::new(self, number)?, Encoder::new(self.shape, self.cpu));
        let (mut words, mut totals) = (self.named(self.shard(number))?.words, [0, 0u64]);
        let mut compare = |part: super::write::Part| {
            totals = [totals[0] + part.kmers, totals[1].wrapping_add(part.total)];
            words.split_off(..part.words.len()).is_some_and(|stored| stored == part.words)
        };
        let (minimizers, mut bases, mut is_sound) =
            (Minimizers::new(self.shape), [0; WIDEST + 1], true);
        while let entries @ [_, ..] = cursor.next_block()? {
            dispatch!(self.cpu, |_| for entry in entries {
                bases[..R - 1].copy_from_slice(key(entry));
                is_sound &= minimizers.shard(&bases, 0) == number
                    && key(&self.entry_at::<R>(&bases, 0)) == key(entry);
            });
            encoder.extend(entries);
            is_sound &= compare(encoder.take());
        }
        is_sound &= compare(encoder.finish());
        self.named(Fault::unless(is_sound && words.is_empty(), "a k-mer is out of place"))?;
        Ok(totals)
    }
}
