//! The transform of a text, with all that the textbooks derive from it.

use super::entropy::entropy;
use super::front::FrontList;
use super::invert::{invert, last_to_first};
use super::ranks::alphabet;
use super::suffixes::suffix_array;
use super::{END_MARK, RankTable, histogram};
use crate::{Error, Result};
use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;

const MOST_SYMBOLS: usize = i32::MAX as usize;

/// The Burrows-Wheeler transform of any text of under 2 GiB, as bytes. `$` ends the text and sorts
/// first. A *row* is one of the text's rotations in sorted order, and its *symbol* is its last.
///
/// ```
/// use rotifer::TextTransform;
///
/// let transform = TextTransform::new("banana")?;
/// assert_eq!(transform.symbols(), b"annb$aa");
/// assert_eq!(transform.suffix_array(), [6, 5, 3, 1, 0, 4, 2]);
/// assert_eq!(TextTransform::invert("annb$aa")?, b"banana$");
/// # Ok::<(), rotifer::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct TextTransform {
    text: Vec<u8>,
    positions: Vec<u32>,
    symbols: Vec<u8>,
}

fn check_length(symbols: usize) -> Result<()> {
    match symbols {
        ..=MOST_SYMBOLS => Ok(()),
        _ => Err(Error::Request("the text passes the limit of 2^31 - 2 bytes".into())),
    }
}

impl TextTransform {
    /// Sorts `text`, in six bytes for each of its own. The end mark is
    /// added if it is missing, and refused anywhere else.
    pub fn new(text: impl Into<Vec<u8>>) -> Result<Self> {
        let mut text = text.into();
        text.pop_if(|last| *last == END_MARK);
        check_length(text.len() + 1)?;
        if let Some(offset) = memchr::memchr(END_MARK, &text) {
            let problem = format!("$ can only end the text, but it is also byte {}", offset + 1);
            return Err(Error::Request(problem));
        }
        let positions = suffix_array(&mut text);
        text.push(END_MARK);
        let before =
            |&position: &u32| *text.get((position as usize).wrapping_sub(1)).unwrap_or(&END_MARK);
        let symbols = positions.par_iter().map(before).collect();
        Ok(Self { text, positions, symbols })
    }

    /// The text that has the transform `symbols`, with its end mark. If there is none, the error says why.
    pub fn invert(symbols: impl AsRef<[u8]>) -> Result<Vec<u8>> {
        let symbols = symbols.as_ref();
        check_length(symbols.len())?;
        let refusal = |reason| Err(Error::Request(format!("this is not a BWT: {reason}")));
        let mut marks = memchr::memchr_iter(END_MARK, symbols);
        match (marks.next().map(|row| (row, marks.count())), symbols.len()) {
            (None, _) => refusal("it has no end mark $".into()),
            (Some((row, 0)), len) => match invert(symbols, row) {
                text if text.len() == len => Ok(text),
                text => refusal(format!(
                    "the walk from its end mark comes back after {} of its {len} symbols",
                    text.len()
                )),
            },
            (Some((_, more)), _) => refusal(format!("it has {} end marks $, not one", more + 1)),
        }
    }

    /// The text, with its end mark.
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// The transform itself: the symbol of each row.
    pub fn symbols(&self) -> &[u8] {
        &self.symbols
    }

    /// The distinct symbols in sorted order, which starts with the end mark.
    pub fn alphabet(&self) -> Vec<u8> {
        alphabet(&histogram(&self.symbols))
    }

    /// Where each row starts in the text.
    pub fn suffix_array(&self) -> &[u32] {
        &self.positions
    }

    /// The letters of a row. It panics if there is no such row.
    pub fn rotation(&self, row: usize) -> impl Iterator<Item = u8> {
        let (before, after) = self.text.split_at(self.positions[row] as usize);
        after.iter().chain(before).copied()
    }

    /// How many first letters each row shares with the one above; 0 for the first.
    pub fn lcp(&self) -> Vec<u32> {
        let (letters, sorted) =
            (&self.text[..self.text.len() - 1], cast_slice(&self.positions[1..]));
        let mut by_position = vec![0u32; self.text.len()];
        let known = cast_slice_mut(&mut by_position[..letters.len()]);
        let status = libsais_rs::libsais_plcp(letters, sorted, known);
        assert_eq!(status, 0, "the arrays have one length");
        self.positions.par_iter().map(|&position| by_position[position as usize]).collect()
    }

    /// The last-to-first mapping: for each row, the one that starts a letter earlier in the text.
    pub fn lf(&self) -> Vec<u32> {
        let mark_row = memchr::memchr(END_MARK, &self.symbols).expect("the text has its end mark");
        last_to_first(&self.symbols, mark_row)
    }

    /// The table for rank queries and backward search, with a checkpoint every `spacing` rows. It
    /// panics if that is 0.
    pub fn ranks(&self, spacing: usize) -> RankTable<'_> {
        RankTable::new(&self.symbols, spacing)
    }

    /// The symbol and the length of each run.
    pub fn runs(&self) -> impl Iterator<Item = (u8, usize)> {
        self.symbols.chunk_by(u8::eq).map(|run| (run[0], run.len()))
    }

    /// The place of each symbol in `list`, which then moves it to its front. The list must have each
    /// letter of the alphabet once.
    pub fn move_to_front(&self, list: impl AsRef<[u8]>) -> Result<Vec<u8>> {
        let counts = histogram(list.as_ref());
        let is_missing = |&letter: &u8| counts[usize::from(letter)] == 0;
        if counts.iter().any(|&count| count > 1) || self.alphabet().iter().any(is_missing) {
            return Err(Error::Request(
                "the list must have $ and each letter of the text once".into(),
            ));
        }
        let mut list = FrontList::new(list.as_ref());
        Ok(self.symbols.iter().map(|&symbol| list.encode(symbol)).collect())
    }

    /// The empirical entropies H0 to H`order`, in bits for each symbol, the end mark among them. Hk is
    /// the mean H0 of the blocks of rows that start with the same k letters.
    pub fn entropies(&self, order: usize) -> Vec<f64> {
        let lcp = self.lcp();
        (0..=order).into_par_iter().map(|order| entropy(&self.symbols, &lcp, order)).collect()
    }
}
