//! Places in the later text whose rank among the earlier one's suffixes is known, for walks to start at.

use super::Pair;
use crate::cpu::dispatch;
use crate::fm::Step;
use crate::lanes::interleave;
use crate::pangenome::job::Known;
use crate::runs::{Mark, Spot};
use rayon::prelude::*;

const ANCHORS_A_THREAD: usize = 512;
const PROBES_A_TASK: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Anchor {
    pub position: usize,
    pub row: usize,
    /// The number of the earlier text's suffixes that sort before this one.
    pub rank: usize,
    /// The positions from this one back to the anchor before it.
    pub len: usize,
}

struct Probe {
    position: usize,
    left: usize,
    own: Spot,
    /// The earlier text's rows that start with the bases that the probe has passed.
    range: [Spot; 2],
}

impl Pair<'_> {
    /// The breaks are anchors, since they sort after the earlier text's. Whole chromosomes would be
    /// too few, so probes search back from checkpoints: where what they have passed is not in the
    /// earlier text, what follows it cannot change its rank.
    pub(super) fn anchors(&self, known: &Known) -> Vec<Anchor> {
        let (rank, enough) =
            (self.earlier.shape.breaks, rayon::current_num_threads() * ANCHORS_A_THREAD);
        let breaks = self.later.breaks().into_iter().enumerate();
        let mut anchors: Vec<_> =
            breaks.map(|(row, position)| Anchor { position, row, rank, len: 0 }).collect();
        let spacing = (self.later.shape.rows / enough).next_power_of_two().max(known.spacing);
        let checkpoints: Vec<_> = known.checkpoints(spacing).collect();
        let probe = |marks| dispatch!(self.later.cpu, |_| self.probe(marks, spacing / 4));
        anchors.par_extend(checkpoints.par_chunks(PROBES_A_TASK).flat_map_iter(probe));
        anchors.par_sort_unstable();
        anchors.iter_mut().fold(0, |covered, anchor| {
            anchor.len = anchor.position + 1 - covered;
            anchor.position + 1
        });
        anchors
    }

    #[inline(always)]
    fn probe(&self, marks: &[Mark], most_steps: usize) -> Vec<Anchor> {
        let (Self { earlier, later }, mut anchors) = (self, Vec::new());
        let start = |&Mark { row, position }: &Mark| Probe {
            position,
            left: most_steps.min(position),
            own: Spot::at(row),
            range: [0, earlier.shape.rows].map(Spot::at),
        };
        interleave(
            marks.iter().map(start).filter(|probe| probe.left > 0),
            |_| (),
            #[inline(always)]
            |probe| {
                probe.own = later.spot(probe.own.row);
                probe.range = [earlier.spot(probe.range[0].row), earlier.spot(probe.range[1].row)];
            },
            #[inline(always)]
            |probe| {
                let Step::Base(base, row) = later.step(probe.own) else { return false };
                let rank = earlier.prepend(base, probe.range[0]);
                let end = earlier.prepend(base, probe.range[1]);
                (probe.position, probe.left) = (probe.position - 1, probe.left - 1);
                (probe.own, probe.range) = (Spot::at(row), [rank, end].map(Spot::at));
                if rank == end {
                    anchors.push(Anchor { position: probe.position, row, rank, len: 0 });
                }
                rank < end && probe.left > 0
            },
        );
        anchors
    }
}
