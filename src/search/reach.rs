//! Backward search, for a batch of patterns at once.

use super::{Bwt, Searcher};
use crate::cpu::{dispatch, prefetch};
use crate::dna::{Bases, WORD_BASES, base_at, common_length, window};
use crate::fm::Step;
use crate::lanes::interleave;
use std::ops::Range;

/// With fewer bases left, stepping is cheaper than going to the text.
const FEWEST_FOR_TEXT: usize = 6;
const AHEAD: usize = 16;

/// Where a pattern is in the text.
#[derive(Debug, Clone)]
pub(crate) enum Found {
    Rows(Range<usize>),
    /// Only at this position.
    At(usize),
}

impl Found {
    pub const NOWHERE: Self = Self::Rows(0..0);

    pub fn count(&self) -> usize {
        match self {
            Self::Rows(rows) => rows.len(),
            Self::At(_) => 1,
        }
    }

    /// Takes off up to `most` matches.
    pub fn split_off_first(&mut self, most: usize) -> Self {
        match self {
            Self::Rows(rows) => {
                let first = rows.start..rows.start + most.min(rows.len());
                rows.start = first.end;
                Self::Rows(first)
            }
            Self::At(_) if most == 0 => Self::NOWHERE,
            only => std::mem::replace(only, Self::NOWHERE),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// A search stops before it has fewer matches than this, which is at least 1.
    pub least_count: usize,
    pub single: Single,
}

/// What a search does once it is down to one row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Single {
    Stop,
    Step,
    /// Finish there if the index has it, which gives [`Found::At`].
    UseText,
}

impl Goal {
    pub const ANY: Self = Self { least_count: 1, single: Single::UseText };
}

/// The longest end of a pattern that is in the text.
#[derive(Clone)]
pub(super) struct Reach {
    /// The pattern's bases before that end.
    pub left: usize,
    pub found: Found,
}

impl Reach {
    /// Where the whole pattern is.
    pub fn whole(self) -> Found {
        if self.left == 0 { self.found } else { Found::NOWHERE }
    }
}

/// A search in which `rows` start with the end of the pattern, and `left` is still to match.
#[derive(Clone)]
struct Walk {
    pattern: usize,
    left: Range<usize>,
    rows: Range<usize>,
}

impl Walk {
    #[inline(always)]
    fn end(&self, reached: &mut [Reach]) {
        let (left, found) = (self.left.end - self.left.start, Found::Rows(self.rows.clone()));
        reached[self.pattern] = Reach { left, found };
    }
}

impl<B: Bwt> Searcher<'_, B> {
    /// Searches go through four stages, each a tight loop: the table of k-mers; steps on an interval;
    /// steps on one row, until it is a sampled one; a comparison with the text.
    pub(super) fn reach(&self, words: &[u64], spans: &[Range<usize>], goal: Goal) -> Vec<Reach> {
        let mut reached = vec![Reach { left: 0, found: Found::NOWHERE }; spans.len()];
        let (cpu, least) = (self.cpu, goal.least_count);
        let text = self.catalog.bases.filter(|_| goal.single == Single::UseText);
        let wide = dispatch!(cpu, |_| self.seed(words, spans, least, &mut reached));
        let narrow = dispatch!(cpu, |_| self.narrow_down(words, wide, least, &mut reached));
        if goal.single == Single::Stop {
            narrow.iter().for_each(|walk| walk.end(&mut reached));
            return reached;
        }
        let sampled =
            dispatch!(cpu, |_| self.follow_one_row(words, narrow, text.is_some(), &mut reached));
        if let Some(text) = text {
            dispatch!(cpu, |_| self.finish_in_text(words, text, sampled, &mut reached));
        }
        reached
    }

    #[inline(always)]
    fn seed(
        &self,
        words: &[u64],
        spans: &[Range<usize>],
        least: usize,
        reached: &mut [Reach],
    ) -> Vec<Walk> {
        let length = self.bwt.seed_length();
        let kmer = |span: &Range<usize>| {
            let last = (span.len() >= length).then(|| window(words, span.end - length))?;
            Some((last >> (64 - 2 * length)) as usize)
        };
        let mut walks = Vec::with_capacity(spans.len());
        for (pattern, span) in spans.iter().enumerate() {
            if let Some(later) = spans.get(pattern + AHEAD).and_then(kmer) {
                self.bwt.prefetch_seed(later);
            }
            let walk = match kmer(span).and_then(|kmer| self.bwt.seed(kmer)) {
                Some(rows) if rows.len() >= least => {
                    Walk { pattern, left: span.start..span.end - length, rows }
                }
                _ => Walk { pattern, left: span.clone(), rows: 0..self.bwt.rows() },
            };
            if walk.left.is_empty() { walk.end(reached) } else { walks.push(walk) }
        }
        walks
    }

    /// Returns the walks that came down to one row.
    #[inline(always)]
    fn narrow_down(
        &self,
        words: &[u64],
        walks: Vec<Walk>,
        least: usize,
        reached: &mut [Reach],
    ) -> Vec<Walk> {
        let (bwt, mut narrow) = (&self.bwt, Vec::with_capacity(walks.len()));
        let prefetch = |walk: &Walk| {
            bwt.prefetch(walk.rows.start);
            bwt.prefetch(walk.rows.end);
        };
        interleave(
            walks.into_iter(),
            prefetch,
            #[inline(always)]
            |walk| {
                bwt.approach(walk.rows.start);
                bwt.approach(walk.rows.end);
            },
            #[inline(always)]
            |walk| {
                let base = base_at(words, walk.left.end - 1);
                let rows = bwt.prepend(base, walk.rows.start)..bwt.prepend(base, walk.rows.end);
                if rows.end < rows.start.saturating_add(least) {
                    walk.end(reached);
                    return false;
                }
                (walk.rows, walk.left.end) = (rows, walk.left.end - 1);
                if walk.rows.start + 1 < walk.rows.end && !walk.left.is_empty() {
                    prefetch(walk);
                    return true;
                }
                if walk.left.is_empty() {
                    walk.end(reached)
                } else {
                    narrow.push(walk.clone())
                }
                false
            },
        );
        narrow
    }

    /// Returns the patterns that reached a sample, with the bases left and the sample.
    #[inline(always)]
    fn follow_one_row(
        &self,
        words: &[u64],
        walks: Vec<Walk>,
        has_text: bool,
        reached: &mut [Reach],
    ) -> Vec<(usize, Range<usize>, usize)> {
        let (bwt, mut sampled) = (&self.bwt, Vec::with_capacity(walks.len()));
        let fewest_for_text = if has_text { FEWEST_FOR_TEXT } else { usize::MAX };
        interleave(
            walks.into_iter(),
            |walk| bwt.prefetch(walk.rows.start),
            #[inline(always)]
            |walk| bwt.approach(walk.rows.start),
            #[inline(always)]
            |walk| {
                if let Step::Base(base, row) = bwt.step(walk.rows.start)
                    && base == base_at(words, walk.left.end - 1)
                {
                    (walk.rows.start, walk.left.end) = (row, walk.left.end - 1);
                    let left = walk.left.end - walk.left.start;
                    if left >= fewest_for_text
                        && let Some(sample) = bwt.sample_of(row)
                    {
                        bwt.prefetch_sample(sample);
                        sampled.push((walk.pattern, walk.left.clone(), sample));
                        return false;
                    }
                    if left > 0 {
                        bwt.prefetch(row);
                        return true;
                    }
                }
                walk.rows.end = walk.rows.start + 1;
                walk.end(reached);
                false
            },
        );
        sampled
    }

    #[inline(always)]
    fn finish_in_text(
        &self,
        words: &[u64],
        text: &[u64],
        sampled: Vec<(usize, Range<usize>, usize)>,
        reached: &mut [Reach],
    ) {
        let mut places = Vec::with_capacity(sampled.len());
        for (pattern, left, sample) in sampled {
            let position = self.bwt.position(sample);
            let sides = self.catalog.sides(text, position);
            prefetch(text, sides.base.saturating_sub(left.len()) / WORD_BASES);
            prefetch(text, (sides.base + left.len()) / WORD_BASES + 1);
            places.push((pattern, left, position, sides.before));
        }
        for (pattern, left, position, theirs) in places {
            let ours = Bases::new(words, left).reverse_complement();
            let common = common_length(
                ours.len().min(theirs.len()),
                #[inline(always)]
                |offset| ours.window(offset) ^ theirs.window(offset),
            );
            let found = Found::At(position.saturating_sub(common));
            reached[pattern] = Reach { left: ours.len() - common, found };
        }
    }
}
