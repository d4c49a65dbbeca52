//! Sorting a bucket: by key, then each group of equal keys by the bases that follow.
//!
//! A group is suffixes that agree in their first `depth` bases, where a suffix reads as A from its
//! break on. A round compares each with one of them, the pivot, and gives it a new key: the side of
//! the pivot that it is on, how far the two agree, and the bases from there. Copies of a repeat thus
//! advance to their next difference in one round, however far that is.

use super::Text;
use super::item::{Item, Shape, Slice};
use super::radix::sort_by_key;
use super::text::common_prefix;
use crate::cpu::{Cpu, dispatch, prefetch};
use crate::dna::{WORD_BASES, keep_first, window};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// The top of a round's key: the agreement if below the pivot, and its complement if above.
const AGREEMENT_BITS: u32 = 11;
/// The most bases that a round compares.
const REACH: usize = (1 << (AGREEMENT_BITS - 1)) - 1;
const PREFETCH_AHEAD: usize = 24;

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
enum Keys {
    /// They are the bases after the bucket's.
    First,
    /// They are from a round that began at this depth.
    Round(usize),
}

struct Group {
    items: Range<usize>,
    depth: usize,
}

/// Groups that wait for a round, and the word of the text that each member will need first.
#[derive(Default)]
struct Waiting {
    groups: Vec<Group>,
    words: Vec<usize>,
}

#[derive(Default)]
struct Scratch {
    spare: Vec<Item>,
    now: Waiting,
    next: Waiting,
}

pub(super) struct BucketSorter<'a, T> {
    text: &'a Text,
    shape: Shape,
    period: usize,
    /// More items than this are shared between threads.
    most_alone: usize,
    ties: T,
    cpu: Cpu,
    scratch: Vec<Mutex<Scratch>>,
}

impl<'a, T: Ties> BucketSorter<'a, T> {
    pub fn new(text: &'a Text, shape: Shape, plan: &super::Plan, period: usize, ties: T) -> Self {
        let scratch = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        Self { text, shape, period, most_alone: plan.most_alone, ties, cpu: plan.cpu, scratch }
    }

    /// Sorts buckets that follow one another from `first_row`.
    pub fn sort(&self, mut first_row: usize, buckets: Vec<&mut [Item]>) {
        let rows = buckets.into_iter().map(|items| {
            first_row += items.len();
            (first_row - items.len(), items)
        });
        let rows: Vec<_> = rows.collect();
        rows.into_par_iter().for_each(|(row, items)| {
            if items.len() > self.most_alone {
                items.par_sort_unstable();
                self.share_groups(row, items, Keys::First);
            } else {
                self.alone(row, items, Keys::First, false);
            }
        });
    }

    /// Divides items that are sorted by key between threads.
    fn share_groups(&self, row: usize, items: &mut [Item], keys: Keys) {
        if items.len() <= self.most_alone {
            return self.alone(row, items, keys, true);
        }
        let (middle, shape) = (items[items.len() / 2], self.shape);
        let start = items.partition_point(|&item| shape.key(item) < shape.key(middle));
        let end = items.partition_point(|&item| shape.key(item) <= shape.key(middle));
        let Some(cut) = [start, end].into_iter().find(|&cut| 0 < cut && cut < items.len()) else {
            return self.large_group(row, items, self.depth(keys, middle));
        };
        let (below, above) = items.split_at_mut(cut);
        rayon::join(
            || self.share_groups(row, below, keys),
            || self.share_groups(row + cut, above, keys),
        );
    }

    fn large_group(&self, row: usize, items: &mut [Item], depth: usize) {
        if !self.ties.matter(Slice { first_row: row, items, shape: self.shape }) {
            return;
        }
        let ended = self.put_ended_first(items, depth);
        let (row, items) = (row + ended, &mut items[ended..]);
        if items.len() < 2 {
            return;
        }
        if depth >= self.period {
            return self.ties.settle(row, items, true);
        }
        let pivot = self.pivot(items, depth);
        items.par_chunks_mut(self.most_alone.div_ceil(16)).for_each(|items| {
            dispatch!(self.cpu, |_| for i in 0..items.len() {
                let ahead = items[(i + PREFETCH_AHEAD).min(items.len() - 1)];
                self.prefetch((self.shape.position(ahead) + depth) / WORD_BASES);
                items[i] = self.with_round_key(items[i], depth, &pivot);
            });
        });
        items.par_sort_unstable();
        self.share_groups(row, items, Keys::Round(depth));
    }

    /// Finishes `items` on this thread, a round of all groups at a time, so that their reads of the
    /// text can be prefetched.
    fn alone(&self, row: usize, items: &mut [Item], keys: Keys, is_sorted: bool) {
        // Nothing below waits for another thread, so no other task can start here and need this.
        let scratch = &self.scratch[rayon::current_thread_index().unwrap_or(0)];
        let Scratch { spare, now, next } =
            &mut *scratch.lock().unwrap_or_else(PoisonError::into_inner);
        if !is_sorted {
            dispatch!(self.cpu, |_| sort_by_key(items, spare));
        }
        dispatch!(self.cpu, |_| {
            self.find_groups(row, items, 0..items.len(), keys, next);
            while !next.groups.is_empty() {
                std::mem::swap(now, next);
                let mut words = now.words.drain(..);
                words.by_ref().take(PREFETCH_AHEAD).for_each(|word| self.prefetch(word));
                for Group { items: range, depth } in now.groups.drain(..) {
                    let ended = self.put_ended_first(&mut items[range.clone()], depth);
                    let rest = range.start + ended..range.end;
                    let group = &mut items[rest.clone()];
                    if group.len() < 2 || depth >= self.period {
                        words.by_ref().take(range.len()).for_each(|word| self.prefetch(word));
                        if group.len() >= 2 {
                            self.ties.settle(row + rest.start, group, false);
                        }
                        continue;
                    }
                    words.by_ref().take(ended).for_each(|word| self.prefetch(word));
                    let pivot = self.pivot(group, depth);
                    for item in &mut *group {
                        self.prefetch(words.next().unwrap_or(0));
                        *item = self.with_round_key(*item, depth, &pivot);
                    }
                    sort_by_key(group, spare);
                    self.find_groups(row, items, rest, Keys::Round(depth), next);
                }
            }
        });
    }

    #[inline(always)]
    fn prefetch(&self, word: usize) {
        prefetch(self.text.words(), word);
        prefetch(self.text.words(), word + 5);
    }

    #[inline(always)]
    fn find_groups(
        &self,
        row: usize,
        items: &[Item],
        range: Range<usize>,
        keys: Keys,
        to: &mut Waiting,
    ) {
        let (items, shape) = (&items[..range.end], self.shape);
        let is_tie = |pair: &[Item]| shape.key(pair[0] ^ pair[1]) == 0;
        let mut end = range.start;
        while let Some(skipped) = items[end..].windows(2).position(is_tie) {
            let start = end + skipped;
            end = start + 2 + items[start + 1..].windows(2).take_while(|pair| is_tie(pair)).count();
            let group = Slice { first_row: row + start, items: &items[start..end], shape };
            if self.ties.matter(group) {
                let depth = self.depth(keys, items[start]);
                to.groups.push(Group { items: start..end, depth });
                to.words.extend(group.positions().map(|position| (position + depth) / WORD_BASES));
            }
        }
    }

    /// The depth of the group that has the key of `item`.
    #[inline(always)]
    fn depth(&self, keys: Keys, item: Item) -> usize {
        let Keys::Round(depth) = keys else { return self.shape.depth() };
        let code = (item >> (Item::BITS - AGREEMENT_BITS)) as usize;
        depth + code.min(2 * REACH + 1 - code) + (self.shape.key_bits - AGREEMENT_BITS) as usize / 2
    }

    /// Moves the suffixes whose break lies within `depth` to the front, in order, and counts them.
    /// The others keep their order.
    #[inline(always)]
    fn put_ended_first(&self, items: &mut [Item], depth: usize) -> usize {
        let room = |item: Item| self.text.room(self.shape.position(item));
        if items.iter().all(|&item| room(item) > depth) {
            return 0;
        }
        let mut ended = items.len();
        for i in (0..items.len()).rev() {
            if room(items[i]) > depth {
                ended -= 1;
                items.swap(i, ended);
            }
        }
        items[..ended].sort_unstable_by_key(|&item| (room(item), self.shape.position(item)));
        ended
    }

    /// The bases of the middle suffix from `depth` to its break.
    #[inline(always)]
    fn pivot(&self, items: &[Item], depth: usize) -> Range<usize> {
        self.rest_of(items[items.len() / 2], depth)
    }

    #[inline(always)]
    fn rest_of(&self, item: Item, depth: usize) -> Range<usize> {
        let position = self.shape.position(item);
        position + depth..position + self.text.room(position)
    }

    #[inline(always)]
    fn with_round_key(&self, item: Item, depth: usize, pivot: &Range<usize>) -> Item {
        let (words, ours) = (self.text.words(), self.rest_of(item, depth));
        let limit = REACH.min(ours.len()).min(pivot.len());
        let agreed = match ours.start == pivot.start {
            true => limit,
            false => common_prefix(words, ours.start, pivot.start, limit),
        };
        let following = keep_first(window(words, ours.start + agreed), ours.len() - agreed);
        let is_above = (agreed < REACH)
            & (agreed < ours.len())
            & ((agreed == pivot.len()) | (following > window(words, pivot.start + agreed)));
        let code = if is_above { 2 * REACH + 1 - agreed } else { agreed } as u64;
        self.shape
            .with_key(item, code << (Item::BITS - AGREEMENT_BITS) | following >> AGREEMENT_BITS)
    }
}
