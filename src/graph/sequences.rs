//! Very many packed sequences, each with a count. They grow a chunk at a time, so nothing is moved.

use super::Handle;
use crate::cpu::prefetch;
use crate::dna::{Bases, CAPITALS, WORD_BASES, deposit};
use crate::{Error, Result};
use std::ops::Range;

pub(super) const CHUNK_SEQUENCES: usize = 1 << 15;
const MOST_SEQUENCES: usize = (Handle::MAX / 2) as usize;

/// A sequence starts at the word after the one before it.
#[derive(Clone, Copy)]
struct Entry {
    /// In bases from the start of the chunk.
    end: usize,
    count: u64,
}

/// Sequences of which the last can grow. Two words follow it, so that a window can start anywhere.
#[derive(Default)]
pub(super) struct Chunk {
    words: Vec<u64>,
    entries: Vec<Entry>,
}

impl Chunk {
    /// The words before the sequence of this number.
    #[inline(always)]
    fn first_word(&self, number: usize) -> usize {
        self.entries.get(number.wrapping_sub(1)).map_or(0, |before| before.end.div_ceil(WORD_BASES))
    }

    #[inline(always)]
    pub fn start(&mut self) {
        self.entries.push(Entry { end: self.first_word(self.len()) * WORD_BASES, count: 0 });
    }

    /// Appends the first `bases` of `word`.
    #[inline(always)]
    pub fn push(&mut self, word: u64, bases: usize) {
        let Some(Entry { end, .. }) = self.entries.last_mut() else { return };
        if self.words.len() < *end / WORD_BASES + 3 {
            self.words.resize(*end / WORD_BASES + 64, 0);
        }
        deposit(&mut self.words, *end, word, bases);
        *end += bases;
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
        let mut first = 0;
        while first < from.len() {
            if self.len.is_multiple_of(CHUNK_SEQUENCES) {
                self.chunks.push(Chunk {
                    words: Vec::new(),
                    entries: Vec::with_capacity(CHUNK_SEQUENCES),
                });
            }
            let chunk = &mut self.chunks[self.len / CHUNK_SEQUENCES];
            let end = from.len().min(first + CHUNK_SEQUENCES - chunk.len());
            let (theirs, ours) = (from.first_word(first), chunk.first_word(chunk.len()));
            let moved =
                |it: &Entry| Entry { end: it.end - theirs * WORD_BASES + ours * WORD_BASES, ..*it };
            chunk.entries.extend(from.entries[first..end].iter().map(moved));
            chunk.words.truncate(ours);
            chunk.words.extend_from_slice(&from.words[theirs..from.first_word(end)]);
            chunk.words.extend([0; 2]);
            if chunk.len() == CHUNK_SEQUENCES {
                // Shrinking in place would give nothing back to the allocator.
                chunk.words = chunk.words.to_vec();
            }
            (self.len, first) = (self.len + end - first, end);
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
        let bases = Bases::new(
            &chunk.words,
            chunk.first_word(number) * WORD_BASES..chunk.entries[number].end,
        );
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
        prefetch(&chunk.words, chunk.first_word(number));
        prefetch(&far_chunk.entries, far_number.wrapping_sub(1));
        prefetch(&far_chunk.entries, far_number);
    }

    pub fn spell(&self, handle: Handle, offsets: Range<usize>, letters: &mut Vec<u8>) {
        let (bases, len) = (self.get(handle), letters.len() + offsets.len());
        offsets.step_by(WORD_BASES).for_each(|at| letters.extend(CAPITALS.spell(bases.window(at))));
        letters.truncate(len);
    }
}
