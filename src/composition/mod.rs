//! What a sequence file is made of, from one pass that holds none of it.

mod skew;

pub use skew::{Skew, SkewWindow};

use crate::Result;
use crate::cpu::{Cpu, dispatch};
use crate::dna::{Letters, WORD_BASES};
use crate::event::Observer;
use crate::input::{Reader, Role, Source};
use std::collections::BTreeMap;
use std::path::Path;

const LETTERS_AT_ONCE: usize = 64 << 10;
const LETTERS_A_REPORT: u64 = 8 << 20;

/// The lengths of some sequences.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Lengths {
    /// How many there are of each.
    numbers: BTreeMap<u64, u64>,
}

impl Lengths {
    /// The number of sequences.
    pub fn count(&self) -> u64 {
        self.numbers.values().sum()
    }

    /// Their sum.
    pub fn total(&self) -> u64 {
        self.numbers.iter().map(|(len, number)| len * number).sum()
    }

    /// The least; 0 if there are none.
    pub fn shortest(&self) -> u64 {
        self.numbers.first_key_value().map_or(0, |(&len, _)| len)
    }

    /// The greatest; 0 if there are none.
    pub fn longest(&self) -> u64 {
        self.numbers.last_key_value().map_or(0, |(&len, _)| len)
    }

    /// The greatest length such that the sequences at least as long have half the total.
    pub fn n50(&self) -> u64 {
        let (total, mut passed) = (self.total(), 0);
        let reaches_half = |&(len, number): &(&u64, &u64)| {
            passed += len * number;
            2 * passed >= total
        };
        self.numbers.iter().rev().find(reaches_half).map_or(0, |(&len, _)| len)
    }
}

impl Extend<u64> for Lengths {
    fn extend<I: IntoIterator<Item = u64>>(&mut self, lengths: I) {
        lengths.into_iter().for_each(|len| *self.numbers.entry(len).or_default() += 1);
    }
}

/// The records and the letters of a file, from [`Builder::composition`](crate::Builder::composition).
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Composition {
    /// The lengths of the records.
    pub lengths: Lengths,
    /// The counts of A, C, G and T in either case, with U as T.
    pub bases: [u64; 4],
    /// The count of N. Any further letters are other IUPAC codes and gaps.
    pub unknown: u64,
    /// The count of letters in lower case.
    pub lower_case: u64,
}

impl Composition {
    pub(crate) fn of(path: &Path, cpu: Cpu, observer: Observer) -> Result<Self> {
        let (mut all, mut len) = (Self::default(), 0);
        for_each_piece(path, cpu, observer, |_, letters, is_last| {
            dispatch!(cpu, |cpu| all.add(cpu, letters));
            len += letters.len() as u64;
            all.lengths.extend(is_last.then(|| std::mem::take(&mut len)));
            Ok(())
        })?;
        Ok(all)
    }

    #[inline(always)]
    fn add(&mut self, cpu: Cpu, letters: &[u8]) {
        for chunk in letters.chunks(WORD_BASES) {
            let read = Letters::read(cpu, chunk, chunk.len());
            self.bases
                .iter_mut()
                .zip(read.counts())
                .for_each(|(all, more)| *all += u64::from(more));
            self.lower_case += u64::from(read.is_lower.count_ones());
            if (read.is_base.count_ones() as usize) < chunk.len() {
                self.unknown +=
                    chunk.iter().filter(|it| it.eq_ignore_ascii_case(&b'N')).count() as u64;
            }
        }
    }
}

/// Shows `visit` each record's header with each piece of its letters, and whether that is the last.
fn for_each_piece(
    path: &Path,
    cpu: Cpu,
    observer: Observer,
    mut visit: impl FnMut(&[u8], &[u8], bool) -> Result<()>,
) -> Result<()> {
    let mut reader = Reader::new(Source::open(path)?, Role::Reference, cpu)?;
    let (mut letters, mut done) = (Vec::new(), 0);
    while reader.next_record()? {
        let mut is_last = false;
        while !is_last {
            letters.clear();
            is_last = reader.read_letters(&mut letters, LETTERS_AT_ONCE)?;
            visit(reader.header(), &letters, is_last)?;
            done += letters.len() as u64;
            if done % LETTERS_A_REPORT < letters.len() as u64 {
                observer.progress("reading", done as usize, None);
            }
        }
    }
    if done == 0 {
        reader.warn("there is no sequence in it");
    }
    reader.take_warnings().iter().for_each(|warning| observer.warn(warning));
    Ok(())
}
