//! From rows to positions, by walking back through the text to a sample.

use super::lanes::interleave;
use super::{Bwt, Searcher};
use crate::Fault;
use crate::cpu::dispatch;
use crate::fm::Step;
use rayon::prelude::*;

const TASK: usize = 1 << 12;
/// Only a very common pattern gives this many rows at once, and they are shared between threads.
pub(super) const MOST_ALONE: usize = 1 << 16;

struct Walk<'a> {
    place: &'a mut usize,
    row: usize,
    steps: usize,
}

impl<B: Bwt> Searcher<'_, B> {
    /// Replaces each row with the position of its suffix.
    pub(super) fn rows_to_positions(&self, rows: &mut [usize]) -> Result<(), Fault> {
        let walk = |rows: &mut [usize]| dispatch!(self.cpu, |_| self.walk(rows));
        let is_sound = match rows.len() > MOST_ALONE {
            true => rows.par_chunks_mut(TASK).all(walk),
            false => rows.chunks_mut(TASK).all(walk),
        };
        Fault::unless(is_sound, "a walk reaches no sampled position")
    }

    #[inline(always)]
    fn walk(&self, rows: &mut [usize]) -> bool {
        let (bwt, longest) = (&self.bwt, self.bwt.longest_walk());
        let (mut sampled, mut is_sound) = (Vec::with_capacity(rows.len()), true);
        interleave(
            rows.iter_mut()
                .enumerate()
                .map(|(i, place)| (i, Walk { row: *place, steps: 0, place })),
            |(_, walk)| bwt.prefetch(walk.row),
            #[inline(always)]
            |(i, walk)| {
                if let Some(sample) = bwt.sample_of(walk.row) {
                    bwt.prefetch_sample(sample);
                    sampled.push((*i, sample));
                    *walk.place = walk.steps;
                    return false;
                }
                match bwt.step(walk.row) {
                    Step::Start(position) => *walk.place = position + walk.steps,
                    Step::Base(_, row) if walk.steps < longest && is_sound => {
                        (walk.row, walk.steps) = (row, walk.steps + 1);
                        bwt.prefetch(row);
                        return true;
                    }
                    Step::Base(..) => is_sound = false,
                }
                false
            },
        );
        sampled.into_iter().for_each(|(i, sample)| rows[i] += bwt.position(sample));
        is_sound
    }
}
