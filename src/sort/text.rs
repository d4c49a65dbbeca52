//! The text whose suffixes are sorted.

use crate::Result;
use crate::cpu::prefetch;
use crate::dna::{WORD_BASES, deposit_overlap, window, window_before};
use crate::store::Pages;
use rayon::prelude::*;
use std::hint::select_unpredictable;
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
    /// A stretch or its reverse complement, closed by a break.
    pub fn strand(source: Range<usize>, is_reverse: bool) -> Self {
        Self { source, reversed: is_reverse, complemented: is_reverse, ends_in_break: true }
    }

    /// Each stretch on as many strands.
    pub fn of_stretches(
        stretches: impl ExactSizeIterator<Item = Range<usize>>,
        strands: usize,
    ) -> Vec<Self> {
        let mut pieces = Vec::with_capacity(strands * stretches.len());
        for source in stretches {
            pieces.extend((0..strands).map(|strand| Self::strand(source.clone(), strand == 1)));
        }
        pieces
    }

    /// The 32 bases from `offset`, of which those past the piece's end mean nothing.
    #[inline]
    pub fn window(&self, bases: &[u64], offset: usize) -> u64 {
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
    /// For each span of `1 << span_bits` positions, the distances from its start to just past the
    /// next two breaks, or 0 for one that is too far.
    next_breaks: Pages<[u32; 2]>,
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
                let place = start..start + piece.source.len();
                deposit_overlap(words, from, place, |offset| piece.window(bases, offset));
            }
        });
        let span_bits = (len / (2 * breaks.len()).max(4096)).max(1).ilog2();
        let mut next_breaks = Pages::zeroed((len >> span_bits) + 1)?;
        next_breaks.par_iter_mut().enumerate().for_each(|(span, distances)| {
            let start = span << span_bits;
            let next = &breaks[breaks.partition_point(|&at| at < start)..];
            let distance = |i: usize| next.get(i).and_then(|at| u32::try_from(at - start + 1).ok());
            *distances = [distance(0).unwrap_or(0), distance(1).unwrap_or(0)];
        });
        Ok(Self { words, breaks, next_breaks, span_bits })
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

    pub fn breaks_from(&self, position: usize) -> &[usize] {
        &self.breaks[self.breaks.partition_point(|&at| at < position)..]
    }

    /// Starts to load what [`room`](Self::room) reads.
    #[inline(always)]
    pub fn prefetch_room(&self, position: usize) {
        prefetch(&self.next_breaks, position >> self.span_bits);
    }

    /// The number of bases from `position` to the next break.
    #[inline(always)]
    pub fn room(&self, position: usize) -> usize {
        let span = position >> self.span_bits;
        let ([first, second], offset) =
            (self.next_breaks[span], position - (span << self.span_bits));
        // Few spans have three breaks, so this rarely takes a branch that is hard to predict.
        let past_break = select_unpredictable(first as usize > offset, first, second) as usize;
        match past_break.checked_sub(offset + 1) {
            Some(room) => room,
            None => self.breaks_from(position)[0] - position,
        }
    }
}
