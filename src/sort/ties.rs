//! Sorting buckets: by key, then each group of equal keys by the bases that follow.
//!
//! A group is suffixes that agree in their first `depth` bases, where a suffix reads as A from its
//! break on. Each round gives a group's suffixes new keys, by a [`Pivot`], and sorts them again.

use super::item::{Item, Shape, Slice};
use super::pivot::{self, Pivot};
use super::radix::sort_by_key;
use super::rounds::{PREFETCH_AHEAD, Rounds, Scratch, prefetch_from};
use super::{Plan, Text};
use crate::Result;
use crate::cpu::{Cpu, dispatch_wide};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// What becomes of groups.
pub(super) trait Ties: Sync {
    /// Whether the order inside a group is needed.
    fn matter(&self, group: Slice) -> bool;

    /// Deals with a group that agrees for a whole period, and has no break in it. It may be given
    /// to other threads if it `is_large`.
    fn settle(&self, first_row: usize, items: &mut [Item], is_large: bool);
}

/// What is known about equal keys.
#[derive(Clone, Copy)]
pub(super) enum Keys {
    /// They are the bases after the bucket's.
    First,
    /// They are from a round that began at this depth.
    Round(usize),
}

impl Keys {
    /// The depth of the group that has the key of `item`.
    #[inline(always)]
    pub fn depth(self, shape: Shape, item: Item) -> usize {
        match self {
            Self::First => shape.depth(),
            Self::Round(depth) => depth + pivot::advance(shape, item),
        }
    }
}

pub(super) struct BucketSorter<'a, T> {
    pub text: &'a Text,
    pub shape: Shape,
    pub period: usize,
    pub ties: T,
    /// A group of more than this is shared between threads.
    largest_group: usize,
    /// The same for sorting by key.
    most_alone: usize,
    cpu: Cpu,
    scratch: Vec<Mutex<Scratch>>,
}

impl<'a, T: Ties> BucketSorter<'a, T> {
    pub fn new(text: &'a Text, shape: Shape, plan: &Plan, period: usize, ties: T) -> Result<Self> {
        let &Plan { cpu, most_alone, largest_group, .. } = plan;
        let threads = 0..rayon::current_num_threads();
        let scratch =
            threads.map(|_| Scratch::new(most_alone).map(Mutex::new)).collect::<Result<_>>()?;
        Ok(Self { text, shape, period, ties, largest_group, most_alone, cpu, scratch })
    }

    /// Sorts buckets that follow one another from `first_row`.
    pub fn sort(&self, mut first_row: usize, buckets: Vec<&mut [Item]>) {
        let rows = buckets.into_iter().map(|items| {
            first_row += items.len();
            (first_row - items.len(), items)
        });
        let rows: Vec<_> = rows.collect();
        rows.into_par_iter()
            .with_max_len(1)
            .for_each(|(row, items)| self.sort_keyed(row, items, Keys::First));
    }

    fn sort_keyed(&self, row: usize, items: &mut [Item], keys: Keys) {
        if items.len() > self.most_alone {
            items.par_sort_unstable();
        } else {
            self.with_scratch(|scratch| {
                dispatch_wide!(self.cpu, |_| sort_by_key(items, &mut scratch.spare))
            });
        }
        self.sort_groups(row, items, keys);
    }

    /// `work` must not wait for another thread: a task that started here meanwhile would deadlock.
    fn with_scratch<R>(&self, work: impl FnOnce(&mut Scratch) -> R) -> R {
        let scratch = &self.scratch[rayon::current_thread_index().unwrap_or(0)];
        work(&mut scratch.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Finishes items that are sorted by key.
    fn sort_groups(&self, row: usize, items: &mut [Item], keys: Keys) {
        if items.len() <= self.largest_group {
            return self.with_scratch(|scratch| {
                dispatch_wide!(self.cpu, |cpu| Rounds { sorter: self, cpu, row, items, scratch }
                    .finish(keys));
            });
        }
        let (middle, shape) = (items[items.len() / 2], self.shape);
        let start = items.partition_point(|&item| shape.key(item) < shape.key(middle));
        let end = items.partition_point(|&item| shape.key(item) <= shape.key(middle));
        let Some(cut) = [start, end].into_iter().find(|&cut| 0 < cut && cut < items.len()) else {
            return self.sort_large_group(row, items, keys.depth(shape, middle));
        };
        let (below, above) = items.split_at_mut(cut);
        rayon::join(
            || self.sort_groups(row, below, keys),
            || self.sort_groups(row + cut, above, keys),
        );
    }

    fn sort_large_group(&self, row: usize, items: &mut [Item], depth: usize) {
        if !self.ties.matter(Slice { first_row: row, items, shape: self.shape }) {
            return;
        }
        let (row, items) = self.without_ended(row, items, depth);
        if items.len() < 2 {
            return;
        }
        if depth >= self.period {
            return self.ties.settle(row, items, true);
        }
        let pivot = Pivot::new(self.text, self.shape, items, depth);
        items.par_chunks_mut(self.largest_group.div_ceil(4)).for_each(|items| {
            dispatch_wide!(self.cpu, |_| for i in 0..items.len() {
                let ahead = items[(i + PREFETCH_AHEAD).min(items.len() - 1)];
                prefetch_from(self.text, self.shape.position(ahead), depth);
                items[i] = pivot.with_key(items[i]);
            });
        });
        self.sort_keyed(row, items, Keys::Round(depth));
    }

    /// Puts in order the suffixes whose break lies within `depth`, and returns the rest of the group.
    /// They go through a round like any other, so this is done only where the pivot is one of them,
    /// and before ranks are used.
    #[inline(always)]
    pub fn without_ended<'b>(
        &self,
        row: usize,
        items: &'b mut [Item],
        depth: usize,
    ) -> (usize, &'b mut [Item]) {
        let has_ended = self.text.room(self.shape.position(pivot::choose(items))) <= depth;
        let ended =
            if has_ended || depth >= self.period { self.sort_ended(items, depth) } else { 0 };
        (row + ended, &mut items[ended..])
    }

    /// Moves those suffixes to the front, in order, and counts them. The others keep their order.
    fn sort_ended(&self, items: &mut [Item], depth: usize) -> usize {
        let (mut ended, text, shape) = (items.len(), self.text, self.shape);
        for i in (0..items.len()).rev() {
            let room = text.room(shape.position(items[i]));
            if room > depth {
                ended -= 1;
                items.swap(i, ended);
            } else {
                items[i] = shape.with_key(items[i], (room as u64) << (u64::BITS - shape.key_bits));
            }
        }
        items[..ended].sort_unstable();
        ended
    }
}
