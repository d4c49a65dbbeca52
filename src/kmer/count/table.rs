//! The table of one shard. Any number of threads [insert](super::claim) at once; it grows between
//! their rounds, by as much as the next could need.

use super::claim::Inserter;
use super::sort::sort;
use crate::Result;
use crate::cpu::{Cpu, dispatch};
use crate::kmer::key;
use crate::store::Pages;
use rayon::prelude::*;
use std::ops::RangeInclusive;
use std::sync::atomic::AtomicUsize;

/// The entries that an inserter takes at once, and so may leave unused.
pub(super) const ENTRIES_AT_ONCE: usize = 64;
/// A slot's 32 bits must hold an entry's number.
const MOST_ENTRIES: usize = 1 << 30;

#[inline(always)]
pub(crate) fn hash(words: &[u64]) -> u64 {
    words.iter().fold(0x243f_6a88_85a3_08d3, |hash, word| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

fn slots_for(entries: usize) -> usize {
    (2 * entries + 1).next_power_of_two()
}

/// Its arrays have their greatest size from the start, and cost memory only as they are used.
pub(super) struct Table<const R: usize> {
    slots: Pages<u32>,
    words: Pages<u64>,
    spare: Pages<[u64; R]>,
    slots_used: usize,
    handed_out: AtomicUsize,
    cpu: Cpu,
}

impl<const R: usize> Table<R> {
    pub fn new(most_entries: usize, cpu: Cpu) -> Result<Self> {
        let most = most_entries.min(MOST_ENTRIES);
        let (slots, words) = (Pages::zeroed(slots_for(most))?, Pages::zeroed(most * R)?);
        Ok(Self {
            slots,
            words,
            spare: Pages::zeroed(most)?,
            slots_used: 0,
            handed_out: 0.into(),
            cpu,
        })
    }

    pub fn most_entries(&self) -> usize {
        self.spare.len()
    }

    /// Grows for up to `more` entries, and returns for how many it could.
    pub fn make_room(&mut self, more: usize) -> usize {
        let used = *self.handed_out.get_mut();
        let room = more.min(self.most_entries() - used);
        if slots_for(used + room) > self.slots_used {
            self.slots_used = slots_for(used + room);
            let (slots, mask) = (&mut self.slots[..self.slots_used], self.slots_used - 1);
            slots.fill(0);
            for (entry, number) in self.words.as_chunks::<R>().0[..used].iter().zip(1..) {
                let hash = hash(key(entry));
                let free = (hash as usize & mask..).map(|at| at & mask).find(|&at| slots[at] == 0);
                if let Some(at) = free.filter(|_| entry[R - 1] > 0) {
                    slots[at] = (hash >> 32) as u32 & !(mask as u32) | number;
                }
            }
        }
        room
    }

    /// Together they must add no more than there is room for, less [`ENTRIES_AT_ONCE`] each.
    pub fn inserters(&mut self) -> impl Iterator<Item = Inserter<'_, R>> {
        let (slots, entries) =
            (&self.slots.atomics()[..self.slots_used], self.words.atomics().as_chunks().0);
        let handed_out = &self.handed_out;
        std::iter::repeat_with(move || Inserter::new(slots, entries, handed_out, ENTRIES_AT_ONCE))
    }

    pub fn clear(&mut self) {
        (self.slots_used, self.handed_out) = (0, 0.into());
    }

    /// Empties the table, and shows the entries that it had with such `counts`, in order.
    pub fn drain(&mut self, counts: &RangeInclusive<u64>, is_shared: bool) -> &[[u64; R]] {
        let entries =
            &mut self.words.as_chunks_mut().0[..std::mem::take(self.handed_out.get_mut())];
        self.slots_used = 0;
        let (least, most) = ((*counts.start()).max(1), *counts.end());
        dispatch!(self.cpu, |_| {
            let mut kept = 0;
            for number in 0..entries.len() {
                let entry = entries[number];
                entries[kept] = entry;
                kept += usize::from((least <= entry[R - 1]) & (entry[R - 1] <= most));
            }
            let entries = &mut entries[..kept];
            match is_shared {
                true => entries.par_sort_unstable(),
                false => sort(entries, &mut self.spare[..kept]),
            }
            &*entries
        })
    }

    /// Drops the upper half of the k-mers, and returns the first of them.
    pub fn halve(&mut self) -> [u64; R] {
        let entries = self.drain(&(1..=u64::MAX), true);
        let (kept, first_dropped) = (entries.len() / 2, entries[entries.len() / 2]);
        *self.handed_out.get_mut() = kept;
        first_dropped
    }
}
