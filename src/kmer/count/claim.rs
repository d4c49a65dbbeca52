//! The lock-free insert. An entry is written in full where no other thread looks, and then one
//! compare-and-swap claims a slot for it, so a k-mer of any length needs no lock and no waiting.
//!
//! The tests compile this file again with loom's atomics.

use super::{AtomicU32, AtomicU64, AtomicUsize};
use std::ops::Range;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

/// One thread's access to a table.
pub struct Inserter<'a, const R: usize> {
    /// A power of two, more than the entries. Each is 0, or the number of an entry from 1, below
    /// some bits of its hash.
    slots: &'a [AtomicU32],
    /// A k-mer and its count; a count of 0 marks one that is unused.
    entries: &'a [[AtomicU64; R]],
    /// The number of entries that have been handed to threads.
    handed_out: &'a AtomicUsize,
    at_once: usize,
    own: Range<usize>,
}

impl<'a, const R: usize> Inserter<'a, R> {
    /// It takes `at_once` entries whenever it runs out. The caller sees to it that there are enough.
    pub fn new(
        slots: &'a [AtomicU32],
        entries: &'a [[AtomicU64; R]],
        handed_out: &'a AtomicUsize,
        at_once: usize,
    ) -> Self {
        Self { slots, entries, handed_out, at_once, own: 0..0 }
    }

    #[inline(always)]
    pub fn first_slot(&self, hash: u64) -> (&'a [AtomicU32], usize) {
        (self.slots, hash as usize & (self.slots.len() - 1))
    }

    /// Adds the count of `entry` to that of its k-mer.
    #[inline(always)]
    pub fn add(&mut self, entry: [u64; R], hash: u64) {
        let ((slots, mut at), mask) = (self.first_slot(hash), self.slots.len() as u32 - 1);
        let tag = (hash >> 32) as u32 & !mask;
        loop {
            let mut slot = slots[at].load(Acquire);
            if slot == 0 {
                if self.own.is_empty() {
                    let first = self.handed_out.fetch_add(self.at_once, Relaxed);
                    self.own = first..first + self.at_once;
                }
                let words = self.entries[self.own.start].iter().zip(entry);
                words.for_each(|(word, value)| word.store(value, Relaxed));
                match slots[at].compare_exchange(
                    0,
                    tag | (self.own.start as u32 + 1),
                    AcqRel,
                    Acquire,
                ) {
                    Ok(_) => return self.own.start += 1,
                    Err(other) => slot = other,
                }
            }
            if slot & !mask == tag {
                let theirs = &self.entries[(slot & mask) as usize - 1];
                if (0..R - 1).all(|word| theirs[word].load(Relaxed) == entry[word]) {
                    theirs[R - 1].fetch_add(entry[R - 1], Relaxed);
                    return;
                }
            }
            at = (at + 1) & mask as usize;
        }
    }
}

impl<const R: usize> Drop for Inserter<'_, R> {
    #[inline(always)]
    fn drop(&mut self) {
        self.entries[self.own.clone()].iter().for_each(|entry| entry[R - 1].store(0, Relaxed));
    }
}
