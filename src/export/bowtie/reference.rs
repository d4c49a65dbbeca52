//! How Bowtie's files describe the records.

use super::{Bowtie, ONE};
use crate::Result;
use crate::catalog::Catalog;
use crate::dna::reverse;
use crate::export::Files;
use crate::export::reference::{Record, records, write_words};

pub(super) struct Reference<'a> {
    pub catalog: &'a Catalog<'a>,
    pub bowtie: Bowtie,
}

impl<'a> Reference<'a> {
    /// Whether the index lists `record`. Bowtie drops one with no bases. Bowtie 2 drops only an empty
    /// one, and not even that at the end of a file.
    fn lists(&self, record: &Record) -> bool {
        match self.bowtie.is_version_2 {
            true => !record.letters.is_empty() || record.is_last_of_file,
            false => self.catalog.stretches_in(record.letters.clone()).next().is_some(),
        }
    }

    fn listed(&self) -> impl Iterator<Item = Record<'a>> {
        records(self.catalog).filter(|record| self.lists(record))
    }

    /// `.3` has a gap, a length and whether a record starts, for each stretch and each final gap.
    /// `.4` has the bases, with the first of a byte in its low bits.
    pub fn write(&self, bases: &[u64], files: &mut Files) -> Result<()> {
        let (mut entries, mut count) = (Vec::new(), 0);
        for record in records(self.catalog) {
            let (mut is_first, mut done) = (self.lists(&record), record.letters.start);
            let stretches = self.catalog.stretches_in(record.letters.clone());
            let stretches = stretches.map(|(stretch, _)| (stretch.letter, stretch.len));
            for (start, len) in stretches.chain([(record.letters.end, 0)]) {
                if start + len > done || is_first {
                    entries.extend(self.bowtie.numbers([start - done, len]));
                    entries.push(u8::from(is_first));
                    count += 1;
                }
                (is_first, done) = (false, start + len);
            }
        }
        files.write(&self.bowtie.suffix("3"), |stream| {
            stream.write(&[&ONE[..], &self.bowtie.numbers([count]), &entries].concat())
        })?;
        files.write(&self.bowtie.suffix("4"), |stream| {
            write_words(stream, bases, self.catalog.totals.bases.div_ceil(4), |word| {
                reverse(word).to_le_bytes()
            })
        })
    }

    /// The records' lengths, then each stretch's start in the text, its record and its offset there.
    pub fn layout(&self, is_mirror: bool) -> Vec<u8> {
        let is_reversed = is_mirror && self.bowtie.is_version_2;
        let (mut lengths, mut stretches) = (Vec::new(), Vec::new());
        for (number, record) in self.listed().enumerate() {
            lengths.push(record.letters.len());
            for (stretch, _) in self.catalog.stretches_in(record.letters.clone()) {
                let from_end = self.catalog.totals.bases - stretch.base - stretch.len;
                let start = if is_reversed { from_end } else { stretch.base };
                stretches.push([start, number, stretch.letter - record.letters.start]);
            }
        }
        if is_reversed {
            stretches.reverse();
        }
        let numbers =
            [&[lengths.len()][..], &lengths, &[stretches.len()], stretches.as_flattened()];
        self.bowtie.numbers(numbers.into_iter().flatten().copied())
    }

    pub fn names(&self) -> Vec<u8> {
        self.listed()
            .flat_map(|record| record.header.iter().chain(b"\n"))
            .chain(b"\0")
            .copied()
            .collect()
    }
}
