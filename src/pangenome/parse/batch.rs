//! Consecutive stretches as a dictionary of phrases, and the parse that spells them with it.

use super::cut::{Cut, PHRASES_A_TASK, Phrase};
use super::triggers::WINDOW;
use crate::Result;
use crate::cpu::{Cpu, dispatch, prefetch};
use crate::dna::{WORD_BASES, deposit_overlap, window};
use crate::sort::{Piece, Text};
use crate::store::Pages;
use hashbrown::HashTable;
use rayon::prelude::*;

const UNKNOWN: u32 = u32::MAX;
const AT_ONCE: usize = 64;
const WORDS_A_TASK: usize = 1 << 10;

/// The sizes of a batch's forward strand.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Size {
    pub bases: usize,
    pub stretches: usize,
    /// The length of the parse.
    pub uses: usize,
    /// The dictionary.
    pub phrases: usize,
    pub phrase_bases: usize,
}

impl Size {
    /// The size of so many bases, if all of them are new and their phrases are shorter than usual.
    pub fn guess(bases: usize, stretches: usize) -> Self {
        let uses = stretches + bases / 100;
        Self { bases, stretches, uses, phrases: uses, phrase_bases: bases + WINDOW * uses }
    }

    /// The size with `cut` added, if all of that is new.
    pub fn with(self, cut: &Cut) -> Self {
        let (uses, stretches) = (cut.phrases.len(), cut.ends.len());
        Self {
            bases: self.bases + cut.bases,
            stretches: self.stretches + stretches,
            uses: self.uses + uses,
            phrases: self.phrases + uses,
            phrase_bases: self.phrase_bases + cut.bases + WINDOW * (uses - stretches),
        }
    }

    /// The memory of a [`Batch`], whose arrays are copied as they grow.
    pub fn memory(self) -> usize {
        let phrases = self.phrases * (size_of::<Phrase>() + 2 * size_of::<u64>());
        2 * (self.phrase_bases / 4 + phrases + self.uses * 4 + self.stretches * 8)
    }
}

pub(crate) struct Batch {
    pub size: Size,
    /// The dictionary's bases. Each phrase starts a word.
    pub(super) words: Pages<u64>,
    used_words: usize,
    pub(super) phrases: Pages<Phrase>,
    numbers: HashTable<u32>,
    parse: Pages<u32>,
    /// Where each stretch ends in the parse.
    ends: Vec<usize>,
}

impl Batch {
    pub fn new() -> Result<Self> {
        Ok(Self {
            size: Size::default(),
            words: Pages::zeroed(1)?,
            used_words: 0,
            phrases: Pages::zeroed(0)?,
            numbers: HashTable::new(),
            parse: Pages::zeroed(0)?,
            ends: Vec::new(),
        })
    }

    /// All threads look the phrases up, and one adds those that are new: few, where speed matters.
    pub fn add(&mut self, words: &[u64], cut: &Cut, cpu: Cpu) -> Result<()> {
        let mut numbers = vec![UNKNOWN; cut.phrases.len()];
        let tasks =
            numbers.par_chunks_mut(PHRASES_A_TASK).zip(cut.phrases.par_chunks(PHRASES_A_TASK));
        tasks.for_each(|(numbers, phrases)| {
            dispatch!(cpu, |_| for (numbers, phrases) in
                numbers.chunks_mut(AT_ONCE).zip(phrases.chunks(AT_ONCE))
            {
                phrases.iter().for_each(|phrase| self.approach(phrase.hash));
                for (number, &phrase) in numbers.iter_mut().zip(phrases) {
                    *number = self.find(words, phrase).unwrap_or(UNKNOWN);
                }
            })
        });
        for (number, &phrase) in numbers.iter_mut().zip(&cut.phrases) {
            if *number == UNKNOWN {
                *number = match self.find(words, phrase) {
                    Some(number) => number,
                    None => self.insert(words, phrase)?,
                };
            }
        }
        let Size { bases, stretches, uses, .. } = self.size.with(cut);
        self.parse.reserve(uses)?;
        self.parse[self.size.uses..uses].copy_from_slice(&numbers);
        self.ends.extend(cut.ends.iter().map(|end| self.size.uses + end));
        self.size = Size { bases, stretches, uses, ..self.size };
        Ok(())
    }

    /// Starts to load what [`find`](Self::find) will most likely read.
    #[inline(always)]
    fn approach(&self, hash: u64) {
        if let Some(&number) = self.numbers.iter_hash(hash).next() {
            let first = self.phrases[number as usize].start / WORD_BASES;
            prefetch(&self.words, first);
            prefetch(&self.words, first + 7);
        }
    }

    #[inline(always)]
    fn find(&self, words: &[u64], phrase: Phrase) -> Option<u32> {
        for &number in self.numbers.iter_hash(phrase.hash) {
            let known = self.phrases[number as usize];
            if (known.hash, known.len) == (phrase.hash, phrase.len) {
                let mut differences = 0;
                for (ours, theirs) in
                    phrase.words(words).zip(&self.words[known.start / WORD_BASES..])
                {
                    differences |= ours ^ theirs;
                }
                if differences == 0 {
                    return Some(number);
                }
            }
        }
        None
    }

    fn insert(&mut self, words: &[u64], phrase: Phrase) -> Result<u32> {
        let (first, number) = (self.used_words, self.size.phrases);
        self.used_words += phrase.len.div_ceil(WORD_BASES);
        self.words.reserve(self.used_words + 2)?;
        phrase.words(words).zip(&mut self.words[first..]).for_each(|(word, place)| *place = word);
        self.phrases.reserve(number + 1)?;
        self.phrases[number] = Phrase { start: first * WORD_BASES, ..phrase };
        let hash = |&number: &u32| self.phrases[number as usize].hash;
        if number == self.numbers.capacity() {
            // Left to itself, the table would fetch the hashes in a random order.
            self.numbers = HashTable::with_capacity(2 * number);
            for known in 0..number as u32 {
                self.numbers.insert_unique(hash(&known), known, hash);
            }
        }
        self.numbers.insert_unique(phrase.hash, number as u32, hash);
        self.size.phrases += 1;
        self.size.phrase_bases += phrase.len;
        Ok(number as u32)
    }

    /// The numbers of each stretch's phrases.
    pub(super) fn stretches(&self) -> impl Iterator<Item = &[u32]> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &self.parse[start..end])
    }

    /// Spells the text out again.
    pub fn into_text(self, strands: usize) -> Result<Text> {
        let (mut ends, mut stretches, mut len) =
            (Vec::with_capacity(self.size.uses), Vec::new(), 0);
        for numbers in self.stretches() {
            let start = len;
            for &number in numbers {
                len += self.phrases[number as usize].len - if len > start { WINDOW } else { 0 };
                ends.push(len);
            }
            stretches.push(start..len);
        }
        let mut bases = Pages::zeroed(self.size.bases / WORD_BASES + 2)?;
        bases.par_chunks_mut(WORDS_A_TASK).enumerate().for_each(|(task, words)| {
            let from = task * WORDS_A_TASK * WORD_BASES;
            let (to, first) =
                (from + words.len() * WORD_BASES, ends.partition_point(|&end| end <= from));
            let uses = self.parse[first..].iter().zip(&ends[first..]);
            let uses = uses.map(|(&number, &end)| (self.phrases[number as usize], end));
            // A trigger is written twice, which changes nothing.
            for (phrase, end) in uses.take_while(|(phrase, end)| end - phrase.len < to) {
                let bases = |offset| window(&self.words, phrase.start + offset);
                deposit_overlap(words, from, end - phrase.len..end, bases);
            }
        });
        drop((self, ends));
        Text::assemble(&bases, &Piece::of_stretches(stretches.into_iter(), strands))
    }
}
