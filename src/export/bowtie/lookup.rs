//! Bowtie's table of the first row of each k-mer, which it calls the ftab.

use super::Bowtie;
use crate::Result;
use crate::cpu::{Cpu, dispatch};
use crate::dna::{WORD_BASES, window};
use crate::export::rows::count_bases;
use crate::sort::Text;
use crate::store::{Pages, Stream};
use rayon::prelude::*;

/// Threads count in tables of their own, as many as fit in this.
const TABLES_MEMORY: usize = 64 << 20;
const ENTRIES_AT_ONCE: usize = 1 << 14;

/// The counts of a text's bases and k-mers.
pub(super) struct Lookup {
    pub base_counts: [usize; 4],
    kmer_counts: Pages<usize>,
    /// For each suffix shorter than k, the first k-mer that occurs and sorts after it, in order.
    after_short: Vec<usize>,
    k: usize,
}

fn tables(k: u32, threads: usize) -> usize {
    ((TABLES_MEMORY / size_of::<usize>()) >> (2 * k)).clamp(1, threads)
}

impl Lookup {
    pub fn memory(k: u32, threads: usize) -> usize {
        (tables(k, threads) * size_of::<usize>()) << (2 * k)
    }

    /// `text` is the complement of the text to count.
    pub fn new(text: &Text, k: u32, cpu: Cpu) -> Result<Self> {
        let (tables, k) = (tables(k, rayon::current_num_threads()), k as usize);
        let (words, len, kmers) = (text.words(), text.len() - 1, 1 << (2 * k));
        let first_bases = move |at: usize, count: usize| {
            (!window(words, at)).unbounded_shr(64 - 2 * count as u32) as usize
        };
        let whole = text.len().saturating_sub(k);
        let count = |table: usize| {
            let mut counts = Pages::<usize>::zeroed(kmers)?;
            let (starts, places) =
                (whole * table / tables..whole * (table + 1) / tables, &mut counts[..]);
            dispatch!(cpu, |_| for start in starts.clone().step_by(WORD_BASES / 2) {
                let bases = !window(words, start);
                for offset in 0..(WORD_BASES / 2).min(starts.end - start) {
                    places[(bases << (2 * offset) >> (64 - 2 * k)) as usize] += 1;
                }
            });
            Ok(counts)
        };
        let mut tables = (0..tables).into_par_iter().map(count).collect::<Result<Vec<_>>>()?;
        let mut kmer_counts = tables.swap_remove(0);
        for table in tables {
            kmer_counts.iter_mut().zip(&table[..]).for_each(|(sum, more)| *sum += more);
        }

        let after = |start: usize| {
            let next = (first_bases(start, len - start) + 1) << (2 * (k - (len - start)));
            (next..kmers).find(|&kmer| kmer_counts[kmer] > 0).unwrap_or(kmers)
        };
        let mut after_short: Vec<_> = (whole..=len).map(after).collect();
        after_short.sort_unstable();

        let (mut base_counts, used) = ([0; 4], len.div_ceil(WORD_BASES));
        dispatch!(cpu, |_| count_bases(&words[..used], &mut base_counts));
        base_counts[0] -= used * WORD_BASES - len;
        base_counts.reverse();
        Ok(Self { base_counts, kmer_counts, after_short, k })
    }

    /// The numbers that [`write`](Self::write) writes.
    pub fn numbers(&self) -> usize {
        self.kmer_counts.len() + 1 + 2 * self.k
    }

    /// Where short suffixes lie between two k-mers, one's end is not the other's start. The entry is
    /// then the complement of an index into a second table, which has both.
    pub fn write(&self, bowtie: Bowtie, stream: &mut Stream) -> Result<()> {
        let (mut row, mut pairs, mut shorts) = (0, Vec::new(), &self.after_short[..]);
        let mut entry = |kmer: usize| {
            let (end_of_last, short) =
                (row, shorts.iter().take_while(|&&after| after == kmer).count());
            row += short + self.kmer_counts.get(kmer).unwrap_or(&0);
            if short == 0 {
                return end_of_last;
            }
            shorts = &shorts[short..];
            pairs.push([end_of_last, end_of_last + short]);
            !(pairs.len() - 1)
        };
        let entries = self.kmer_counts.len() + 1;
        for first in (0..entries).step_by(ENTRIES_AT_ONCE) {
            stream.write(
                &bowtie.numbers((first..entries.min(first + ENTRIES_AT_ONCE)).map(&mut entry)),
            )?;
        }
        pairs.resize(self.k, [0; 2]);
        stream.write(&bowtie.numbers(pairs.into_flattened()))
    }
}
