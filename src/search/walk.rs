//! From rows to positions, by walking back through the text to a sample.

use super::Bwt;
use crate::cpu::{Cpu, dispatch};
use crate::fm::Step;
use crate::lanes::interleave;

struct Walk {
    slot: usize,
    row: usize,
    steps: usize,
}

/// Replaces each row with the position of its suffix, and returns whether every walk had an end.
pub(crate) fn walk(bwt: &impl Bwt, cpu: Cpu, rows: &mut [usize]) -> bool {
    dispatch!(cpu, |_| {
        let rows = std::cell::Cell::from_mut(rows).as_slice_of_cells();
        let (longest, mut is_sound) = (bwt.longest_walk(), true);
        let mut sampled = Vec::with_capacity(rows.len());
        interleave(
            rows.iter().enumerate().map(|(slot, row)| Walk { slot, row: row.get(), steps: 0 }),
            |walk| bwt.prefetch(walk.row),
            #[inline(always)]
            |walk| {
                bwt.approach(walk.row);
                bwt.approach_sample(walk.row);
            },
            #[inline(always)]
            |walk| {
                if let Some(sample) = bwt.sample_of(walk.row) {
                    bwt.prefetch_sample(sample);
                    sampled.push((walk.slot, sample));
                    rows[walk.slot].set(walk.steps);
                    return false;
                }
                match bwt.step(walk.row) {
                    Step::Start(position) => rows[walk.slot].set(position + walk.steps),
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
        for (slot, sample) in sampled {
            rows[slot].update(|steps| steps + bwt.position(sample));
        }
        is_sound
    })
}
