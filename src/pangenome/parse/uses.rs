//! Every use of every phrase, in the order of the text that follows it.

use super::Batch;
use super::clauses::Clauses;
use super::lexicon::Lexicon;
use super::triggers::WINDOW;
use crate::Result;
use crate::cpu::prefetch;
use crate::sort::BREAK;
use crate::store::Pages;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

const TASK: usize = 1 << 14;

/// A use is a row of the parse's suffix array. Those of one phrase are consecutive.
pub(super) struct Uses {
    /// The first use of each name, and the end of the last.
    firsts: Vec<u32>,
    /// Where each use starts in the text.
    pub positions: Pages<usize>,
    /// The rank of the text after each use, which orders the uses of different phrases too.
    pub keys: Pages<i32>,
    /// The symbol before each use.
    pub symbols: Pages<u8>,
}

/// A checkpoint, as a suffix of one use of a phrase.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub entry: usize,
    pub len: usize,
    pub number: usize,
    pub position: usize,
}

/// What a letter of the parse stands for.
#[derive(Clone, Copy)]
struct Meaning {
    /// The positions of the text that are its own.
    width: usize,
    entry: u32,
    last_symbol: u8,
}

const SEPARATOR: Meaning = Meaning { width: 0, entry: 0, last_symbol: BREAK };

impl Uses {
    pub const MOST: usize = i32::MAX as usize;

    pub fn memory(uses: usize, phrases: usize, breaks: usize) -> usize {
        (uses + breaks) * (size_of::<usize>() + size_of::<i32>() + 1)
            + Clauses::list_memory(uses + breaks, phrases + breaks, breaks)
    }

    /// The parse's alphabet is a separator for each break, then the names.
    pub fn new(
        batch: Batch,
        lexicon: &Lexicon,
        strands: usize,
        spacing: usize,
    ) -> Result<(Self, Vec<Wanted>)> {
        let (breaks, entries) = (strands * batch.size.stretches, &lexicon.entries);
        let parse = spell(batch, lexicon, strands)?;
        let (len, mut meanings) = (parse.len(), vec![SEPARATOR; entries.len()]);
        let clauses = Clauses::new(parse, breaks + entries.len(), breaks)?;
        for (number, entry) in (0..).zip(entries) {
            let (width, last_symbol) = (entry.own_suffixes().len(), entry.last_own_base);
            meanings[entry.name as usize] = Meaning { width, entry: number, last_symbol };
        }
        let meaning = |letter: i32| {
            meanings.get((letter as usize).wrapping_sub(breaks)).copied().unwrap_or(SEPARATOR)
        };
        let starts = starts(&clauses, meaning);

        let firsts = clauses.first_rows[breaks..].to_vec();
        let (positions, keys) = (Pages::ready(len)?, Pages::ready(len)?);
        let mut uses = Self { firsts, positions, keys, symbols: Pages::ready(len)? };
        let (positions, keys, symbols) =
            (uses.positions.atomics(), uses.keys.atomics(), uses.symbols.atomics());
        let mut outer_rows = Pages::<u32>::zeroed(2 * clauses.len())?;
        let (outer, _) = outer_rows.atomics().as_chunks::<2>();
        let approach = |clause| {
            prefetch(&starts, clause);
            prefetch(outer, clause);
        };
        let wanted = clauses.place(approach, |clause, letters, rows, wanted| {
            let (mut start, mut symbol) = starts[clause];
            for (&letter, &row) in letters.iter().zip(rows) {
                let (Meaning { width, entry, last_symbol }, number) =
                    (meaning(letter), row as usize);
                positions[number].store(start, Relaxed);
                symbols[number].store(symbol, Relaxed);
                prefetch(positions, number + 8);
                let mut offset = start.wrapping_neg() & (spacing - 1);
                while offset < width {
                    let (entry, position) = (entry as usize, start + offset);
                    wanted.push(Wanted {
                        entry,
                        len: entries[entry].len - offset,
                        number,
                        position,
                    });
                    offset += spacing;
                }
                (start, symbol) = (start + width, last_symbol);
            }
            rows.windows(2).for_each(|pair| keys[pair[0] as usize].store(pair[1] as i32, Relaxed));
            outer[clause][0].store(rows[0], Relaxed);
            outer[clause][1].store(rows[rows.len() - 1], Relaxed);
        });
        outer_rows[1..].par_chunks_exact(2).with_min_len(TASK).for_each(|last_and_next| {
            keys[last_and_next[0] as usize].store(last_and_next[1] as i32, Relaxed);
        });
        Ok((uses, wanted))
    }

    #[inline(always)]
    pub fn of(&self, name: u32) -> Range<usize> {
        self.firsts[name as usize] as usize..self.firsts[name as usize + 1] as usize
    }
}

/// Where each clause starts in the text, and the symbol before it.
fn starts(clauses: &Clauses, meaning: impl Fn(i32) -> Meaning + Sync) -> Vec<(usize, u8)> {
    let extent = |clause| {
        let meanings = clauses.letters(clause).iter().map(|&letter| meaning(letter));
        meanings.fold((0, BREAK), |(width, _), next| (width + next.width, next.last_symbol))
    };
    let mut starts: Vec<_> = (0..clauses.len()).into_par_iter().map(extent).collect();
    starts.iter_mut().fold((0, BREAK), |start, slot| {
        let (width, last_symbol) = std::mem::replace(slot, start);
        (start.0 + width, last_symbol)
    });
    starts
}

/// The parse of every strand. The reverse one has the same phrases, reversed and in reverse.
fn spell(batch: Batch, lexicon: &Lexicon, strands: usize) -> Result<Pages<i32>> {
    let breaks = strands * batch.size.stretches;
    let entry = |copy: usize| &lexicon.entries[lexicon.entry_of[copy] as usize];
    let copies = (0..lexicon.entry_of.len()).into_par_iter();
    let letters: Vec<_> = copies.map(|copy| breaks as i32 + entry(copy).name as i32).collect();
    let copy = |numbers: &[u32], strand: usize, i: usize| {
        strands * numbers[if strand == 0 { i } else { numbers.len() - 1 - i }] as usize + strand
    };
    let mut parse = Pages::ready(strands * batch.size.uses + breaks)?;
    let (mut rest, mut pieces) = (&mut parse[..], Vec::with_capacity(breaks));
    for (numbers, strand) in batch.stretches().flat_map(|it| (0..strands).map(move |s| (it, s))) {
        // If a strand starts with a trigger, its first phrase is only the overlap with the next.
        let skipped =
            usize::from(numbers.len() > 1 && entry(copy(numbers, strand, 0)).len == WINDOW);
        let (places, later) = rest.split_at_mut(numbers.len() - skipped);
        later[0] = pieces.len() as i32;
        pieces.push((numbers, places));
        rest = &mut later[1..];
    }
    let unused = rest.len();
    pieces.into_par_iter().enumerate().for_each(|(piece, (numbers, places))| {
        let skipped = numbers.len() - places.len();
        places.par_chunks_mut(TASK).enumerate().for_each(|(task, places)| {
            for (place, i) in places.iter_mut().zip(skipped + task * TASK..) {
                *place = letters[copy(numbers, piece % strands, i)];
            }
        });
    });
    parse.truncate(parse.len() - unused);
    Ok(parse)
}
