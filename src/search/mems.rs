//! Super-maximal exact matches, by Gagie's method for long ones: search forward from the start of
//! one to its end, then backward from past that end to the start of the next.
//!
//! A search forward is a search backward for the reverse complement, so each round of a batch is one
//! call of [`Searcher::reach`].

use super::reach::{Goal, Reach};
use super::{Bwt, Found, Occurrence, Reads, Searcher};
use crate::Fault;
use rayon::prelude::*;
use std::ops::{ControlFlow, Range};

/// A long read is cut about this often, so that its pieces can take turns.
const PIECE_BASES: usize = 2048;
/// A cut needs the start of a match within this many bases before it.
const PROBE_BASES: usize = 256;
const PIECES_AT_ONCE: usize = 1024;
const PIECES_A_TASK: usize = 4 * PIECES_AT_ONCE;
const ROWS_AT_ONCE: usize = 1 << 16;

#[derive(Debug, Clone, Copy)]
pub(crate) struct MemRules {
    pub least_length: usize,
    pub least_count: usize,
    pub most_positions: usize,
}

pub(crate) struct Mem {
    pub read: usize,
    pub offsets: Range<usize>,
    /// Where its reverse complement is.
    pub found: Found,
}

/// The search for the matches that start in `start..limit` of a read's words.
#[derive(Clone)]
struct Piece {
    read: usize,
    start: usize,
    limit: usize,
    /// The end of the read, or its next letter that is no base.
    last: usize,
    /// The least end of the next match, unless one is known to begin at `start`.
    probe_end: Option<usize>,
}

impl Piece {
    fn next_search(&self, reads: &Reads) -> Range<usize> {
        self.probe_end.map_or_else(|| reads.mirror(self.start..self.last), |end| self.start..end)
    }

    /// Returns whether there may be more matches.
    fn advance(&mut self, reach: Reach, least: usize, mut report: impl FnMut(Mem)) -> bool {
        if let Some(end) = self.probe_end {
            self.start += reach.left;
            self.probe_end = Some(self.start + least).filter(|&further| further > end);
        } else {
            let offsets = self.start..self.last - reach.left;
            self.start += 1;
            self.probe_end = Some((offsets.end + 1).max(self.start + least));
            if offsets.len() >= least {
                report(Mem { read: self.read, offsets, found: reach.found });
            }
        }
        self.start < self.limit && self.probe_end.is_none_or(|end| end <= self.last)
    }
}

impl<B: Bwt> Searcher<'_, B> {
    /// Visits each match, in order, with as many of its occurrences as are wanted.
    pub fn mems(
        &self,
        reads: &Reads,
        rules: MemRules,
        visitor: &mut dyn FnMut(&Mem, &[Occurrence]) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Fault> {
        let goal = Goal { least_count: rules.least_count, ..Goal::ANY };
        let pieces = self.cut(reads, stretches(reads, rules.least_length), goal);
        let task = |pieces| self.search_pieces(reads, pieces, rules.least_length, goal);
        let mems = match pieces.len() > PIECES_A_TASK {
            true => pieces.par_chunks(PIECES_A_TASK).flat_map_iter(task).collect(),
            false => task(&pieces),
        };
        self.visit_mems(&mems, rules.most_positions, visitor)
    }

    /// Where a search back from inside a read stops, a match starts, whatever came before.
    fn cut(&self, reads: &Reads, stretches: Vec<Piece>, goal: Goal) -> Vec<Piece> {
        let probes = |stretch: &Piece| {
            let ends = (stretch.start..stretch.last).step_by(PIECE_BASES).skip(1);
            ends.map(|end| end - PROBE_BASES..end)
        };
        let spans: Vec<_> = stretches.iter().flat_map(probes).collect();
        let mut reached = self.reach(reads.words(), &spans, goal).into_iter();
        let mut pieces = Vec::with_capacity(stretches.len());
        for mut piece in stretches {
            for (probe, reach) in probes(&piece).zip(&mut reached) {
                if reach.left > 0 {
                    pieces.push(Piece { limit: probe.start + reach.left, ..piece });
                    piece.start = probe.start + reach.left;
                }
            }
            pieces.push(piece);
        }
        pieces
    }

    fn search_pieces(&self, reads: &Reads, pieces: &[Piece], least: usize, goal: Goal) -> Vec<Mem> {
        let (mut waiting, mut active) = (pieces.iter().cloned(), Vec::new());
        let (mut spans, mut mems) = (Vec::new(), Vec::with_capacity(2 * pieces.len()));
        loop {
            active.extend(waiting.by_ref().take(PIECES_AT_ONCE - active.len()));
            if active.is_empty() {
                break;
            }
            spans.clear();
            spans.extend(active.iter().map(|piece| piece.next_search(reads)));
            let mut reached = self.reach(reads.words(), &spans, goal).into_iter();
            active.retain_mut(|piece| {
                reached.next().is_some_and(|to| piece.advance(to, least, |mem| mems.push(mem)))
            });
        }
        mems.sort_by_key(|mem| mem.offsets.start);
        for Mem { read, offsets, .. } in &mut mems {
            let first = reads.read(*read).span().start;
            *offsets = offsets.start - first..offsets.end - first;
        }
        mems
    }

    fn visit_mems(
        &self,
        mut mems: &[Mem],
        most_positions: usize,
        visitor: &mut dyn FnMut(&Mem, &[Occurrence]) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Fault> {
        let mut occurrences = Vec::new();
        while !mems.is_empty() {
            let mut total = 0;
            let fit = mems.iter().take_while(|mem| {
                total += mem.found.count().min(most_positions);
                total <= ROWS_AT_ONCE
            });
            let group;
            (group, mems) = mems.split_at(fit.count().max(1));
            let wanted = group.iter().map(|mem| mem.found.clone().split_off_first(most_positions));
            let mut positions = self.positions_of(wanted)?.into_iter();
            for mem in group {
                occurrences.clear();
                for position in positions.by_ref().take(mem.found.count().min(most_positions)) {
                    occurrences.push(self.occurrence(position, mem.offsets.len())?.opposite());
                }
                occurrences.sort_unstable();
                if visitor(mem, &occurrences).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

/// The runs of at least `least` bases in the reads.
fn stretches(reads: &Reads, least: usize) -> Vec<Piece> {
    let mut pieces = Vec::with_capacity(reads.len());
    for number in 0..reads.len() {
        let (read, mut offset) = (reads.read(number), 0);
        while offset < read.len() {
            let rest = read.part(offset..read.len());
            let (start, len) = (rest.span().start, rest.leading_bases());
            if len >= least {
                let last = start + len;
                pieces.push(Piece { read: number, start, limit: last, last, probe_end: None });
            }
            offset += len + 1;
        }
    }
    pieces
}
