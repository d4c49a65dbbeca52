//! Small groups on one thread, a round of many at a time, so that their text can be prefetched.

use super::Text;
use super::item::{Item, Slice};
use super::neighbours::ties_with_next;
use super::pivot::Pivot;
use super::radix::sort_by_key;
use super::ties::{BucketSorter, Keys, Ties};
use crate::Result;
use crate::cpu::{Cpu, prefetch};
use crate::dna::WORD_BASES;
use crate::store::Pages;
use std::ops::Range;

pub(super) const PREFETCH_AHEAD: usize = 24;
/// About this many suffixes go through their rounds together, so that their text stays in the cache
/// and their pages in the TLB.
const BATCH: usize = 512;

/// Starts to load what a round reads first.
#[inline(always)]
pub(super) fn prefetch_from(text: &Text, position: usize, depth: usize) {
    prefetch(text.words(), (position + depth) / WORD_BASES);
    prefetch(text.words(), (position + depth) / WORD_BASES + 3);
    text.prefetch_room(position);
}

struct Group {
    items: Range<usize>,
    depth: usize,
}

/// Groups that wait for a round, and each member's position and depth.
#[derive(Default)]
struct Waiting {
    groups: Vec<Group>,
    starts: Vec<(usize, usize)>,
}

pub(super) struct Scratch {
    pub spare: Pages<Item>,
    waiting: Waiting,
    emptied: Waiting,
}

impl Scratch {
    pub fn new(items: usize) -> Result<Self> {
        Ok(Self {
            spare: Pages::zeroed(items)?,
            waiting: Waiting::default(),
            emptied: Waiting::default(),
        })
    }
}

pub(super) struct Rounds<'a, T> {
    pub sorter: &'a BucketSorter<'a, T>,
    pub cpu: Cpu,
    pub row: usize,
    /// They are sorted by key.
    pub items: &'a mut [Item],
    pub scratch: &'a mut Scratch,
}

impl<T: Ties> Rounds<'_, T> {
    #[inline(always)]
    pub fn finish(mut self, keys: Keys) {
        let mut done = 0;
        while done < self.items.len() {
            done = self.find_groups(done..self.items.len(), keys, BATCH);
            while !self.scratch.waiting.groups.is_empty() {
                let emptied = std::mem::take(&mut self.scratch.emptied);
                let mut now = std::mem::replace(&mut self.scratch.waiting, emptied);
                self.round(&mut now);
                self.scratch.emptied = now;
            }
        }
    }

    #[inline(always)]
    fn round(&mut self, now: &mut Waiting) {
        let sorter = self.sorter;
        now.starts.resize(now.starts.len() + PREFETCH_AHEAD, (0, 0));
        let (first_starts, mut starts) = now.starts.split_at(PREFETCH_AHEAD);
        first_starts.iter().for_each(|&(at, depth)| prefetch_from(sorter.text, at, depth));
        for Group { items, depth } in now.groups.drain(..) {
            let ahead;
            (ahead, starts) = starts.split_at(items.len());
            let (row, group) =
                sorter.without_ended(self.row + items.start, &mut self.items[items.clone()], depth);
            if group.len() < 2 {
                continue;
            }
            if depth >= sorter.period {
                sorter.ties.settle(row, group, false);
                continue;
            }
            let pivot = Pivot::new(sorter.text, sorter.shape, group, depth);
            for (item, &(at, depth)) in group.iter_mut().zip(ahead) {
                prefetch_from(sorter.text, at, depth);
                *item = pivot.with_key(*item);
            }
            sort_by_key(group, &mut self.scratch.spare);
            self.find_groups(row - self.row..items.end, Keys::Round(depth), usize::MAX);
        }
        now.starts.clear();
    }

    /// Adds the groups in `range` that matter, until `enough` suffixes wait. Returns where it stopped.
    #[inline(always)]
    fn find_groups(&mut self, range: Range<usize>, keys: Keys, enough: usize) -> usize {
        let (items, shape, waiting) =
            (&self.items[..range.end], self.sorter.shape, &mut self.scratch.waiting);
        let mut done = range.start;
        while done + 1 < items.len() && waiting.starts.len() < enough {
            let (first, mut ties) = (done, ties_with_next(self.cpu, shape, &items[done..]));
            done = items.len().min(first + 64);
            while ties != 0 {
                let offset = ties.trailing_zeros() as usize;
                let start = first + offset;
                let mut end = start + (ties >> offset).trailing_ones() as usize + 1;
                if end > first + 64 {
                    end += items[end..]
                        .iter()
                        .take_while(|&item| shape.key(item ^ items[start]) == 0)
                        .count();
                    done = end;
                }
                // The carry clears this run of ones.
                ties &= ties.wrapping_add(1 << offset);
                let group = Slice { first_row: self.row + start, items: &items[start..end], shape };
                if self.sorter.ties.matter(group) {
                    let depth = keys.depth(shape, items[start]);
                    waiting.groups.push(Group { items: start..end, depth });
                    waiting.starts.extend(group.positions().map(|position| (position, depth)));
                }
            }
        }
        if done + 1 < items.len() { done } else { items.len() }
    }
}
