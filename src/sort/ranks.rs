//! The order of a difference cover's samples, which ends any tie within one period.

use super::block::blocks;
use super::buckets::{Buckets, take};
use super::cover::Cover;
use super::item::{Item, SYMBOL_MASK, Shape, Slice};
use super::prefix::common_prefix;
use super::scan::Sampled;
use super::ties::{BucketSorter, Ties};
use super::{Plan, Text};
use crate::cpu::prefetch;
use crate::dna::base_at;
use crate::event::Observer;
use crate::store::Pages;
use crate::{Error, Result};
use rayon::prelude::*;
use std::cmp::Ordering;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

/// Marks a rank that is shared by samples whose first period is equal.
const TIED: u32 = 1 << 31;
pub(super) const MOST_SAMPLES: usize = TIED as usize - 1;
/// The most that a sample costs while ties are resolved, beside its rank: its slot, its name, its
/// entry in the reduced suffix array, and libsais's counters.
pub(super) const BYTES_A_TIED_SAMPLE: usize = 21;
const TASK: usize = 1 << 16;
const PHASE: &str = "ranking samples";

pub(super) struct Ranks<'a> {
    text: &'a Text,
    cover: Cover,
    ranks: Pages<u32>,
}

impl<'a> Ranks<'a> {
    /// Returns `None` if this text needs more than the plan's memory at this period.
    pub fn new(
        text: &'a Text,
        period: usize,
        plan: &Plan,
        observer: Observer,
    ) -> Result<Option<Self>> {
        let cover = Cover::new(period);
        let mut ranks = Pages::<u32>::zeroed(Cover::slots(period, text.len()))?;
        let memory = plan.memory.saturating_sub(size_of_val(&*ranks));
        let fits = name_samples(text, &cover, ranks.atomics(), plan, memory, observer)?
            && resolve_ties(&cover, ranks.atomics(), memory)?;
        Ok(fits.then_some(Self { text, cover, ranks }))
    }

    pub fn period(&self) -> usize {
        self.cover.period()
    }

    pub fn memory(&self) -> usize {
        size_of_val(&*self.ranks)
    }

    /// The order of any two suffixes.
    #[inline(always)]
    pub fn compare(&self, first: usize, second: usize) -> Ordering {
        let (words, rooms) = (self.text.words(), [self.text.room(first), self.text.room(second)]);
        let (shift, room) = (self.cover.shift(first, second), rooms[0].min(rooms[1]));
        let agreed = common_prefix(words, first, second, shift.min(room));
        if agreed == room {
            (rooms[0], first).cmp(&(rooms[1], second))
        } else if agreed < shift {
            base_at(words, first + agreed).cmp(&base_at(words, second + agreed))
        } else {
            self.compare_tied(first, second)
        }
    }

    /// The order of two suffixes that agree for a period.
    #[inline(always)]
    pub fn compare_tied(&self, first: usize, second: usize) -> Ordering {
        let (ranks, shift) = (&*self.ranks, self.cover.shift(first, second));
        ranks[self.cover.slot(first + shift)].cmp(&ranks[self.cover.slot(second + shift)])
    }

    /// Starts to load the ranks that [`compare_tied`](Self::compare_tied) may need for a suffix.
    #[inline(always)]
    pub fn prefetch(&self, position: usize) {
        let first = self.cover.slot(position);
        (first..first + self.cover.marks() + 15)
            .step_by(16)
            .for_each(|slot| prefetch(&self.ranks, slot));
    }
}

/// Gives the samples that tie for a period the first of their rows.
struct ShareRank<'a> {
    shape: Shape,
    cover: &'a Cover,
    ranks: &'a [AtomicU32],
}

impl Ties for ShareRank<'_> {
    fn matter(&self, _: Slice) -> bool {
        true
    }

    fn settle(&self, first_row: usize, items: &mut [Item], _: bool) {
        for item in items {
            let slot = self.cover.slot(self.shape.position(*item));
            self.ranks[slot].store(first_row as u32 | TIED, Relaxed);
            // No symbol has this value: it says that the rank is set.
            *item |= SYMBOL_MASK;
        }
    }
}

/// Ranks the samples by their first period.
fn name_samples(
    text: &Text,
    cover: &Cover,
    ranks: &[AtomicU32],
    plan: &Plan,
    memory: usize,
    observer: Observer,
) -> Result<bool> {
    observer.progress(PHASE, 0, Some(ranks.len()));
    let shape = Shape::new(text.len(), plan.bucket_bits(ranks.len()));
    let samples = Sampled { text, shape, cover };
    let buckets = Buckets::count(&samples, plan.chunks, plan.cpu)?;
    let passes = buckets.passes(plan.pass_items(memory));
    let longest = passes.iter().map(|&(_, size)| size).max().unwrap_or(0);
    if longest * size_of::<Item>() > memory {
        return Ok(false);
    }
    let sorter =
        BucketSorter::new(text, shape, plan, cover.period(), ShareRank { shape, cover, ranks })?;
    let (mut buffer, mut first_row) = (Pages::zeroed(longest)?, 0);
    for (range, size) in passes {
        let items = &mut buffer[..size];
        sorter.sort(first_row, buckets.gather(range, items));
        items.par_chunks(TASK).enumerate().for_each(|(task, items)| {
            let slot = |item: Item| cover.slot(shape.position(item));
            for (i, &item) in items.iter().enumerate() {
                prefetch(ranks, slot(items[(i + 32).min(items.len() - 1)]));
                if item & SYMBOL_MASK != SYMBOL_MASK {
                    ranks[slot(item)].store((first_row + task * TASK + i) as u32, Relaxed);
                }
            }
        });
        first_row += size;
        observer.progress(PHASE, first_row, Some(ranks.len()));
    }
    Ok(true)
}

/// Orders the tied samples, by sorting the suffixes of a string of ranks in which each sample is
/// followed by the one a period later. A comparison there ends at the first rank that is not tied,
/// so the string needs only each run of tied samples and the one after it.
fn resolve_ties(cover: &Cover, ranks: &[AtomicU32], memory: usize) -> Result<bool> {
    let (marks, periods) = (cover.marks(), ranks.len() / cover.marks());
    let is_tied = |slot: usize| ranks[slot].load(Relaxed) & TIED != 0;
    let is_kept = |&slot: &usize| is_tied(slot) || slot.checked_sub(marks).is_some_and(is_tied);
    let tasks: Vec<_> = blocks(0..ranks.len(), TASK).collect();
    let counts: Vec<_> =
        tasks.par_iter().map(|slots| slots.clone().filter(is_kept).count()).collect();
    let len: usize = counts.iter().sum();
    if len == 0 || len * (BYTES_A_TIED_SAMPLE - 1) + ranks.len() / 4 > memory {
        return Ok(len == 0);
    }

    let mut kept = Pages::<u32>::zeroed(len)?;
    let mut rest = &mut kept[..];
    let parts: Vec<_> = counts.iter().map(|&count| take(&mut rest, count)).collect();
    tasks.into_par_iter().zip(parts).for_each(|(slots, part)| {
        for (slot, place) in slots.filter(is_kept).zip(part) {
            *place = (slot % marks * periods + slot / marks) as u32;
        }
    });
    kept.par_sort_unstable();
    let rank_of = |place: u32| &ranks[place as usize % periods * marks + place as usize / periods];

    let mut names = Pages::<i32>::zeroed(len)?;
    let rank = |&place: &u32| (rank_of(place).load(Relaxed) & !TIED) as i32;
    names.par_iter_mut().zip(&kept[..]).for_each(|(name, place)| *name = rank(place));
    let alphabet = close_gaps(&mut names, ranks.len())?;
    let mut order = Pages::<i32>::zeroed(len)?;
    if libsais_rs::libsais_int(&mut names, &mut order, alphabet, 0) != 0 {
        return Err(Error::Resources("cannot get the memory to rank the samples".into()));
    }

    let name = |&index: &i32| names[index as usize];
    order.par_chunks(TASK).enumerate().for_each(|(task, indexes)| {
        let mut current = name(&indexes[0]);
        let mut equals_before = task * TASK - order.partition_point(|index| name(index) < current);
        for index in indexes {
            if name(index) != current {
                (current, equals_before) = (name(index), 0);
            }
            let place = &kept[*index as usize];
            rank_of(*place).store(rank(place) as u32 + equals_before as u32, Relaxed);
            equals_before += 1;
        }
    });
    Ok(true)
}

/// Renumbers `names`, which are below `limit`, from 0 in the same order; returns how many differ.
fn close_gaps(names: &mut [i32], limit: usize) -> Result<i32> {
    let mut used = Pages::<u64>::zeroed(limit.div_ceil(64))?;
    let bits: &[AtomicU64] = used.atomics();
    names.par_iter().for_each(|&name| {
        let (word, bit) = (&bits[name as usize / 64], 1 << (name % 64));
        if word.load(Relaxed) & bit == 0 {
            word.fetch_or(bit, Relaxed);
        }
    });
    let (mut before, mut total) = (Pages::<i32>::zeroed(used.len())?, 0);
    for (before, word) in before.iter_mut().zip(used.iter()) {
        *before = total;
        total += word.count_ones() as i32;
    }
    names.par_iter_mut().for_each(|name| {
        let word = *name as usize / 64;
        *name = before[word] + (used[word] & !(u64::MAX << (*name % 64))).count_ones() as i32;
    });
    Ok(total)
}
