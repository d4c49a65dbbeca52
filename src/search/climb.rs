//! From rows to positions in a run-length index, where the tail of a run is near a mark, and a
//! position inside a span gives that of the row above at once.

use super::walk;
use crate::cpu::{Cpu, dispatch};
use crate::lanes::interleave;
use crate::runs::Runs;
use std::ops::Range;

/// Rows of one run that are wanted, and the row at or below them that the climb has reached.
#[derive(Clone)]
struct Chain {
    rows: Range<usize>,
    first_slot: usize,
    row: usize,
}

/// Does what [`walk`] does. A climb that leaves the spans has passed near the head of a run, so the
/// row above it has passed near a tail, and a short walk lets the climb go on.
pub(super) fn climb(runs: &Runs, cpu: Cpu, rows: &mut [usize]) -> bool {
    let (mut chains, last_position) = (chains(runs, rows), runs.transform.shape.rows - 1);
    while !chains.is_empty() {
        let mut positions: Vec<_> = chains.iter().map(|chain| chain.row).collect();
        if !walk(runs, cpu, &mut positions) {
            return false;
        }
        let climbs = std::mem::take(&mut chains).into_iter().zip(positions);
        dispatch!(cpu, |cpu| interleave(
            climbs,
            |_| (),
            #[inline(always)]
            |(_, position)| {
                *position = last_position.min(*position);
                runs.samples.span_starts.approach(*position);
            },
            #[inline(always)]
            |(chain, position)| {
                if chain.row < chain.rows.end {
                    rows[chain.first_slot + (chain.row - chain.rows.start)] = *position;
                }
                if chain.row == chain.rows.start {
                    return false;
                }
                chain.row -= 1;
                let above = runs.samples.position_above(cpu, *position);
                match above {
                    Some(above) => *position = above,
                    None => chains.push(chain.clone()),
                }
                above.is_some()
            },
        ));
    }
    true
}

fn chains(runs: &Runs, rows: &[usize]) -> Vec<Chain> {
    // A tail further down than this is more work than a walk to a checkpoint.
    let reach = runs.samples.rates.spacing / 4;
    let (mut chains, mut first_slot) = (Vec::new(), 0);
    for neighbours in rows.chunk_by(|above, below| above + 1 == *below) {
        let (mut start, end) = (neighbours[0], neighbours[0] + neighbours.len());
        while start < end {
            let limit = runs.transform.shape.rows.min(end + reach);
            let tail = runs.transform.end_of_run(start..limit);
            let row = if tail + 1 < limit { tail } else { end - 1 };
            let rows = start..end.min(row + 1);
            chains.push(Chain { rows: rows.clone(), first_slot, row });
            (start, first_slot) = (rows.end, first_slot + rows.len());
        }
    }
    chains
}
