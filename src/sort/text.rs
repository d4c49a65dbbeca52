//! The text whose suffixes are sorted.

use crate::Result;
use crate::dna::{WORD_BASES, deposit, keep_first, window, window_before};
use crate::store::Pages;
use rayon::prelude::*;
use std::ops::Range;

/// Words past the end, so that scans and comparisons may overshoot.
const PADDING: usize = 512;
const TASK_WORDS: usize = 1 << 15;

/// Bases to copy into a [`Text`].
#[derive(Debug, Clone)]
pub(crate) struct Piece {
    pub source: Range<usize>,
    pub reversed: bool,
    pub complemented: bool,
    pub ends_in_break: bool,
}

impl Piece {
    /// The 32 bases from `offset`, of which those past the piece's end mean nothing.
    fn window(&self, bases: &[u64], offset: usize) -> u64 {
        let word = match self.reversed {
            false => window(bases, self.source.start + offset),
            true => window_before(bases, self.source.end - offset),
        };
        if self.complemented { !word } else { word }
    }
}

/// Bases and breaks, ending in a break. A break takes a position, holds an A in the words, sorts
/// before every base, and before the breaks that follow it.
pub(crate) struct Text {
    words: Pages<u64>,
    breaks: Vec<usize>,
    /// For each span of `1 << span_bits` positions, the breaks before it.
    breaks_before: Vec<usize>,
    span_bits: u32,
}

impl Text {
    /// An upper bound on the memory of a text, and of the pieces that it is made from.
    pub fn memory(len: usize, breaks: usize) -> usize {
        len / 4 + breaks * (size_of::<Piece>() + 6 * size_of::<usize>())
    }

    /// Joins pieces of `bases`. The last must end in a break.
    pub fn assemble(bases: &[u64], pieces: &[Piece]) -> Result<Self> {
        assert!(pieces.last().is_some_and(|last| last.ends_in_break));
        let (mut starts, mut breaks, mut len) = (Vec::with_capacity(pieces.len()), Vec::new(), 0);
        for piece in pieces {
            starts.push(len);
            len += piece.source.len();
            if piece.ends_in_break {
                breaks.push(len);
                len += 1;
            }
        }
        let mut words = Pages::zeroed(len / WORD_BASES + PADDING)?;
        words.par_chunks_mut(TASK_WORDS).enumerate().for_each(|(task, words)| {
            let from = task * TASK_WORDS * WORD_BASES;
            let to = from + words.len() * WORD_BASES;
            let first = starts.partition_point(|&start| start <= from) - 1;
            let inside =
                pieces[first..].iter().zip(&starts[first..]).take_while(|(_, at)| **at < to);
            for (piece, &start) in inside {
                let end = to.min(start + piece.source.len());
                for at in (from.max(start)..end).step_by(WORD_BASES) {
                    let count = WORD_BASES.min(end - at);
                    deposit(words, at - from, piece.window(bases, at - start), count);
                }
            }
        });
        let span_bits = (len / (2 * breaks.len()).max(4096)).max(1).ilog2();
        let spans = 0..(len >> span_bits) + 2;
        let before = |span: usize| breaks.partition_point(|&at| at < span << span_bits);
        let breaks_before = spans.into_par_iter().map(before).collect();
        Ok(Self { words, breaks, breaks_before, span_bits })
    }

    /// The number of positions, and so of suffixes.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.breaks[self.breaks.len() - 1] + 1
    }

    #[inline(always)]
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    pub fn breaks(&self) -> &[usize] {
        &self.breaks
    }

    /// The number of breaks before `position`, which is in the text.
    #[inline(always)]
    pub fn breaks_before(&self, position: usize) -> usize {
        let span = position >> self.span_bits;
        // Few spans have two breaks, so this rarely takes a branch that is hard to predict.
        let first = self.breaks_before[span];
        let second = first + usize::from(self.breaks[first] < position);
        if self.breaks[second] >= position {
            return second;
        }
        second
            + self.breaks[second..self.breaks_before[span + 1]].partition_point(|&at| at < position)
    }

    /// The number of bases from `position` to the next break.
    #[inline(always)]
    pub fn room(&self, position: usize) -> usize {
        self.breaks[self.breaks_before(position)] - position
    }

    /// The 32 bases from `position`, with A in place of the next break and all after it.
    #[inline(always)]
    pub fn padded_window(&self, position: usize) -> u64 {
        keep_first(window(&self.words, position), self.room(position))
    }
}
