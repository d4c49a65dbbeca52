//! A catalog as it grows.

use super::toggles::ToggleWriter;
use super::{Catalog, Gap, RecordEntry, StretchEntry, Totals};
use crate::Result;
use crate::cpu::Cpu;
use crate::dna::{Letters, WORD_BASES, deposit};
use crate::sort::Piece;
use crate::store::Pages;
use std::ops::Range;

pub(crate) struct Draft {
    pub(super) totals: Totals,
    pub(super) genomes: Vec<usize>,
    pub(super) genome_names: Vec<u8>,
    pub(super) records: Vec<RecordEntry>,
    pub(super) headers: Vec<u8>,
    pub(super) stretches: Vec<StretchEntry>,
    pub(super) gaps: Vec<Gap>,
    pub(super) lower_case: ToggleWriter,
    pub(super) uracil: ToggleWriter,
    words: Pages<u64>,
    pub(super) keeps_case: bool,
    is_in_stretch: bool,
    /// The first letter of the current record.
    record_start: usize,
    /// What has been thrown away since the input outgrew the memory cap.
    dropped: Option<Dropped>,
}

#[derive(Default, Clone, Copy)]
struct Dropped {
    list_bytes: usize,
    stretches: usize,
}

impl Draft {
    pub(super) fn new(strands: usize, keeps_case: bool) -> Result<Self> {
        Ok(Self {
            totals: Totals { letters: 0, bases: 0, strands },
            genomes: vec![0],
            genome_names: Vec::new(),
            records: Vec::new(),
            headers: Vec::new(),
            stretches: Vec::new(),
            gaps: Vec::new(),
            lower_case: ToggleWriter::default(),
            uracil: ToggleWriter::default(),
            words: Pages::zeroed(2)?,
            keeps_case,
            is_in_stretch: false,
            record_start: 0,
            dropped: None,
        })
    }

    pub fn totals(&self) -> Totals {
        self.totals
    }

    /// The number of breaks in the text.
    pub fn breaks(&self) -> usize {
        let stretches = self.stretches.len() + self.dropped.unwrap_or_default().stretches;
        let is_closed = self.stretches.last().is_some_and(|last| last.base == self.totals.bases);
        self.totals.strands * (stretches - usize::from(is_closed))
    }

    pub fn text_len(&self) -> usize {
        self.totals.strands * self.totals.bases + self.breaks()
    }

    /// The forward strand's bases, and the word that lets a window start at the last of them.
    pub fn bases(&self) -> &[u64] {
        &self.words[..self.totals.bases / WORD_BASES + 2]
    }

    pub fn free_bases(&mut self) -> Result<()> {
        self.words = Pages::zeroed(0)?;
        Ok(())
    }

    /// The finished lists, without the bases.
    pub fn catalog(&self) -> Catalog<'_> {
        Catalog {
            totals: self.totals,
            genomes: &self.genomes,
            genome_names: &self.genome_names,
            records: &self.records,
            headers: &self.headers,
            stretches: &self.stretches,
            gaps: &self.gaps,
            lower_case: self.lower_case.toggles(),
            uracil: self.uracil.toggles(),
            bases: None,
        }
    }

    /// The bytes of the lists, which are doubled as they grow, and then perhaps not given back.
    pub fn list_memory(&self) -> usize {
        3 * (self.list_bytes() + self.dropped.unwrap_or_default().list_bytes)
    }

    fn list_bytes(&self) -> usize {
        self.headers.len()
            + self.records.len() * (size_of::<RecordEntry>() + size_of::<usize>())
            + size_of_val(&self.stretches[..])
            + size_of_val(&self.gaps[..])
            + size_of_val(&self.lower_case.offsets[..])
            + size_of_val(&self.uracil.offsets[..])
    }

    /// The bytes of the lists and the bases, which count twice since they may be copied as they grow.
    pub fn memory(&self) -> usize {
        self.list_memory() + self.totals.bases / 2
    }

    pub(super) fn keep_within(&mut self, memory: usize) -> Result<()> {
        if self.is_dropped() || self.memory() > memory { self.drop_contents() } else { Ok(()) }
    }

    /// Whether the input outgrew the cap, so that only its size is known.
    pub fn is_dropped(&self) -> bool {
        self.dropped.is_some()
    }

    /// Throws the contents away, and goes on counting them, to learn what the job would need. What
    /// decides how the lists go on is kept: the last gap, and whether each flag is set.
    pub fn drop_contents(&mut self) -> Result<()> {
        if self.dropped.is_none() {
            self.free_bases()?;
        }
        let Dropped { list_bytes, stretches } = self.dropped.unwrap_or_default();
        let (list_bytes, stretches) =
            (list_bytes + self.list_bytes(), stretches + self.stretches.len());
        self.records.clear();
        self.headers.clear();
        self.stretches.clear();
        self.gaps.drain(..self.gaps.len().saturating_sub(1));
        for flag in [&mut self.lower_case, &mut self.uracil] {
            flag.offsets.truncate(flag.offsets.len() % 2);
        }
        self.dropped = Some(Dropped { list_bytes: list_bytes - self.list_bytes(), stretches });
        Ok(())
    }

    pub(super) fn start_genome(&mut self, name: &str) {
        self.genome_names.extend_from_slice(name.as_bytes());
        self.genomes.push(self.genome_names.len());
    }

    pub(super) fn start_record(&mut self, header: &[u8]) {
        let genome = self.genomes.len().saturating_sub(2);
        self.records.push(RecordEntry {
            letter: self.totals.letters,
            header: self.headers.len(),
            genome,
        });
        self.headers.extend_from_slice(header);
        self.is_in_stretch = false;
        self.record_start = self.totals.letters;
    }

    pub(super) fn header(&self, record: usize) -> &[u8] {
        let end = self.records.get(record + 1).map_or(self.headers.len(), |next| next.header);
        &self.headers[self.records[record].header..end]
    }

    /// Adds the entries that close the lists.
    pub(super) fn close(&mut self) {
        self.start_record(b"");
        self.stretches.push(StretchEntry { letter: self.totals.letters, base: self.totals.bases });
    }

    /// Adds letters to the current record.
    #[inline(always)]
    pub(super) fn push(&mut self, cpu: Cpu, text: &[u8]) -> Result<()> {
        if self.dropped.is_none() {
            self.words.reserve((self.totals.bases + text.len()) / WORD_BASES + 2)?;
        }
        let mut at = self.push_plain(cpu, text);
        while at < text.len() {
            let count = WORD_BASES.min(text.len() - at);
            let letters = Letters::read(cpu, &text[at..], count);
            self.note_forms(&letters, count);
            let mut done = 0;
            while done < count {
                let bases = (letters.is_base >> done).trailing_ones() as usize;
                done += if bases > 0 {
                    self.push_bases(letters.word << (2 * done), bases)
                } else {
                    self.push_gap(&text[at + done..at + count])
                };
            }
            at += count;
            at += self.push_plain(cpu, &text[at..]);
        }
        Ok(())
    }

    /// Adds whole words of letters for as long as they change no list, and returns how many letters.
    #[inline(always)]
    fn push_plain(&mut self, cpu: Cpu, text: &[u8]) -> usize {
        if !self.is_in_stretch || self.dropped.is_some() {
            return 0;
        }
        let all_if = |flag: bool| u32::from(flag).wrapping_neg();
        let (lower, cased) = (all_if(self.lower_case.is_set()), all_if(self.keeps_case));
        let (is_rna, shift) = (self.uracil.is_set(), 2 * (self.totals.bases % WORD_BASES));
        let words = &mut self.words[self.totals.bases / WORD_BASES..];
        let (mut carry, mut count) = (words[0], 0);
        for chunk in text.as_chunks::<WORD_BASES>().0 {
            let letters = Letters::read(cpu, chunk, WORD_BASES);
            let foreign = if is_rna { letters.is_t } else { letters.is_u };
            if !letters.is_base | (letters.is_lower ^ lower) & cased | foreign != 0 {
                break;
            }
            words[count] = carry | letters.word >> shift;
            (carry, count) = (letters.word << 1 << (63 - shift), count + 1);
        }
        words[count] = carry;
        self.totals.letters += count * WORD_BASES;
        self.totals.bases += count * WORD_BASES;
        count * WORD_BASES
    }

    #[inline(always)]
    fn note_forms(&mut self, letters: &Letters, count: usize) {
        let start = self.totals.letters;
        if self.keeps_case {
            let before = letters.is_lower << 1 | u32::from(self.lower_case.is_set());
            self.lower_case
                .toggle(start, (letters.is_lower ^ before) & u32::MAX >> (WORD_BASES - count));
        }
        // No record depends on the one before it, so catalogs can be joined without their bases.
        if start == self.record_start && self.uracil.is_set() && letters.is_u & 1 == 0 {
            self.uracil.toggle(start, 1);
        }
        // Only T and U change this flag, so RNA costs no more than DNA.
        let mut ahead = u32::MAX;
        loop {
            let changes = ahead & if self.uracil.is_set() { letters.is_t } else { letters.is_u };
            if changes == 0 {
                break;
            }
            self.uracil.toggle(start, 1 << changes.trailing_zeros());
            ahead = u32::MAX << changes.trailing_zeros();
        }
    }

    #[inline(always)]
    fn push_bases(&mut self, word: u64, count: usize) -> usize {
        let Totals { letters, bases, .. } = self.totals;
        if !std::mem::replace(&mut self.is_in_stretch, true) {
            self.stretches.push(StretchEntry { letter: letters, base: bases });
        }
        if self.dropped.is_none() {
            deposit(&mut self.words, bases, word, count);
        }
        (self.totals.letters, self.totals.bases) = (letters + count, bases + count);
        count
    }

    /// Adds the run of one letter that `text` starts with, and returns its length.
    fn push_gap(&mut self, text: &[u8]) -> usize {
        let (letter, start) = (text[0].to_ascii_uppercase(), self.totals.letters);
        let count = text.iter().take_while(|other| other.eq_ignore_ascii_case(&letter)).count();
        self.add_gap(start, count, letter);
        self.is_in_stretch = false;
        self.totals.letters += count;
        count
    }

    pub(super) fn add_gap(&mut self, start: usize, count: usize, letter: u8) {
        match self.gaps.last_mut() {
            Some(last) if last.letters().end == start && last.run as u8 == letter => {
                last.run += count << 8
            }
            _ => self.gaps.push(Gap { letter: start, run: count << 8 | usize::from(letter) }),
        }
    }

    /// Where each stretch lies in [`bases`](Self::bases).
    pub fn stretches(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.stretches.windows(2).map(|pair| pair[0].base..pair[1].base)
    }

    /// The pieces of [`bases`](Self::bases) that make the text.
    pub fn pieces(&self) -> Vec<Piece> {
        Piece::of_stretches(self.stretches(), self.totals.strands)
    }
}
