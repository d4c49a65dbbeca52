//! A batch of reads at two bits a base, on both strands, with the letters that match nothing.

use crate::cpu::{Cpu, dispatch};
use crate::dna::{Letters, WORD_BASES, base_at, reverse, window};
use std::ops::Range;

const BATCH_READS: usize = 2048;
const BATCH_WORDS: usize = 1 << 16;

#[derive(Default)]
pub(crate) struct Reads {
    /// The reads, then the reverse complement of all those words, then two spare words.
    words: Vec<u64>,
    /// Laid out like `words`, with both bits set for each letter that is no base.
    unknown: Vec<u64>,
    spans: Vec<Range<usize>>,
}

impl Reads {
    pub fn batches(
        reads: impl IntoIterator<Item: AsRef<[u8]>>,
        cpu: Cpu,
    ) -> impl Iterator<Item = Self> {
        let mut reads = reads.into_iter().fuse();
        std::iter::from_fn(move || {
            let mut batch = Self::default();
            while batch.len() < BATCH_READS
                && batch.words.len() < BATCH_WORDS
                && let Some(read) = reads.next()
            {
                batch.push(cpu, read.as_ref());
            }
            (batch.len() > 0).then(|| batch.with_other_strand())
        })
    }

    fn push(&mut self, cpu: Cpu, read: &[u8]) {
        let start = self.words.len() * WORD_BASES;
        self.spans.push(start..start + read.len());
        dispatch!(cpu, |cpu| for chunk in read.chunks(WORD_BASES) {
            let letters = Letters::read(cpu, chunk, chunk.len());
            let mut others = !letters.is_base & (u32::MAX >> (WORD_BASES - chunk.len()));
            let mut unknown = 0;
            while others != 0 {
                unknown |= 3 << (62 - 2 * others.trailing_zeros());
                others &= others - 1;
            }
            self.words.push(letters.word);
            self.unknown.push(unknown);
        });
    }

    fn with_other_strand(mut self) -> Self {
        let count = self.words.len();
        for (words, complement) in [(&mut self.words, u64::MAX), (&mut self.unknown, 0)] {
            words.extend_from_within(..);
            words[count..].reverse();
            words[count..].iter_mut().for_each(|word| *word = reverse(*word) ^ complement);
            words.extend([0; 2]);
        }
        self
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn words(&self) -> &[u64] {
        &self.words
    }

    #[inline(always)]
    pub fn read(&self, number: usize) -> Read<'_> {
        let Range { start, end } = self.spans[number];
        Read { reads: self, start, end }
    }

    /// Where the reverse complement of `span` is in the words.
    #[inline(always)]
    pub fn mirror(&self, span: Range<usize>) -> Range<usize> {
        let total = (self.words.len() - 2) * WORD_BASES;
        total - span.end..total - span.start
    }
}

/// A read or a part of one, on either strand.
#[derive(Clone, Copy)]
pub(crate) struct Read<'a> {
    reads: &'a Reads,
    start: usize,
    end: usize,
}

impl Read<'_> {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.end - self.start
    }

    /// Its place in [`Reads::words`].
    #[inline(always)]
    pub fn span(self) -> Range<usize> {
        self.start..self.end
    }

    #[inline(always)]
    pub fn part(self, offsets: Range<usize>) -> Self {
        Self { start: self.start + offsets.start, end: self.start + offsets.end, ..self }
    }

    #[inline(always)]
    pub fn reverse_complement(self) -> Self {
        let Range { start, end } = self.reads.mirror(self.span());
        Self { start, end, ..self }
    }

    #[inline(always)]
    pub fn base(self, offset: usize) -> Option<u8> {
        let at = self.start + offset;
        (base_at(&self.reads.unknown, at) == 0).then_some(base_at(&self.reads.words, at))
    }

    /// Has a bit set in each of the 32 places from `offset` that `bases` does not match.
    #[inline(always)]
    pub fn differences(self, offset: usize, bases: u64) -> u64 {
        let at = self.start + offset;
        (window(&self.reads.words, at) ^ bases) | window(&self.reads.unknown, at)
    }

    /// The number of bases before the first other letter.
    #[inline(always)]
    pub fn leading_bases(self) -> usize {
        crate::dna::common_length(self.len(), |at| window(&self.reads.unknown, self.start + at))
    }
}
