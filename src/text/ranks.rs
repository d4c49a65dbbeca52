//! Rank queries on the transform of a text, and backward search.

use super::{END_MARK, histogram};
use std::ops::Range;

/// The counts of each symbol in a [transform](crate::TextTransform), kept at every few rows.
///
/// ```
/// let transform = rotifer::TextTransform::new("acagaca")?;
/// assert!(transform.ranks(4).search("aca").eq([1..5, 5..7, 2..4]));
/// # Ok::<(), rotifer::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct RankTable<'a> {
    symbols: &'a [u8],
    alphabet: Vec<u8>,
    /// The first row that starts with each letter of the alphabet.
    first_rows: Vec<usize>,
    spacing: usize,
    counts: Vec<u32>,
}

/// The distinct symbols in the order that rows are sorted by, which starts with the end mark.
pub(super) fn alphabet(totals: &[u32; 256]) -> Vec<u8> {
    let letters = (0..=u8::MAX).filter(|&byte| byte != END_MARK && totals[usize::from(byte)] > 0);
    [END_MARK].into_iter().chain(letters).collect()
}

impl<'a> RankTable<'a> {
    pub(super) fn new(symbols: &'a [u8], spacing: usize) -> Self {
        let totals = histogram(symbols);
        let (alphabet, mut rows) = (alphabet(&totals), 0);
        let first_row = |&letter: &u8| {
            rows += totals[usize::from(letter)] as usize;
            rows - totals[usize::from(letter)] as usize
        };
        let first_rows = alphabet.iter().map(first_row).collect();
        let (mut counts, mut passed) = (vec![0; alphabet.len()], [0; 256]);
        for block in symbols.chunks_exact(spacing) {
            block.iter().for_each(|&symbol| passed[usize::from(symbol)] += 1);
            counts.extend(alphabet.iter().map(|&letter| passed[usize::from(letter)]));
        }
        Self { symbols, alphabet, first_rows, spacing, counts }
    }

    /// Each checkpoint's row, and how often each letter of the
    /// [alphabet](crate::TextTransform::alphabet) is the symbol of a row before it.
    pub fn checkpoints(&self) -> impl Iterator<Item = (usize, &[u32])> {
        let checkpoints = self.counts.chunks_exact(self.alphabet.len()).enumerate();
        checkpoints.map(|(number, counts)| (number * self.spacing, counts))
    }

    /// How often `symbol` is that of a row before `row`.
    pub fn rank(&self, symbol: u8, row: usize) -> usize {
        let Some(letter) = memchr::memchr(symbol, &self.alphabet) else { return 0 };
        let row = row.min(self.symbols.len());
        let before = self.counts[row / self.spacing * self.alphabet.len() + letter] as usize;
        before + memchr::memchr_iter(symbol, &self.symbols[row - row % self.spacing..row]).count()
    }

    /// The rows that start with the last letter of `pattern`, then with its last two, and so on. It
    /// ends early with an empty range.
    pub fn search(&self, pattern: impl AsRef<[u8]>) -> impl Iterator<Item = Range<usize>> {
        let (mut rows, mut left) = (0..self.symbols.len(), pattern.as_ref().len());
        std::iter::from_fn(move || {
            left = left.checked_sub(1).filter(|_| !rows.is_empty())?;
            let symbol = pattern.as_ref()[left];
            let first = memchr::memchr(symbol, &self.alphabet).map_or(0, |it| self.first_rows[it]);
            rows = first + self.rank(symbol, rows.start)..first + self.rank(symbol, rows.end);
            Some(rows.clone())
        })
    }
}
