//! Which occurrences of a string are hits. Where the string's alignment is poor at an end, that
//! depends on the bases beside it, which split its rows.

use super::Budget;
use super::matches::{Matches, Shape};
use super::wavefront::Wavefront;
use crate::dna::{Bases, WORD_BASES};
use crate::search::reads::Read;
use crate::search::{Bwt, Found, Pair, Reads, Searcher};
use std::ops::Range;

/// One end of a string, which is its last on the strand that `read` is on.
struct End<'a> {
    read: Read<'a>,
    budget: Budget,
    len: usize,
    /// The string, and the bases that are known to follow it.
    bases: &'a mut Vec<u8>,
}

impl End<'_> {
    /// Whether an alignment to another end is cheaper, if that is known yet.
    fn is_beaten(&self) -> Option<bool> {
        let words = pack(self.bases);
        match Wavefront::run(self.read, Bases::new(&words, 0..self.bases.len()), self.budget) {
            Some(front) if front.len() == self.len => (!front.is_open).then_some(false),
            _ => Some(true),
        }
    }

    fn each_child(&mut self, children: [Pair; 4], mut visit: impl FnMut(&mut Self, Pair)) {
        for (base, child) in (0..).zip(children).filter(|(_, child)| child.count > 0) {
            self.bases.push(3 - base);
            visit(self, child);
            self.bases.pop();
        }
    }
}

fn pack(bases: &[u8]) -> Vec<u64> {
    let word = |bases: &[u8]| {
        let word = bases.iter().fold(0, |word, &base| word << 2 | u64::from(base));
        word << (2 * (WORD_BASES - bases.len()))
    };
    bases.chunks(WORD_BASES).map(word).chain([0; 2]).collect()
}

fn breaks(pair: Pair, children: &[Pair; 4]) -> usize {
    pair.count - children.iter().map(|child| child.count).sum::<usize>()
}

impl<B: Bwt> Searcher<'_, B> {
    /// Adds the hits of a read that cover `string`, whose rows are `pair`.
    pub(super) fn settle(
        &self,
        reads: &Reads,
        number: usize,
        pair: Pair,
        string: &mut Vec<u8>,
        budget: Budget,
        matches: &mut Matches,
    ) {
        let (read, len, words) = (reads.read(number), string.len(), pack(string));
        let text = Bases::new(&words, 0..len);
        let Some(forward) = Wavefront::run(read, text, budget).filter(|it| it.len() == len) else {
            return;
        };
        let backward = Wavefront::run(read.reverse_complement(), text.reverse_complement(), budget);
        let Some((shape, backward)) =
            backward.and_then(|it| Some((Shape::new(&forward, &it)?, it)))
        else {
            return;
        };
        if !forward.is_open && !backward.is_open {
            return matches.add(number, shape, [(Found::Rows(pair.rows(0)), 0)]);
        }
        let (mut ranges, mut kept) = (Vec::new(), Vec::new());
        self.keep_by_right(&mut End { read, budget, len, bases: string }, pair, &mut ranges);
        string.reverse();
        string.iter_mut().for_each(|base| *base = 3 - *base);
        let left = &mut End { read: read.reverse_complement(), budget, len, bases: string };
        ranges.into_iter().for_each(|rows| self.keep_by_left(left, rows, &mut kept));
        matches.add(number, shape, kept);
    }

    fn keep_by_right(&self, end: &mut End, pair: Pair, kept: &mut Vec<Range<usize>>) {
        let rows = pair.rows(0);
        match end.is_beaten() {
            Some(true) => {}
            Some(false) => kept.push(rows),
            None => {
                let children = self.children(pair, 1);
                let at_breaks = rows.start..rows.start + breaks(pair, &children);
                kept.extend((!at_breaks.is_empty()).then_some(at_breaks));
                end.each_child(children, |end, child| self.keep_by_right(end, child, kept));
            }
        }
    }

    /// Keeps rows with the number of bases that they have before the string.
    fn keep_by_left(&self, end: &mut End, rows: Range<usize>, kept: &mut Vec<(Found, usize)>) {
        let (pair, offset) =
            (Pair { first_rows: [rows.start, 0], count: rows.len() }, end.bases.len() - end.len);
        match end.is_beaten() {
            Some(true) => {}
            Some(false) => kept.push((Found::Rows(rows), offset)),
            None => {
                let children = self.children(pair, 0);
                match breaks(pair, &children) {
                    0 => {
                        end.each_child(children, |end, it| self.keep_by_left(end, it.rows(0), kept))
                    }
                    all if all == pair.count => kept.push((Found::Rows(rows), offset)),
                    // The rows that a break comes before lie anywhere among the others.
                    _ => {
                        let middle = rows.start + pair.count / 2;
                        self.keep_by_left(end, rows.start..middle, kept);
                        self.keep_by_left(end, middle..rows.end, kept);
                    }
                }
            }
        }
    }
}
