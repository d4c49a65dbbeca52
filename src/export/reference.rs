//! The input as aligners see it.

use crate::Result;
use crate::catalog::{Catalog, Draft};
use crate::dna::{WORD_BASES, deposit, window};
use crate::input::name_of;
use crate::sort::{Piece, Text};
use crate::store::{Pages, Stream};
use std::ops::Range;

const WORDS_AT_ONCE: usize = 1 << 13;

pub(super) struct Record<'a> {
    /// From the name to the end of the line.
    pub header: &'a [u8],
    pub name: &'a [u8],
    /// All that follows the one space or tab after the name.
    pub comment: &'a [u8],
    pub letters: Range<usize>,
    pub is_last_of_file: bool,
}

pub(super) fn records<'a>(catalog: &Catalog<'a>) -> impl Iterator<Item = Record<'a>> + Clone {
    (0..catalog.record_count()).map(|number| {
        // The aligners hold headers as C strings.
        let line = catalog.header(number).split(|&byte| byte == 0).next().unwrap_or_default();
        let name = name_of(line);
        let header = &line[memchr::memmem::find(line, name).unwrap_or(0)..];
        let is_last_of_file = number + 1 == catalog.record_count()
            || catalog.genome_of(number + 1) != catalog.genome_of(number);
        let comment = header.get(name.len() + 1..).unwrap_or_default();
        Record { header, name, comment, letters: catalog.letters_of(number), is_last_of_file }
    })
}

/// Every letter as a base, with made-up ones in the gaps.
pub(super) struct Filled {
    words: Pages<u64>,
    pub len: usize,
}

impl Filled {
    pub fn new(draft: &Draft, mut base_for_gap: impl FnMut() -> u64) -> Result<Self> {
        let (catalog, len) = (draft.catalog(), draft.totals().letters);
        let mut words = Pages::zeroed(len / WORD_BASES + 2)?;
        for (stretch, _) in catalog.stretches_in(0..len) {
            for done in (0..stretch.len).step_by(WORD_BASES) {
                let count = WORD_BASES.min(stretch.len - done);
                deposit(
                    &mut words,
                    stretch.letter + done,
                    window(draft.bases(), stretch.base + done),
                    count,
                );
            }
        }
        for (letters, _) in catalog.gaps_in(0..len) {
            for start in letters.clone().step_by(WORD_BASES) {
                let count = WORD_BASES.min(letters.end - start);
                let word = (0..count).fold(0, |word, i| word | base_for_gap() << (62 - 2 * i));
                deposit(&mut words, start, word, count);
            }
        }
        Ok(Self { words, len })
    }

    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// The bases and then their reverse complement, with no break between them.
    pub fn into_both_strands(self) -> Result<Text> {
        let strand = |reversed| Piece {
            source: 0..self.len,
            reversed,
            complemented: reversed,
            ends_in_break: reversed,
        };
        Text::assemble(&self.words, &[strand(false), strand(true)])
    }
}

/// Writes the first `size` bytes that `words` turn into.
pub(super) fn write_words<const N: usize>(
    stream: &mut Stream,
    words: &[u64],
    size: usize,
    bytes_of: impl Fn(u64) -> [u8; N],
) -> Result<()> {
    let mut left = size;
    for words in words[..size.div_ceil(N)].chunks(WORDS_AT_ONCE) {
        let bytes: Vec<_> = words.iter().map(|&word| bytes_of(word)).collect();
        let bytes = bytes.as_flattened();
        stream.write(&bytes[..bytes.len().min(left)])?;
        left = left.saturating_sub(bytes.len());
    }
    Ok(())
}
