//! The transform and the samples, written from the last row to the first.

use super::lookup::Lookup;
use super::reference::Reference;
use super::{Bowtie, ONE};
use crate::Result;
use crate::cpu::{Cpu, dispatch};
use crate::dna::{WORD_BASES, reverse};
use crate::export::Files;
use crate::export::rows::{Chunk, Sink, Symbols, bases_below, count_bases};
use crate::store::{Spool, Target};

/// In the complement that is sorted, it stands for the A that the break and the padding are stored as.
const T: u8 = 3;

/// `.1` has the header, the layout, the sides, the row of the whole text, the counts of bases, the
/// lookup table and the names. `.2` has the sampled positions.
pub(super) struct Writer<'a> {
    bowtie: Bowtie,
    len: usize,
    spool: &'a Spool,
    symbols: Symbols,
    counter: Counter,
    /// Each file, with the offset that has been filled back to.
    sides: (Target, usize),
    samples: (Target, usize),
    sides_end: usize,
}

impl Bowtie {
    /// The words of bases in a unit. In Bowtie 2 that is one side, with four counts. In Bowtie it is a
    /// pair of sides, with two each.
    fn unit_words(self) -> usize {
        let sides = if self.is_version_2 { 1 } else { 2 };
        (sides * self.side_size() - 4 * self.width()) / size_of::<u64>()
    }

    fn unit_size(self) -> usize {
        self.unit_words() * size_of::<u64>() + 4 * self.width()
    }
}

impl<'a> Writer<'a> {
    pub fn new(
        reference: &Reference,
        is_mirror: bool,
        lookup: &Lookup,
        files: &mut Files,
        spool: &'a Spool,
    ) -> Result<Self> {
        let (bowtie, len, width) =
            (reference.bowtie, reference.catalog.totals.bases, reference.bowtie.width());
        let (head, names) = (
            [bowtie.header(len, is_mirror), reference.layout(is_mirror)].concat(),
            reference.names(),
        );
        let unit_rows = bowtie.unit_words() * WORD_BASES;
        let rows = (len + 1).next_multiple_of(unit_rows);
        let sides_end = head.len() + rows / unit_rows * bowtie.unit_size();
        let samples_end = ONE.len() + ((len >> bowtie.offrate) + 1) * width;

        let [first, second] = if is_mirror { ["rev.1", "rev.2"] } else { ["1", "2"] };
        let first = files.create(
            &bowtie.suffix(first),
            sides_end + (6 + lookup.numbers()) * width + names.len(),
        )?;
        let second = files.create(&bowtie.suffix(second), samples_end)?;
        first.write_at(0, &head)?;
        second.write_at(0, &ONE)?;
        let mut tail = spool.stream(&first, sides_end + width);
        tail.write(&bowtie.numbers(bases_below(lookup.base_counts)))?;
        lookup.write(bowtie, &mut tail)?;
        tail.write(&names)?;
        tail.finish()?;

        let (mut symbols, mut counts, padding) =
            (Symbols::default(), lookup.base_counts, rows - len - 1);
        symbols.repeat(T, padding);
        counts[0] += padding;
        let counter = Counter { row: rows, counts, break_row: usize::MAX };
        Ok(Self {
            bowtie,
            len,
            spool,
            symbols,
            counter,
            sides: (first, sides_end),
            samples: (second, samples_end),
            sides_end,
        })
    }
}

/// The counts of bases before a row that moves back.
struct Counter {
    row: usize,
    counts: [usize; 4],
    break_row: usize,
}

impl Counter {
    #[inline(always)]
    fn move_before(&mut self, words: &[u64]) {
        let (mut passed, rows) = ([0; 4], self.row - words.len() * WORD_BASES..self.row);
        count_bases(words, &mut passed);
        passed[0] -= usize::from(rows.contains(&self.break_row));
        self.counts = std::array::from_fn(|base| self.counts[base] - passed[base]);
        self.row = rows.start;
    }

    /// Fills a unit from its words, in which the first row is in the lowest bits.
    #[inline(always)]
    fn fill(&mut self, bowtie: Bowtie, words: &mut [u64], unit: &mut [u8]) {
        let mut rest = unit;
        let mut put = |words: &[u64], counts: &[usize]| {
            let side = rest.split_off_mut(..bowtie.side_size()).expect("a unit is whole sides");
            let (bases, numbers) = side.split_at_mut(size_of_val(words));
            bases.copy_from_slice(bytemuck::cast_slice(words));
            for (number, count) in numbers.chunks_exact_mut(bowtie.width()).zip(counts) {
                number.copy_from_slice(&count.to_le_bytes()[..number.len()]);
            }
        };
        if bowtie.is_version_2 {
            self.move_before(words);
            return put(words, &self.counts);
        }
        // A pair's counts are those at its middle, and its first side runs backwards from there.
        let (backward, forward) = words.split_at_mut(words.len() / 2);
        self.move_before(forward);
        let at_middle = self.counts;
        self.move_before(backward);
        backward.reverse();
        backward.iter_mut().for_each(|word| *word = reverse(*word));
        put(backward, &at_middle[..2]);
        put(forward, &at_middle[2..]);
    }
}

fn prepend(spool: &Spool, (target, offset): &mut (Target, usize), bytes: Vec<u8>) -> Result<()> {
    *offset -= bytes.len();
    spool.send(target, *offset, bytes)
}

impl Sink for Writer<'_> {
    fn sample_rate(&self) -> usize {
        1 << self.bowtie.offrate
    }

    fn push(&mut self, cpu: Cpu, chunk: &Chunk) -> Result<()> {
        let (bowtie, mut bytes) = (self.bowtie, Vec::new());
        self.counter.break_row =
            chunk.break_row.map_or(self.counter.break_row, |row| self.len - row);
        dispatch!(cpu, |_| {
            self.symbols.push(chunk, Some(T));
            let mut words = self.symbols.take_blocks(bowtie.unit_words());
            words.iter_mut().for_each(|word| *word = !*word);
            bytes.resize(words.len() / bowtie.unit_words() * bowtie.unit_size(), 0);
            for (words, unit) in
                words.chunks_mut(bowtie.unit_words()).zip(bytes.rchunks_mut(bowtie.unit_size()))
            {
                words.reverse();
                self.counter.fill(bowtie, words, unit);
            }
        });
        prepend(self.spool, &mut self.sides, bytes)?;
        let positions = bowtie.numbers(chunk.positions(self.sample_rate()).rev());
        prepend(self.spool, &mut self.samples, positions)
    }

    fn finish(self: Box<Self>, break_row: usize) -> Result<()> {
        self.sides.0.write_at(self.sides_end, &self.bowtie.numbers([self.len - break_row]))
    }
}
