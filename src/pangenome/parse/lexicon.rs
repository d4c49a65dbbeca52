//! The dictionary of both strands, in the order of its phrases read backwards. Phrases that share a
//! suffix are then neighbours, and only the first one's copy of it has to be sorted.

use super::Batch;
use super::triggers::{WINDOW, is_trigger};
use crate::Result;
use crate::dna::WORD_BASES;
use crate::sort::{Piece, Text};
use rayon::prelude::*;
use std::cmp::Ordering;
use std::ops::Range;

/// A distinct phrase.
#[derive(Clone)]
pub(super) struct Entry {
    /// The position of the break after it in the dictionary's text.
    pub end: usize,
    pub len: usize,
    /// Its suffixes that are shorter than this are the previous entry's too.
    pub shared: usize,
    /// Its rank in alphabetical order.
    pub name: u32,
    /// Whether it ends a stretch. Any other's last window belongs to the phrase that follows.
    pub is_closing: bool,
    /// The base before that window.
    pub last_own_base: u8,
}

impl Entry {
    /// The lengths of its suffixes that start at positions of its own. The break is a closing one's.
    pub fn own_suffixes(&self) -> Range<usize> {
        (if self.is_closing { 0 } else { WINDOW + 1 })..self.len + 1
    }
}

pub(super) struct Lexicon {
    pub text: Text,
    pub entries: Vec<Entry>,
    /// The entry of each strand of each phrase of the batch.
    pub entry_of: Vec<u32>,
}

impl Lexicon {
    /// The memory for each strand of a phrase, beside the text.
    pub const BYTES_A_PHRASE: usize = 2 * size_of::<Entry>() + 3 * size_of::<Piece>();

    pub fn new(batch: &Batch, strands: usize) -> Result<Self> {
        let words = &batch.words[..];
        let piece = |copy: usize| {
            let phrase = batch.phrases[copy / strands];
            Piece::strand(phrase.start..phrase.start + phrase.len, copy % strands == 1)
        };
        let backwards = |piece: Piece| Piece { reversed: !piece.reversed, ..piece };
        let is_closing = |piece: Piece| {
            let len = piece.source.len();
            len <= WINDOW || !is_trigger(piece.window(words, len - WINDOW))
        };
        let copies = (0..strands * batch.size.phrases).into_par_iter();
        let mut copies: Vec<_> =
            copies.map(|copy| (is_closing(piece(copy)), backwards(piece(copy)), copy)).collect();
        copies
            .par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| compare(words, &a.1, &b.1).0));

        let entry_if_new = |(i, (is_closing, reversed, _)): (usize, &(bool, Piece, usize))| {
            let previous = copies[..i].last().filter(|previous| previous.0 == *is_closing);
            let order = previous.map(|previous| compare(words, &previous.1, reversed));
            let own_base = || (reversed.window(words, WINDOW) >> 62) as u8;
            order.is_none_or(|(order, _)| order.is_ne()).then(|| Entry {
                end: 0,
                len: reversed.source.len(),
                shared: order.map_or(0, |(_, agreed)| agreed + 1),
                name: 0,
                is_closing: *is_closing,
                last_own_base: if *is_closing { 0 } else { own_base() },
            })
        };
        let found: Vec<_> = copies.par_iter().enumerate().map(entry_if_new).collect();
        let mut pieces = Vec::with_capacity(copies.len());
        let (mut entry_of, mut start) = (vec![0; copies.len()], 0);
        let place = |(entry, (_, reversed, copy)): (Option<Entry>, &(bool, Piece, usize))| {
            pieces.extend(entry.is_some().then(|| backwards(reversed.clone())));
            entry_of[*copy] = pieces.len() as u32 - 1;
            start += entry.as_ref()?.len + 1;
            Some(Entry { end: start - 1, ..entry? })
        };
        let mut entries: Vec<_> = found.into_iter().zip(&copies).filter_map(place).collect();
        drop(copies);

        let mut by_name: Vec<_> = (0..pieces.len()).collect();
        by_name.par_sort_unstable_by(|&a, &b| compare(words, &pieces[a], &pieces[b]).0);
        (0..).zip(by_name).for_each(|(name, entry)| entries[entry].name = name);
        Ok(Self { text: Text::assemble(words, &pieces)?, entries, entry_of })
    }
}

/// The order of two pieces, and the number of bases in which they agree.
#[inline]
fn compare(words: &[u64], first: &Piece, second: &Piece) -> (Ordering, usize) {
    let lens = [first.source.len(), second.source.len()];
    let shorter = lens[0].min(lens[1]);
    for done in (0..shorter).step_by(WORD_BASES) {
        let (ours, theirs) = (first.window(words, done), second.window(words, done));
        let agreed = done + (ours ^ theirs).leading_zeros() as usize / 2;
        if ours != theirs && agreed < shorter {
            return (ours.cmp(&theirs), agreed);
        }
    }
    (lens[0].cmp(&lens[1]), shorter)
}
