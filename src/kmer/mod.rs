//! Exact k-mer counts, and the table that stores them.
//!
//! In memory a k-mer is an *entry*: `R - 1` words of bases, padded with A, and then its count. Entries
//! sort as their k-mers do.

mod block;
mod count;
mod merge;
mod shard;
mod stored;
mod write;

pub(crate) use count::{Input, Job, count, count_unnamed, hash};
pub use merge::Combination;
pub(crate) use merge::{Cursor, Merge, combine};
pub(crate) use shard::{Minimizers, SHARDS};
pub(crate) use stored::StoredKmers;

use crate::dna::{WORD_BASES, keep_first};

pub(crate) const LONGEST: usize = 255;
/// The words of the widest entry.
pub(crate) const WIDEST: usize = 9;

/// Which k-mers a table has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape {
    pub k: usize,
    pub is_canonical: bool,
}

impl Shape {
    /// The words of an entry. Few widths keep the compiled code small.
    pub fn width(self) -> usize {
        self.k.div_ceil(WORD_BASES).next_power_of_two() + 1
    }

    /// The bits of each word that a k-mer fills.
    #[inline(always)]
    pub fn masks<const R: usize>(self) -> [u64; R] {
        std::array::from_fn(|word| keep_first(u64::MAX, self.k.saturating_sub(word * WORD_BASES)))
    }
}

/// `with_width!(shape, R => work)` compiles `work` for each width `R` of an entry, and runs the shape's.
macro_rules! with_width {
    ($shape:expr, $R:ident => $work:expr) => {
        $crate::kmer::with_width!($shape, $R => $work, 2, 3, 5, 9)
    };
    ($shape:expr, $R:ident => $work:expr, $($width:literal),+) => {
        match $shape.width() {
            $($width => {
                const $R: usize = $width;
                $work
            })+
            _ => unreachable!("k is at most 255"),
        }
    };
}
pub(crate) use with_width;

/// The bases of an entry.
#[inline(always)]
pub(crate) fn key<const R: usize>(entry: &[u64; R]) -> &[u64] {
    &entry[..R - 1]
}
