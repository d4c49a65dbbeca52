//! Proof that an FM-index is that of its catalog's text, by walking through all of it.

use super::{Bwt, Searcher};
use crate::catalog::Place;
use crate::cpu::dispatch;
use crate::dna::base_at;
use crate::event::Observer;
use crate::fm::{Fm, Step};
use crate::lanes::interleave;
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const ROWS_A_TASK: usize = 1 << 19;

struct Walk {
    row: usize,
    position: usize,
    /// The bases between `position` and the break before it.
    left: usize,
    /// The place of those bases.
    place: Place,
}

impl Searcher<'_, Fm<'_>> {
    /// Walks back from each sample and each break to the next. Each walk must end at the position
    /// that is stored there and spell the stored bases, and together they must visit every row.
    pub fn walks_agree(&self, observer: Observer) -> bool {
        let (fm, visited) = (&self.bwt, AtomicUsize::new(0));
        let (rows, breaks) = (fm.parameters.rows, fm.parameters.breaks);
        let task = |task: usize| {
            let (first, end) = (task * ROWS_A_TASK, rows.min((task + 1) * ROWS_A_TASK));
            let at_breaks =
                (first..end.min(breaks)).map(|row| (row, self.catalog.position_of_break(row)));
            let sampled = fm.sampling.rows_in(first..end);
            let at_samples = sampled.map(|row| (row, fm.position(fm.sampling.group(row))));
            let (of_breaks, starts): (Vec<_>, Vec<_>) =
                at_samples.partition(|&(row, _)| row < breaks);
            if of_breaks
                .into_iter()
                .any(|(row, position)| position != self.catalog.position_of_break(row))
            {
                return false;
            }
            let walks =
                at_breaks.chain(starts).map(|(row, position)| self.start_walk(row, position));
            let Some(walks) = walks.collect() else { return false };
            let Some(steps) = dispatch!(self.cpu, |_| self.follow(walks)) else { return false };
            observer.progress("verifying", visited.fetch_add(steps, Relaxed) + steps, Some(rows));
            true
        };
        (0..rows.div_ceil(ROWS_A_TASK)).into_par_iter().all(task) && visited.into_inner() == rows
    }

    fn start_walk(&self, row: usize, position: usize) -> Option<Walk> {
        let stretch = self.catalog.stretch_at(position);
        let left = position.checked_sub(stretch.position)? % (stretch.len + 1);
        Some(Walk { row, position, left, place: self.catalog.place(position - left, left)? })
    }

    /// The number of rows visited, if all was well.
    #[inline(always)]
    fn follow(&self, walks: Vec<Walk>) -> Option<usize> {
        let (fm, mut visited, mut is_sound) = (&self.bwt, 0, true);
        let most = walks.len() * fm.longest_walk();
        interleave(
            walks.into_iter(),
            |walk| fm.prefetch(walk.row),
            |_| (),
            #[inline(always)]
            |walk| {
                visited += 1;
                is_sound &= visited <= most && fm.agrees_with_checkpoint(walk.position, walk.row);
                let (base, row) = match fm.step(walk.row) {
                    Step::Base(base, row) if walk.left > 0 => (base, row),
                    step => {
                        is_sound &= walk.left == 0
                            && matches!(step, Step::Start(at) if at == walk.position);
                        return false;
                    }
                };
                (walk.row, walk.position, walk.left) = (row, walk.position - 1, walk.left - 1);
                if let Some(words) = self.catalog.bases {
                    let Place { base: first, is_reverse, .. } = &mut walk.place;
                    let at = *first + if *is_reverse { 0 } else { walk.left };
                    is_sound &= base == base_at(words, at) ^ (3 * u8::from(*is_reverse));
                    *first += usize::from(*is_reverse);
                }
                if let Some(sample) = fm.sample_of(row) {
                    is_sound &= fm.position(sample) == walk.position;
                    return false;
                }
                fm.prefetch(row);
                is_sound
            },
        );
        is_sound.then_some(visited)
    }
}
