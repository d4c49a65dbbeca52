//! From a transform back to its text. The end mark is told by its row, so any byte may be a symbol.

use super::histogram;
use crate::cpu::prefetch;
use crate::lanes::interleave;
use rayon::prelude::*;

/// A walk goes from a row that is a multiple of this to the next such row that it meets.
const STRIDE: usize = 1 << 10;
const WALKS_A_TASK: usize = 1 << 10;

/// For each row, that of the rotation which starts one symbol earlier.
pub(super) fn last_to_first(symbols: &[u8], mark_row: usize) -> Vec<u32> {
    let mut next = histogram(symbols);
    next[usize::from(symbols[mark_row])] -= 1;
    next.iter_mut().fold(1, |rows, count| rows + std::mem::replace(count, rows));
    let mut step = |&symbol: &u8| {
        next[usize::from(symbol)] += 1;
        next[usize::from(symbol)] - 1
    };
    let mut rows = Vec::with_capacity(symbols.len());
    rows.extend(symbols[..mark_row].iter().map(&mut step));
    rows.push(0);
    rows.extend(symbols[mark_row + 1..].iter().map(step));
    rows
}

/// The text and its end mark. If the steps from the mark come back to it before they have been to
/// every row, this is shorter than `symbols`, which are then the transform of no text.
pub(super) fn invert(symbols: &[u8], mark_row: usize) -> Vec<u8> {
    let earlier = last_to_first(symbols, mark_row);
    let mut walks = vec![(Vec::new(), 0); symbols.len().div_ceil(STRIDE)];
    walks.par_chunks_mut(WALKS_A_TASK).enumerate().for_each(|(task, walks)| {
        let rows = (task * WALKS_A_TASK * STRIDE..).step_by(STRIDE);
        interleave(
            walks.iter_mut().zip(rows),
            |_| (),
            |_| (),
            |((passed, next_walk), row)| {
                passed.push(symbols[*row]);
                *row = earlier[*row] as usize;
                *next_walk = *row / STRIDE;
                prefetch(symbols, *row);
                prefetch(&earlier, *row);
                *row % STRIDE != 0
            },
        );
    });
    let mut text = Vec::with_capacity(symbols.len());
    let chain =
        std::iter::successors(walks.first(), |&&(_, next)| (next > 0).then(|| &walks[next]));
    chain.for_each(|(passed, _)| text.extend_from_slice(passed));
    // It was spelled from the end, and the mark came last.
    let len = text.len() - 1;
    text[..len].reverse();
    text
}
