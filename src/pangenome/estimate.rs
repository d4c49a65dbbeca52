//! A cap that would have been enough, for a build that was given too low a one. The size of an
//! index is not known until it is built, so this errs on the high side.

use super::merge;
use super::parse::Cut;
use crate::runs::Shape;
use std::collections::HashSet;

/// One distinct phrase in this many is remembered, to tell how much of the text is new.
const SAMPLING: usize = 256;
/// Below this many new bases, too few phrases are sampled to tell.
const MARGIN: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Estimate {
    sampled: HashSet<u64>,
    new_bases: usize,
    rows: usize,
    breaks: usize,
    /// The most that any one step has been found to need, beside the catalog.
    pub largest_step: usize,
}

impl Estimate {
    pub fn add_phrases(&mut self, cut: &Cut) {
        for (hash, len) in
            cut.hashes().filter(|&(hash, _)| (hash as usize).is_multiple_of(SAMPLING))
        {
            self.new_bases += if self.sampled.insert(hash) { SAMPLING * len } else { 0 };
        }
    }

    pub fn add_text(&mut self, rows: usize, breaks: usize) {
        (self.rows, self.breaks) = (self.rows + rows, self.breaks + breaks);
    }

    pub fn add_new_bases(&mut self, bases: usize) {
        self.new_bases += bases;
    }

    pub fn add_index(&mut self, shape: Shape, strands: usize) {
        self.add_text(shape.rows, shape.breaks);
        self.new_bases += 2 * shape.runs / strands;
    }

    /// The memory beside the catalog.
    pub fn memory(&self, strands: usize) -> usize {
        let Self { rows, breaks, .. } = *self;
        // Unrelated sequence has three runs in four rows, at under 1.4 bytes each, and a mark in 64.
        let new_rows = rows.min(strands * (self.new_bases + MARGIN));
        let index = new_rows + new_rows / 8 + rows.min(4 * new_rows) / 2;
        let for_ranks =
            merge::least_for_ranks(rows, rows / 16).max(merge::SMALL_WINDOW.min(rows / 8));
        let merging = merge::memory(rows, breaks, rows / 1024) + for_ranks;
        self.largest_step.max(index + merging)
    }
}
