//! Every use of every phrase, in the order of the text that follows it.

use super::Batch;
use super::lexicon::Lexicon;
use super::triggers::WINDOW;
use crate::cpu::prefetch;
use crate::sort::BREAK;
use crate::store::Pages;
use crate::{Error, Result};
use rayon::prelude::*;
use std::ops::Range;

/// Set in the parse on a phrase that holds a checkpoint.
const HAS_CHECKPOINT: i32 = i32::MIN;
const TASK: usize = 1 << 16;
const AHEAD: usize = 32;

/// A use is a row of the parse's suffix array. Those of one phrase are consecutive.
pub(super) struct Uses {
    /// The first use of each name, and the end of the last.
    firsts: Vec<u32>,
    /// The place of each use in the parse.
    places: Pages<i32>,
    /// The position in the text of each place.
    positions: Pages<usize>,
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
    pub key: i32,
    pub position: usize,
}

impl Uses {
    pub const BYTES_A_USE: usize = 3 * size_of::<i32>() + size_of::<usize>() + 1;
    pub const MOST: usize = i32::MAX as usize;

    /// The parse's alphabet is a separator for each break, then the names.
    pub fn new(
        batch: Batch,
        lexicon: &Lexicon,
        strands: usize,
        spacing: usize,
    ) -> Result<(Self, Vec<Wanted>)> {
        let (breaks, entries) = (strands * batch.size.stretches, &lexicon.entries);
        let mut parse = spell(batch, lexicon, strands)?;
        let places = suffix_array(&mut parse, breaks + entries.len())?;

        let mut by_name = vec![0; entries.len()];
        entries
            .iter()
            .enumerate()
            .for_each(|(number, entry)| by_name[entry.name as usize] = number);
        let widths: Vec<_> =
            by_name.iter().map(|&entry| entries[entry].own_suffixes().len()).collect();
        let name = |letter: i32| ((letter & !HAS_CHECKPOINT) as usize).checked_sub(breaks);
        let (mut positions, mut position) = (Pages::ready(parse.len())?, 0usize);
        let mut firsts = vec![0; entries.len() + 1];
        for (letter, place) in parse.iter_mut().zip(positions.iter_mut()) {
            let Some(name) = name(*letter) else { continue };
            *place = position;
            if position.wrapping_neg() & (spacing - 1) < widths[name] {
                *letter |= HAS_CHECKPOINT;
            }
            position += widths[name];
            firsts[name] += 1;
        }
        firsts.iter_mut().fold(breaks as u32, |sum, count| sum + std::mem::replace(count, sum));

        let letters = letters_before(&parse, &places)?;
        let own_bases: Vec<_> = by_name.iter().map(|&entry| entries[entry].last_own_base).collect();
        let mut symbols = Pages::zeroed(letters.len())?;
        symbols.par_iter_mut().zip(&letters[..]).with_min_len(TASK).for_each(
            |(symbol, &letter)| {
                *symbol = name(letter).map_or(BREAK, |name| own_bases[name]);
            },
        );
        let (mut keys, mut next, mut wanted) = (parse, firsts.clone(), Vec::new());
        let ranks = &mut keys[..];
        for (key, &letter) in (0..).zip(&letters[..]) {
            let Some(name) = name(letter) else { continue };
            ranks[next[name] as usize] = key;
            next[name] += 1;
            if letter & HAS_CHECKPOINT != 0 {
                let (entry, start) = (by_name[name], positions[places[key as usize] as usize - 1]);
                let inside =
                    (start.next_multiple_of(spacing)..start + widths[name]).step_by(spacing);
                let len = |position| entries[entry].len - (position - start);
                wanted.extend(inside.map(|position| Wanted {
                    entry,
                    len: len(position),
                    key,
                    position,
                }));
            }
        }
        Ok((Self { firsts, places, positions, keys, symbols }, wanted))
    }

    #[inline(always)]
    pub fn of(&self, name: u32) -> Range<usize> {
        self.firsts[name as usize] as usize..self.firsts[name as usize + 1] as usize
    }

    /// Where a use starts in the text.
    #[inline(always)]
    pub fn position(&self, number: usize) -> usize {
        self.positions[self.places[number] as usize]
    }
}

/// The parse of every strand. The reverse one has the same phrases, reversed and in reverse.
fn spell(batch: Batch, lexicon: &Lexicon, strands: usize) -> Result<Pages<i32>> {
    let breaks = strands * batch.size.stretches;
    let entry = |copy: usize| &lexicon.entries[lexicon.entry_of[copy] as usize];
    let letters: Vec<_> =
        (0..lexicon.entry_of.len()).map(|copy| breaks as i32 + entry(copy).name as i32).collect();
    let (mut parse, mut len) = (Pages::ready(strands * batch.size.uses + breaks)?, 0);
    for (stretch, numbers) in batch.stretches().enumerate() {
        for strand in 0..strands {
            let number = |i: usize| numbers[if strand == 0 { i } else { numbers.len() - 1 - i }];
            let copy = |i: usize| strands * number(i) as usize + strand;
            // If a strand starts with a trigger, its first phrase is only the overlap with the next.
            let skipped = usize::from(numbers.len() > 1 && entry(copy(0)).len == WINDOW);
            for (place, i) in parse[len..].iter_mut().zip(skipped..numbers.len()) {
                *place = letters[copy(i)];
            }
            len += numbers.len() - skipped + 1;
            parse[len - 1] = (strands * stretch + strand) as i32;
        }
    }
    parse.truncate(len);
    Ok(parse)
}

fn suffix_array(parse: &mut [i32], alphabet: usize) -> Result<Pages<i32>> {
    // With room for six counters a letter, libsais takes its fastest path.
    let spare = (7 * alphabet).min(parse.len()).min(Uses::MOST - parse.len());
    let mut places = Pages::ready(parse.len() + spare)?;
    // Its parallel passes do three times the work, so a few threads are slower than one.
    let threads =
        Some(rayon::current_num_threads() as i32).filter(|&threads| threads > 4).unwrap_or(1);
    if libsais_rs::libsais_int_omp(parse, &mut places, alphabet as i32, spare as i32, threads) != 0
    {
        return Err(Error::Resources("cannot get the memory to sort the parse".into()));
    }
    places.truncate(parse.len());
    Ok(places)
}

/// The transform of the parse.
fn letters_before(parse: &[i32], places: &[i32]) -> Result<Pages<i32>> {
    let mut letters = Pages::zeroed(places.len())?;
    letters.par_chunks_mut(TASK).zip(places.par_chunks(TASK)).for_each(|(letters, places)| {
        for (i, (letter, &place)) in letters.iter_mut().zip(places).enumerate() {
            prefetch(parse, places[(i + AHEAD).min(places.len() - 1)] as usize);
            *letter = parse[(place as usize).checked_sub(1).unwrap_or(parse.len() - 1)];
        }
    });
    Ok(letters)
}
