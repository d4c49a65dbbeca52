//! The distinct records among some of a shard's. Reads repeat most records many times, and each is
//! then taken apart only once.

use super::bins::{Piece, SpillFile};
use super::claim::Inserter;
use super::table::hash;
use crate::Result;
use crate::cpu::{Cpu, dispatch, dispatch_wide, prefetch};
use crate::dna::{WORD_BASES, reverse, window};
use crate::kmer::{Shape, WIDEST, key};
use crate::store::Pages;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(super) const PIECE_RECORDS: usize = 4096;
/// So few k-mers would have all threads adding to the same counts, so they are summed here first.
const LONGEST_SUMMED: usize = 10;
const KMERS_AT_ONCE: usize = 256;
const LANES: usize = 16;
const AHEAD: usize = 8;

/// The k-mers from the first entry up to the second, if there is one.
pub(super) type Window<const R: usize> = ([u64; R], Option<[u64; R]>);

/// Entries, with an array for each word.
type Columns<const R: usize> = [[u64; KMERS_AT_ONCE + 2 * LANES]; R];

pub(super) struct Lot<const R: usize> {
    shape: Shape,
    cpu: Cpu,
    records: Pages<[u64; R]>,
    copies: Pages<u64>,
    /// Each is 0, or the number of a record from 1.
    slots: Pages<u32>,
    read_back: Vec<[u64; R]>,
    len: usize,
    inserted: usize,
    /// The k-mers of the records that are yet to be inserted.
    pub kmers_left: usize,
}

#[inline(always)]
fn kmers_of<const R: usize>(record: &[u64; R]) -> usize {
    usize::from(record[R - 1] as u8)
}

impl<const R: usize> Lot<R> {
    pub fn new(most_records: usize, shape: Shape, cpu: Cpu) -> Result<Self> {
        Ok(Self {
            shape,
            cpu,
            records: Pages::zeroed(most_records)?,
            copies: Pages::zeroed(most_records)?,
            slots: Pages::zeroed((2 * most_records).next_power_of_two())?,
            read_back: Vec::new(),
            len: 0,
            inserted: 0,
            kmers_left: 0,
        })
    }

    /// Replaces its records with those of the `next` pieces, which have `total` at most.
    pub fn fill(
        &mut self,
        pieces: &[Piece<R>],
        next: &AtomicUsize,
        total: usize,
        spill: &SpillFile,
    ) -> Result<()> {
        let slots = (2 * total).next_power_of_two().min(self.slots.len());
        self.slots[..slots].fill(0);
        (self.len, self.inserted) = (0, 0);
        let mut read_back = std::mem::take(&mut self.read_back);
        while self.len + PIECE_RECORDS <= self.records.len() {
            let number = next.fetch_add(1, Relaxed);
            if let Some(Piece::Held(later)) = pieces.get(number + 1) {
                (0..later.len().min(512))
                    .step_by(64 / size_of::<[u64; R]>() + 1)
                    .for_each(|at| prefetch(later, at));
            }
            let records = match pieces.get(number) {
                None => break,
                Some(Piece::Held(records)) => records,
                Some(Piece::Spilled(numbers)) => {
                    read_back.resize(numbers.len(), [0; R]);
                    spill.read(numbers.start, &mut read_back)?;
                    &read_back[..]
                }
            };
            dispatch!(self.cpu, |_| self.add(records, slots));
        }
        self.read_back = read_back;
        if self.shape.k <= LONGEST_SUMMED && 1 << (2 * self.shape.k) <= self.records.len() {
            self.sum_kmers();
        }
        self.kmers_left = self.records[..self.len].iter().map(kmers_of).sum();
        Ok(())
    }

    #[inline(always)]
    fn add(&mut self, more: &[[u64; R]], slots: usize) {
        let (records, copies, mask) = (&mut self.records[..], &mut self.copies[..], slots - 1);
        let (slots, mut len) = (&mut self.slots[..slots], self.len);
        for (number, record) in more.iter().enumerate() {
            if let Some(later) = more.get(number + AHEAD) {
                prefetch(slots, hash(later) as usize & mask);
            }
            let mut at = hash(record) as usize & mask;
            // A new record and a repeat take the same path, since neither can be predicted.
            (records[len], copies[len]) = (*record, 0);
            loop {
                let is_new = slots[at] == 0;
                let theirs = std::hint::select_unpredictable(
                    is_new,
                    len,
                    (slots[at] as usize).wrapping_sub(1),
                );
                if (0..R).fold(0, |bits, word| bits | records[theirs][word] ^ record[word]) == 0 {
                    (slots[at], len) = (theirs as u32 + 1, len + usize::from(is_new));
                    copies[theirs] += 1;
                    break;
                }
                at = (at + 1) & mask;
            }
        }
        self.len = len;
    }

    /// Replaces the records with one for each k-mer.
    fn sum_kmers(&mut self) {
        let (unused, mut sums) = (64 - 2 * self.shape.k, vec![0; 1 << (2 * self.shape.k)]);
        for (record, copies) in self.records[..self.len].iter().zip(&self.copies[..]) {
            (0..kmers_of(record))
                .for_each(|at| sums[(window(record, at) >> unused) as usize] += copies);
        }
        self.len = 0;
        for (kmer, sum) in (0u64..).zip(sums).filter(|&(_, sum)| sum > 0) {
            (self.records[self.len], self.copies[self.len]) = ([0; R], sum);
            (self.records[self.len][0], self.records[self.len][R - 1]) = (kmer << unused, 1);
            self.len += 1;
        }
    }

    /// Inserts the k-mers in `only` of the next records, which have no more than `most`.
    pub fn insert(&mut self, mut table: Inserter<R>, mut most: usize, only: Option<&Window<R>>) {
        let (mut columns, mut hashes) = ([[0; _]; R], [0; KMERS_AT_ONCE + 2 * LANES]);
        while let count @ 1.. = dispatch_wide!(self.cpu, |_| self.take_apart(most, &mut columns)) {
            (most, self.kmers_left) = (most - count, self.kmers_left - count);
            let entry = |number: usize| std::array::from_fn(|word| columns[word][number]);
            dispatch!(self.cpu, |_| {
                for (number, slot) in hashes[..count].iter_mut().enumerate() {
                    *slot = hash(key(&entry(number)));
                    let (slots, at) = table.first_slot(*slot);
                    prefetch(slots, at);
                }
                for (number, &hash) in hashes[..count].iter().enumerate() {
                    let entry = entry(number);
                    let is_inside = |(first, end): &Window<R>| {
                        key(first) <= key(&entry) && end.is_none_or(|end| key(&entry) < key(&end))
                    };
                    if only.is_none_or(is_inside) {
                        table.add(entry, hash);
                    }
                }
            });
        }
    }

    /// Writes the entries of the next few records, and returns their number, which is at most `most`.
    #[inline(always)]
    fn take_apart(&mut self, most: usize, columns: &mut Columns<R>) -> usize {
        let (masks, mut scratch, mut count) = (self.shape.masks::<R>(), [0; 2 * WIDEST], 0);
        // The reverse complement of the k-mer at offset i is then at 31 - i.
        let skipped = R * WORD_BASES - self.shape.k - (WORD_BASES - 1);
        let (records, may_flip) = (&self.records[..self.len], self.shape.is_canonical);
        while count < KMERS_AT_ONCE
            && let Some(record) = records.get(self.inserted)
            && count + kmers_of(record) <= most
        {
            let (mut mirrored, copies) = ([0; R], self.copies[self.inserted]);
            (0..R).for_each(|word| scratch[word] = !reverse(record[R - 1 - word]));
            (0..R).for_each(|word| mirrored[word] = window(&scratch, skipped + word * WORD_BASES));
            for first in [0, LANES] {
                if first >= kmers_of(record) {
                    break;
                }
                let (mut forward, mut backward) = ([[copies; LANES]; R], [[copies; LANES]; R]);
                let mut is_flipped = [false; LANES];
                for word in (0..R - 1).rev() {
                    for lane in 0..LANES {
                        let ours = bases_at(record, word, first + lane) & masks[word];
                        let other =
                            bases_at(&mirrored, word, WORD_BASES - 1 - first - lane) & masks[word];
                        is_flipped[lane] =
                            may_flip & (other < ours) | (other == ours) & is_flipped[lane];
                        (forward[word][lane], backward[word][lane]) = (ours, other);
                    }
                }
                for (word, column) in columns.iter_mut().enumerate() {
                    for (lane, slot) in column[count + first..][..LANES].iter_mut().enumerate() {
                        *slot = if is_flipped[lane] {
                            backward[word][lane]
                        } else {
                            forward[word][lane]
                        };
                    }
                }
            }
            (count, self.inserted) = (count + kmers_of(record), self.inserted + 1);
        }
        count
    }
}

/// [`window`] in a form that the compiler vectorises.
#[inline(always)]
fn bases_at<const R: usize>(words: &[u64; R], word: usize, offset: usize) -> u64 {
    words[word] << (2 * offset) | words[word + 1] >> 1 >> (63 - 2 * offset)
}
