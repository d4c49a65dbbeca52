//! What `benches` measures below the public API. It may change in any release.

use super::{Index, with_searcher};
use crate::Result;
use crate::catalog::{Collector, Purpose};
use crate::cpu::{Cpu, dispatch, prefetch};
use crate::event::Observer;
use crate::fm::Step;
use crate::lanes::interleave;
use crate::search::{Bwt, Searcher};
use crate::sort::{self, Needs, Plan, Slice, Text};
use std::path::Path;

/// The sum of the words at `places`, prefetching `AHEAD` places ahead.
pub fn loads<const AHEAD: usize>(words: &[usize], places: &[usize]) -> usize {
    let load = |(&place, &later): (&usize, &usize)| {
        prefetch(words, later);
        words[place]
    };
    places.iter().zip(&places[AHEAD..]).map(load).sum()
}

/// The sum of a rank query for each row and base, prefetching `AHEAD` queries ahead.
pub fn ranks<const AHEAD: usize>(index: &Index, queries: &[(usize, u8)]) -> usize {
    with_searcher!(index, |Searcher { bwt, cpu, .. }| dispatch!(cpu, |_| {
        let mut sum = 0;
        for (&(row, base), &(later, _)) in queries.iter().zip(&queries[AHEAD..]) {
            bwt.prefetch(later);
            sum += bwt.prepend(base, row);
        }
        sum
    }))
}

/// Takes `steps` LF steps from each of `rows`, batched as queries are, and returns how many were
/// taken: a walk ends early at a break.
pub fn steps(index: &Index, rows: &[usize], steps: usize) -> usize {
    with_searcher!(index, |Searcher { bwt, cpu, .. }| dispatch!(cpu, |_| {
        let mut taken = 0;
        interleave(
            rows.iter().map(|&row| (row, steps)),
            |&(row, _)| bwt.prefetch(row),
            #[inline(always)]
            |&mut (row, _)| bwt.approach(row),
            #[inline(always)]
            |(row, left)| {
                let Step::Base(_, next) = bwt.step(*row) else { return false };
                bwt.prefetch(next);
                (*row, *left, taken) = (next, *left - 1, taken + 1);
                *left > 0
            },
        );
        taken
    }))
}

struct EveryPosition;

impl Needs for EveryPosition {
    fn alignment(&self) -> usize {
        1
    }

    fn wants_positions(&self, _: Slice) -> bool {
        true
    }
}

/// The suffix array of both strands of a sequence file.
pub fn suffix_array(path: &Path) -> Result<Vec<i32>> {
    let cpu = Cpu::choose()?;
    let mut collector = Collector::new(
        Purpose::Index { strands: 2, keeps_case: false },
        None,
        cpu,
        Observer::SILENT,
    )?;
    collector.add_files(&[path.into()])?;
    let draft = collector.finish()?;
    let text = Text::assemble(draft.bases(), &draft.pieces())?;
    let mut positions = Vec::with_capacity(text.len());
    sort::sort(
        &text,
        &Plan::new(text.len(), None, cpu),
        &EveryPosition,
        Observer::SILENT,
        &mut |slice| {
            positions.extend(slice.positions().map(|position| position as i32));
            Ok(())
        },
    )?;
    Ok(positions)
}
