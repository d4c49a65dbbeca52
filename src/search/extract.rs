//! The input's letters, back from the index.

use super::{Bwt, Searcher};
use crate::Fault;
use crate::catalog::Stretch;
use crate::cpu::dispatch;
use crate::dna::{CAPITALS, LETTERS, WORD_BASES, window};
use crate::fm::Step;
use crate::lanes::interleave;
use std::ops::Range;

/// A walk back from `row` that passes `skip` bases, and then fills `places` from its end.
struct Walk {
    row: usize,
    skip: usize,
    places: Range<usize>,
}

impl<B: Bwt> Searcher<'_, B> {
    /// The letters of the ranges, end to end.
    pub fn extract(&self, ranges: &[Range<usize>]) -> Result<Vec<u8>, Fault> {
        let (mut text, mut walks) = (Vec::new(), Vec::new());
        for letters in ranges {
            let first = text.len();
            text.resize(first + letters.len(), b'N');
            for (stretch, offsets) in self.catalog.stretches_in(letters.clone()) {
                let at = first + stretch.letter + offsets.start - letters.start;
                match self.catalog.bases {
                    Some(words) => unpack(
                        words,
                        stretch.base + offsets.start,
                        &mut text[at..at + offsets.len()],
                    ),
                    None => self.plan_walks(&stretch, offsets, at, &mut walks),
                }
            }
        }
        let is_sound = dispatch!(self.cpu, |_| self.spell(walks, &mut text));
        Fault::unless(is_sound, "a break lies inside a record")?;
        ranges.iter().fold(0, |first, letters| {
            self.catalog.restore(letters.start, &mut text[first..first + letters.len()]);
            first + letters.len()
        });
        Ok(text)
    }

    fn plan_walks(
        &self,
        stretch: &Stretch,
        offsets: Range<usize>,
        mut at: usize,
        walks: &mut Vec<Walk>,
    ) {
        // Breaks sort first and by position, so the row of the one after a stretch is known.
        let closing =
            (stretch.position + stretch.len, stretch.number * self.catalog.totals.strands);
        let (mut position, end) =
            (stretch.position + offsets.start, stretch.position + offsets.end);
        while position < end {
            let checkpoint = self.bwt.checkpoint_after(position);
            let (from, row) = checkpoint.map_or(closing, |checkpoint| checkpoint.min(closing));
            let len = from.min(end) - position;
            walks.push(Walk { row, skip: from - position - len, places: at..at + len });
            (position, at) = (position + len, at + len);
        }
    }

    #[inline(always)]
    fn spell(&self, walks: Vec<Walk>, text: &mut [u8]) -> bool {
        let mut is_sound = true;
        interleave(
            walks.into_iter(),
            |walk| self.bwt.prefetch(walk.row),
            #[inline(always)]
            |walk| self.bwt.approach(walk.row),
            #[inline(always)]
            |walk| {
                let Step::Base(base, row) = self.bwt.step(walk.row) else {
                    is_sound = false;
                    return false;
                };
                walk.row = row;
                self.bwt.prefetch(row);
                if walk.skip > 0 {
                    walk.skip -= 1;
                } else {
                    walk.places.end -= 1;
                    text[walk.places.end] = LETTERS[usize::from(base & 3)];
                }
                !walk.places.is_empty()
            },
        );
        is_sound
    }
}

fn unpack(words: &[u64], start: usize, text: &mut [u8]) {
    let spell = |offset: usize| CAPITALS.spell(window(words, start + offset));
    let (whole, rest) = text.as_chunks_mut::<WORD_BASES>();
    whole.iter_mut().enumerate().for_each(|(i, chunk)| *chunk = spell(i * WORD_BASES));
    rest.copy_from_slice(&spell(whole.len() * WORD_BASES)[..rest.len()]);
}
