//! A batch of patterns at two bits a base.

use crate::cpu::{Cpu, dispatch};
use crate::dna::{Letters, WORD_BASES, window_before};
use std::ops::Range;

/// The patterns that are searched together.
const BATCH: usize = 1024;

#[derive(Default)]
pub(crate) struct Patterns {
    words: Vec<u64>,
    /// Each pattern's bases in the words; none if it is empty or has a letter that matches nothing.
    spans: Vec<Range<usize>>,
}

impl Patterns {
    pub fn batches(
        patterns: impl IntoIterator<Item: AsRef<[u8]>>,
        cpu: Cpu,
    ) -> impl Iterator<Item = Self> {
        let mut patterns = patterns.into_iter().fuse();
        std::iter::from_fn(move || {
            let mut batch = Self::default();
            dispatch!(cpu, |cpu| for pattern in patterns.by_ref().take(BATCH) {
                batch.push(cpu, pattern.as_ref());
            });
            (!batch.spans.is_empty()).then_some(batch)
        })
    }

    pub fn words(&self) -> &[u64] {
        &self.words
    }

    pub fn spans(&self) -> &[Range<usize>] {
        &self.spans
    }

    /// Starts a pattern in the spare word that follows the last, which lets a window start at any base.
    #[inline(always)]
    fn start(&mut self) -> usize {
        self.words.pop();
        self.words.len() * WORD_BASES
    }

    #[inline(always)]
    fn end(&mut self, span: Range<usize>) {
        self.words.push(0);
        self.spans.push(span);
    }

    #[inline(always)]
    fn push(&mut self, cpu: Cpu, pattern: &[u8]) {
        let (start, mut bases) = (self.start(), 0);
        let (whole, rest) = pattern.as_chunks::<WORD_BASES>();
        for chunk in whole {
            let letters = Letters::read(cpu, chunk, WORD_BASES);
            self.words.push(letters.word);
            bases += letters.is_base.count_ones() as usize;
        }
        if !rest.is_empty() {
            // Reading back into the last chunk spares a copy.
            let tail = &pattern[pattern.len().saturating_sub(WORD_BASES)..];
            let (letters, seen) = (Letters::read(cpu, tail, tail.len()), tail.len() - rest.len());
            self.words.push(letters.word << (2 * seen));
            bases += (letters.is_base >> seen).count_ones() as usize;
        }
        self.end(start..start + if bases == pattern.len() { bases } else { 0 });
    }

    #[inline(always)]
    pub fn push_reverse_complement(&mut self, of: &Self, pattern: usize) {
        let (start, span) = (self.start(), &of.spans[pattern]);
        for done in (0..span.len()).step_by(WORD_BASES) {
            self.words.push(!window_before(&of.words, span.end - done));
        }
        self.end(start..start + span.len());
    }
}
