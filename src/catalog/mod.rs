//! All that an index knows beside the transform: genomes, records, gaps and the form of letters.
//!
//! Three things are counted from the start of the input: *letters*, which is everything in the
//! records; *bases*, which is their A, C, G, T and U; and *positions* in the sorted text, which
//! holds each stretch of bases, then perhaps its reverse complement, each closed by a break.

mod append;
mod collect;
mod collection;
mod draft;
mod genome;
mod origins;
mod parcels;
mod stored;
mod toggles;

pub(crate) use collect::{Collector, Purpose};
pub(crate) use collection::Collection;
pub(crate) use draft::Draft;
pub(crate) use origins::check_files;
pub(crate) use parcels::{Delivery, Parcel, Reading};
pub(crate) use stored::StoredCatalog;

use crate::Fault;
use crate::dna::Bases;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;
use toggles::Toggles;

pub(crate) const MOST_POSITIONS: usize = 1 << 48;

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Totals {
    pub letters: usize,
    pub bases: usize,
    /// How many times the text holds each stretch: 1 or 2.
    pub strands: usize,
}

/// Where a record starts. One more entry closes the last record.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct RecordEntry {
    letter: usize,
    header: usize,
    genome: usize,
}

/// Where a stretch of bases starts. One more entry closes the last stretch.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct StretchEntry {
    letter: usize,
    base: usize,
}

/// A run of one letter that is not a base.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Gap {
    letter: usize,
    /// The length, above eight bits that hold the letter in upper case.
    run: usize,
}

impl Gap {
    fn letters(&self) -> Range<usize> {
        self.letter..self.letter.saturating_add(self.run >> 8)
    }
}

/// A stretch, as letters, as bases, and as positions of its forward strand.
pub(crate) struct Stretch {
    pub number: usize,
    pub letter: usize,
    pub base: usize,
    pub position: usize,
    pub len: usize,
}

/// Where a match lies on the forward strand.
pub(crate) struct Place {
    pub letter: usize,
    pub base: usize,
    pub is_reverse: bool,
}

/// The bases of a stretch on both sides of a position, each read away from it.
pub(crate) struct Sides<'a> {
    /// The reverse complement of what comes before it.
    pub before: Bases<'a>,
    pub after: Bases<'a>,
    /// Where they meet among the stored bases.
    pub base: usize,
}

/// A catalog in a file. No value in it is trusted: damage gives a fault or a wrong answer.
#[derive(Clone, Copy)]
pub(crate) struct Catalog<'a> {
    pub totals: Totals,
    genomes: &'a [usize],
    genome_names: &'a [u8],
    records: &'a [RecordEntry],
    headers: &'a [u8],
    stretches: &'a [StretchEntry],
    gaps: &'a [Gap],
    lower_case: Toggles<'a>,
    uracil: Toggles<'a>,
    /// The bases of the forward strand, if they are stored.
    pub bases: Option<&'a [u64]>,
}

impl<'a> Catalog<'a> {
    pub fn genome_count(&self) -> usize {
        self.genomes.len() - 1
    }

    pub fn record_count(&self) -> usize {
        self.records.len() - 1
    }

    pub fn stretch_count(&self) -> usize {
        self.stretches.len() - 1
    }

    /// The number of positions in the text.
    pub fn text_len(&self) -> usize {
        self.totals.strands * (self.totals.bases + self.stretch_count())
    }

    pub fn genome_name(&self, genome: usize) -> &'a str {
        let name = self.genome_names.get(self.genomes[genome]..self.genomes[genome + 1]);
        name.and_then(|name| str::from_utf8(name).ok()).unwrap_or_default()
    }

    pub fn genome_of(&self, record: usize) -> usize {
        self.records[record].genome.min(self.genome_count() - 1)
    }

    pub fn header(&self, record: usize) -> &'a [u8] {
        let bytes = self.records[record].header..self.records[record + 1].header;
        self.headers.get(bytes).unwrap_or_default()
    }

    pub fn letters_of(&self, record: usize) -> Range<usize> {
        let end = self.records[record + 1].letter.min(self.totals.letters);
        self.records[record].letter.min(end)..end
    }

    /// The record that holds `letter`, and the letter's offset in it.
    #[inline]
    pub fn coordinate(&self, letter: usize) -> (usize, usize) {
        let record = self.records[1..self.record_count()].partition_point(|at| at.letter <= letter);
        (record, letter.saturating_sub(self.records[record].letter))
    }

    #[inline(always)]
    pub fn stretch(&self, number: usize) -> Stretch {
        let end = self.stretches[number + 1].base.min(self.totals.bases);
        let base = self.stretches[number].base.min(end);
        let letter = self.stretches[number].letter.min(self.totals.letters - (end - base));
        let position = self.totals.strands * (base + number);
        Stretch { number, letter, base, position, len: end - base }
    }

    /// The position of the break that has this number, and so this row.
    pub fn position_of_break(&self, number: usize) -> usize {
        let stretch = self.stretch(number / self.totals.strands);
        stretch.position + stretch.len + number % self.totals.strands * (stretch.len + 1)
    }

    /// The stretch that `position` is in, on either strand.
    #[inline(always)]
    pub fn stretch_at(&self, position: usize) -> Stretch {
        let wanted = position >> (self.totals.strands - 1);
        let (mut number, mut left) = (0, self.stretch_count());
        while left > 1 {
            let middle = number + left / 2;
            let is_reached = self.stretches[middle].base.wrapping_add(middle) <= wanted;
            number = std::hint::select_unpredictable(is_reached, middle, number);
            left -= left / 2;
        }
        self.stretch(number)
    }

    /// The place of `len` bases from `position`, unless a break is among them.
    #[inline(always)]
    pub fn place(&self, position: usize, len: usize) -> Option<Place> {
        let stretch = self.stretch_at(position);
        let offset = position.checked_sub(stretch.position)?;
        let is_reverse = offset > stretch.len;
        let on_strand = if is_reverse { offset - stretch.len - 1 } else { offset };
        let after = stretch.len.checked_sub(on_strand + len)?;
        let offset = if is_reverse { after } else { on_strand };
        Some(Place { letter: stretch.letter + offset, base: stretch.base + offset, is_reverse })
    }

    /// `text` is the stored bases.
    #[inline(always)]
    pub fn sides<'t>(&self, text: &'t [u64], position: usize) -> Sides<'t> {
        let Stretch { base: first, len, position: start, .. } = self.stretch_at(position);
        let offset = position.saturating_sub(start);
        let is_reverse = offset > len;
        let base = first + if is_reverse { (2 * len + 1).saturating_sub(offset) } else { offset };
        let lower = Bases::new(text, first..base).reverse_complement();
        let upper = Bases::new(text, base..first + len);
        let (before, after) = if is_reverse { (upper, lower) } else { (lower, upper) };
        Sides { before, after, base }
    }

    /// The stretches that overlap `letters`, each with the offsets in it that do.
    pub fn stretches_in(
        &self,
        letters: Range<usize>,
    ) -> impl Iterator<Item = (Stretch, Range<usize>)> {
        let later = &self.stretches[1..self.stretch_count()];
        let first = later.partition_point(|entry| entry.letter <= letters.start);
        let stretches = (first..self.stretch_count()).map(|number| self.stretch(number));
        stretches.take_while(move |stretch| stretch.letter < letters.end).filter_map(
            move |stretch| {
                let from = letters.start.saturating_sub(stretch.letter);
                let to = stretch.len.min(letters.end - stretch.letter);
                (from < to).then_some((stretch, from..to))
            },
        )
    }

    /// The parts of `letters` that are runs of one letter that is not a base, with it in upper case.
    pub fn gaps_in(&self, letters: Range<usize>) -> impl Iterator<Item = (Range<usize>, u8)> {
        let Range { start, end } = letters;
        let first = self.gaps.partition_point(|gap| gap.letters().end <= start);
        let gaps = self.gaps[first..].iter().take_while(move |gap| gap.letter < end);
        let inside =
            gaps.map(move |gap| (gap.letter.max(start)..gap.letters().end.min(end), gap.run as u8));
        inside.filter(|(letters, _)| !letters.is_empty())
    }

    /// Cuts `letters` into runs, each with whether it is in lower case.
    pub fn cases_in(&self, letters: Range<usize>) -> impl Iterator<Item = (Range<usize>, bool)> {
        self.lower_case.runs(letters)
    }

    /// Turns `text`, which has upper-case bases in place from letter `start`, into what was read.
    pub fn restore(&self, start: usize, text: &mut [u8]) {
        let (letters, inside) =
            (start..start + text.len(), |run: Range<usize>| run.start - start..run.end - start);
        for (gap, letter) in self.gaps_in(letters.clone()) {
            text[inside(gap)].fill(letter);
        }
        for (run, _) in self.uracil.runs(letters.clone()).filter(|&(_, is_set)| is_set) {
            text[inside(run)].iter_mut().for_each(|letter| *letter += u8::from(*letter == b'T'));
        }
        for (run, _) in self.cases_in(letters).filter(|&(_, is_lower)| is_lower) {
            text[inside(run)].make_ascii_lowercase();
        }
    }

    pub fn verify(&self) -> Result<(), Fault> {
        let are_records_sound = spans(self.genomes.iter().copied(), self.genome_names.len())
            && spans(self.records.iter().map(|at| at.header), self.headers.len())
            && spans(self.records.iter().map(|at| at.letter), self.totals.letters)
            && (0..self.genome_count()).all(|genome| !self.genome_name(genome).is_empty())
            && self.records[..self.record_count()].iter().all(|at| at.genome < self.genome_count());
        Fault::unless(are_records_sound, "the list of records is inconsistent")?;
        let are_stretches_sound = spans(self.stretches.iter().map(|at| at.base), self.totals.bases)
            && self.stretches_and_gaps_tile();
        Fault::unless(are_stretches_sound, "stretches and gaps do not add up to the records")?;
        let letters = self.totals.letters;
        let are_toggles_sound = self.lower_case.is_sound(letters) && self.uracil.is_sound(letters);
        Fault::unless(are_toggles_sound, "the record of letter case is inconsistent")
    }

    fn stretches_and_gaps_tile(&self) -> bool {
        let (mut gaps, mut letter) = (self.gaps.iter().peekable(), 0);
        for (number, entry) in self.stretches.iter().enumerate() {
            while let Some(gap) = gaps.next_if(|gap| gap.letter == letter) {
                letter = gap.letters().end;
            }
            if entry.letter != letter || letter > self.totals.letters {
                return false;
            }
            if number < self.stretch_count() {
                let (record, len) = (self.coordinate(letter).0, self.stretch(number).len);
                letter += len;
                if len == 0 || letter > self.letters_of(record).end {
                    return false;
                }
            }
        }
        gaps.next().is_none() && letter == self.totals.letters
    }
}

/// Whether `offsets` rise from 0 to `total`.
fn spans(mut offsets: impl Iterator<Item = usize>, total: usize) -> bool {
    offsets.next() == Some(0)
        && offsets.try_fold(0, |last, at| (last <= at).then_some(at)) == Some(total)
}
