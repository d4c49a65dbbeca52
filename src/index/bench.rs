//! What `benches` measures below the public API. It may change in any release.

use super::Index;
use crate::Result;
use crate::catalog::{Collector, Purpose};
use crate::cpu::{Cpu, dispatch};
use crate::event::Observer;
use crate::search::Bwt;
use crate::sort::{self, Needs, Plan, Slice, Text};
use std::path::Path;

/// The sum of a rank query for each row and base, prefetching `AHEAD` queries ahead.
pub fn ranks<const AHEAD: usize>(index: &Index, queries: &[(usize, u8)]) -> usize {
    let bwt = index.searcher().bwt;
    dispatch!(index.cpu, |_| {
        let mut sum = 0;
        for (&(row, base), &(later, _)) in queries.iter().zip(&queries[AHEAD..]) {
            bwt.prefetch(later);
            sum += bwt.prepend(base, row);
        }
        sum
    })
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
        |slice| {
            positions.extend(slice.positions().map(|position| position as i32));
            Ok(())
        },
    )?;
    Ok(positions)
}
