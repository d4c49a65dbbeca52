//! Backward search, for a batch of patterns at once.

use super::patterns::Patterns;
use super::{Bwt, Searcher};
use crate::catalog::Place;
use crate::cpu::{dispatch, prefetch};
use crate::dna::{WORD_BASES, base_at, keep_first, window, window_before};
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
}

/// A search in which `rows` start with the end of the pattern, and `left` is still to match.
struct Walk {
    pattern: usize,
    left: Range<usize>,
    rows: Range<usize>,
}

impl Walk {
    #[inline(always)]
    fn next_base(&mut self, words: &[u64]) -> u8 {
        self.left.end -= 1;
        base_at(words, self.left.end)
    }
}

impl<B: Bwt> Searcher<'_, B> {
    /// Searches go through four stages, each a tight loop: the table of k-mers; steps on an interval;
    /// steps on one row, until it is a sampled one; a comparison with the text.
    pub(super) fn find(&self, patterns: &Patterns) -> Vec<Found> {
        let mut found = vec![Found::NOWHERE; patterns.spans().len()];
        let wide = dispatch!(self.cpu, |_| self.seed(patterns, &mut found));
        let narrow = dispatch!(self.cpu, |_| self.narrow_down(patterns, wide, &mut found));
        let sampled = dispatch!(self.cpu, |_| self.follow_one_row(patterns, narrow, &mut found));
        if let Some(text) = self.catalog.bases {
            dispatch!(self.cpu, |_| self.finish_in_text(patterns, text, sampled, &mut found));
        }
        found
    }

    #[inline(always)]
    fn seed(&self, patterns: &Patterns, found: &mut [Found]) -> Vec<Walk> {
        let (length, spans) = (self.bwt.seed_length(), patterns.spans());
        let kmer = |span: &Range<usize>| {
            let last =
                (span.len() >= length).then(|| window(patterns.words(), span.end - length))?;
            Some((last >> (64 - 2 * length)) as usize)
        };
        let mut walks = Vec::with_capacity(spans.len());
        for (pattern, span) in spans.iter().enumerate().filter(|(_, span)| !span.is_empty()) {
            if let Some(later) = spans.get(pattern + AHEAD).and_then(kmer) {
                self.bwt.prefetch_seed(later);
            }
            match kmer(span).and_then(|kmer| self.bwt.seed(kmer)) {
                Some(rows) if rows.is_empty() || span.len() == length => {
                    found[pattern] = Found::Rows(rows)
                }
                Some(rows) => {
                    walks.push(Walk { pattern, left: span.start..span.end - length, rows })
                }
                None => walks.push(Walk { pattern, left: span.clone(), rows: 0..self.bwt.rows() }),
            }
        }
        walks
    }

    /// Returns the walks that came down to one row.
    #[inline(always)]
    fn narrow_down(&self, patterns: &Patterns, walks: Vec<Walk>, found: &mut [Found]) -> Vec<Walk> {
        let (bwt, words, mut narrow) =
            (&self.bwt, patterns.words(), Vec::with_capacity(walks.len()));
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
                let base = walk.next_base(words);
                walk.rows = bwt.prepend(base, walk.rows.start)..bwt.prepend(base, walk.rows.end);
                if walk.rows.start + 1 < walk.rows.end && !walk.left.is_empty() {
                    prefetch(walk);
                    return true;
                }
                let (left, rows) = (walk.left.clone(), walk.rows.clone());
                if left.is_empty() || rows.is_empty() {
                    found[walk.pattern] = Found::Rows(rows);
                } else {
                    narrow.push(Walk { left, rows, ..*walk });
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
        patterns: &Patterns,
        walks: Vec<Walk>,
        found: &mut [Found],
    ) -> Vec<[usize; 3]> {
        let (bwt, words, mut sampled) =
            (&self.bwt, patterns.words(), Vec::with_capacity(walks.len()));
        let fewest_for_text =
            if self.catalog.bases.is_some() { FEWEST_FOR_TEXT } else { usize::MAX };
        interleave(
            walks.into_iter(),
            |walk| bwt.prefetch(walk.rows.start),
            #[inline(always)]
            |walk| bwt.approach(walk.rows.start),
            #[inline(always)]
            |walk| {
                let Step::Base(base, row) = bwt.step(walk.rows.start) else { return false };
                if base != walk.next_base(words) {
                    return false;
                }
                let left = walk.left.end - walk.left.start;
                if left == 0 {
                    found[walk.pattern] = Found::Rows(row..row + 1);
                    return false;
                }
                if left >= fewest_for_text
                    && let Some(sample) = bwt.sample_of(row)
                {
                    bwt.prefetch_sample(sample);
                    sampled.push([walk.pattern, left, sample]);
                    return false;
                }
                walk.rows.start = row;
                bwt.prefetch(row);
                true
            },
        );
        sampled
    }

    #[inline(always)]
    fn finish_in_text(
        &self,
        patterns: &Patterns,
        text: &[u64],
        sampled: Vec<[usize; 3]>,
        found: &mut [Found],
    ) {
        let mut places = Vec::with_capacity(sampled.len());
        for [pattern, left, sample] in sampled {
            if let Some(position) = self.bwt.position(sample).checked_sub(left)
                && let Some(place) = self.catalog.place(position, left)
            {
                prefetch(text, place.base / WORD_BASES);
                prefetch(text, (place.base + left) / WORD_BASES + 1);
                places.push((pattern, left, position, place));
            }
        }
        for (pattern, left, position, Place { base, is_reverse, .. }) in places {
            let start = patterns.spans()[pattern].start;
            let agrees = (0..left).step_by(WORD_BASES).all(|done| {
                let theirs = match is_reverse {
                    false => window(text, base + done),
                    true => !window_before(text, base + left - done),
                };
                keep_first(theirs ^ window(patterns.words(), start + done), left - done) == 0
            });
            if agrees {
                found[pattern] = Found::At(position);
            }
        }
    }
}
