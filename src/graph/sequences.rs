//! Very many packed sequences, each with a count. They grow a chunk at a time, so nothing is moved.

use super::Handle;
use crate::cpu::prefetch;
use crate::dna::{Bases, CAPITALS, WORD_BASES, deposit};
use crate::{Error, Result};
use std::ops::Range;

pub(super) const CHUNK_SEQUENCES: usize = 1 << 15;
const MOST_SEQUENCES: usize = (Handle::MAX / 2) as usize;

#[derive(Clone, Copy)]
struct Entry {
    first_word: usize,
    len: usize,
    count: u64,
}

impl Entry {
    #[inline(always)]
    fn words(&self) -> Range<usize> {
        self.first_word..self.first_word + self.len.div_ceil(WORD_BASES)
    }
}

/// Sequences of which the last can grow. Two words follow it, so that a window can start anywhere.
#[derive(Default)]
pub(super) struct Chunk {
    words: Vec<u64>,
    entries: Vec<Entry>,
}

impl Chunk {
    #[inline(always)]
    pub fn start(&mut self) {
        let first_word = self.entries.last().map_or(0, |last| last.words().end);
        self.entries.push(Entry { first_word, len: 0, count: 0 });
    }

    /// Appends the first `bases` of `word`.
    #[inline(always)]
    pub fn push(&mut self, word: u64, bases: usize) {
        let Some(last) = self.entries.last_mut() else { return };
        let position = last.first_word * WORD_BASES + last.len;
        if self.words.len() < position / WORD_BASES + 3 {
            self.words.resize(position / WORD_BASES + 16, 0);
        }
        deposit(&mut self.words, position, word, bases);
        last.len += bases;
    }

    #[inline(always)]
    pub fn extend(&mut self, bases: Bases, offsets: Range<usize>) {
        for offset in offsets.clone().step_by(WORD_BASES) {
            self.push(bases.window(offset), WORD_BASES.min(offsets.end - offset));
        }
    }

    #[inline(always)]
    pub fn add_count(&mut self, count: u64) {
        self.entries
            .last_mut()
            .into_iter()
            .for_each(|last| last.count = last.count.saturating_add(count));
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + size_of_val(&self.entries[..])
    }
}

#[derive(Default)]
pub(crate) struct Sequences {
    chunks: Vec<Chunk>,
    len: usize,
    bytes: usize,
}

impl Sequences {
    pub(super) fn append(&mut self, from: &Chunk) -> Result<()> {
        if self.len + from.len() > MOST_SEQUENCES {
            return Err(Error::Request("the graph passes the limit of 2^31 sequences".into()));
        }
        let mut entries = &from.entries[..];
        while !entries.is_empty() {
            if self.len.is_multiple_of(CHUNK_SEQUENCES) {
                self.chunks.push(Chunk::default());
            }
            let (last, taken) =
                (self.chunks.len() - 1, CHUNK_SEQUENCES - self.len % CHUNK_SEQUENCES);
            let (chunk, some);
            (chunk, (some, entries)) =
                (&mut self.chunks[last], entries.split_at(taken.min(entries.len())));
            let words = some[0].first_word..some[some.len() - 1].words().end;
            chunk.words.truncate(chunk.words.len().saturating_sub(2));
            let moved = |entry: &Entry| Entry {
                first_word: entry.first_word - words.start + chunk.words.len(),
                ..*entry
            };
            chunk.entries.extend(some.iter().map(moved));
            chunk.words.extend_from_slice(&from.words[words]);
            chunk.words.extend([0; 2]);
            self.len += some.len();
            if self.len.is_multiple_of(CHUNK_SEQUENCES) {
                chunk.words.shrink_to_fit();
                chunk.entries.shrink_to_fit();
            }
        }
        self.bytes += from.bytes();
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The forward handle of each sequence.
    pub fn handles(&self) -> impl ExactSizeIterator<Item = Handle> + use<> {
        (0..2 * self.len as Handle).step_by(2)
    }

    #[inline(always)]
    fn place(&self, handle: Handle) -> (&Chunk, usize) {
        (&self.chunks[handle as usize / 2 / CHUNK_SEQUENCES], handle as usize / 2 % CHUNK_SEQUENCES)
    }

    #[inline(always)]
    pub fn get(&self, handle: Handle) -> Bases<'_> {
        let (chunk, number) = self.place(handle);
        let start = chunk.entries[number].first_word * WORD_BASES;
        let bases = Bases::new(&chunk.words, start..start + chunk.entries[number].len);
        if handle.is_multiple_of(2) { bases } else { bases.reverse_complement() }
    }

    #[inline(always)]
    pub fn count(&self, handle: Handle) -> u64 {
        let (chunk, number) = self.place(handle);
        chunk.entries[number].count
    }

    /// Starts to load the entry of `far`, and the bases of `near`, whose entry should have come.
    #[inline(always)]
    pub(super) fn prefetch(&self, near: Handle, far: Handle) {
        let ((chunk, number), (far_chunk, far_number)) = (self.place(near), self.place(far));
        prefetch(&chunk.words, chunk.entries[number].first_word);
        prefetch(&far_chunk.entries, far_number);
    }

    pub fn spell(&self, handle: Handle, offsets: Range<usize>, letters: &mut Vec<u8>) {
        let (bases, len) = (self.get(handle), letters.len() + offsets.len());
        offsets.step_by(WORD_BASES).for_each(|at| letters.extend(CAPITALS.spell(bases.window(at))));
        letters.truncate(len);
    }
}
