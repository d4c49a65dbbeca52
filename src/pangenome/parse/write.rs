//! The sink that turns the dictionary's sorted suffixes into runs, checkpoints and boundaries.

use super::groups::{Groups, Segment, Spelled};
use crate::Result;
use crate::cpu::{Cpu, dispatch};
use crate::pangenome::job::{Job, Known, Part};
use crate::pangenome::sample::{Boundary, Cells, Sheaf};
use crate::runs::{Encoder, Mark, Rows};
use crate::sort::{BREAK, Slice};
use rayon::prelude::*;

const SUFFIXES_A_TASK: usize = 1 << 12;
const TASKS_A_THREAD: usize = 32;

pub(super) struct Writer<'a> {
    groups: &'a Groups<'a>,
    cpu: Cpu,
    encoder: Encoder,
    /// `None` if they are not wanted, or have outgrown their memory.
    cells: Option<Cells>,
    marks: Vec<Mark>,
    /// The last segment, whose tail is not known to be one until its run ends.
    last: Option<Segment>,
}

/// What one task adds, with rows counted from its first.
struct Share {
    runs: Rows,
    rows: usize,
    marks: Vec<Mark>,
    /// The boundaries between its segments.
    sheaf: Option<Sheaf>,
    outer_segments: Option<[Segment; 2]>,
}

impl Share {
    #[inline(always)]
    fn new(Spelled { segments, marks, rows }: Spelled, cells: Option<&Cells>) -> Self {
        let mut runs = Rows { runs: Vec::with_capacity(segments.len()), starts: Vec::new() };
        for segment in &segments {
            runs.push(segment.symbol, segment.rows);
            runs.starts.extend((segment.symbol == BREAK).then_some(segment.first));
        }
        let (mut sheaf, mut row) = (cells.map(|cells| cells.sheaf(2 * segments.len())), 0);
        if let Some(sheaf) = &mut sheaf {
            for pair in segments.windows(2) {
                row += pair[0].rows;
                sheaf.push(Boundary::new(pair[0].last, row - 1, false));
                sheaf.push(Boundary::new(pair[1].first, row, true));
            }
        }
        let outer_segments = segments.first().map(|&first| [first, segments[segments.len() - 1]]);
        Self { runs, rows, marks, sheaf, outer_segments }
    }
}

impl<'a> Writer<'a> {
    /// What the tasks of one thread make before it is written.
    pub const THREAD_MEMORY: usize = 8 << 20;

    pub fn new(groups: &'a Groups, cells: Option<Cells>, job: Job) -> Result<Self> {
        let encoder = Encoder::new(job.folder)?;
        Ok(Self { groups, cpu: job.cpu, encoder, cells, marks: Vec::new(), last: None })
    }

    pub fn write(&mut self, slice: Slice) -> Result<()> {
        for batch in slice.chunks(rayon::current_num_threads() * TASKS_A_THREAD * SUFFIXES_A_TASK) {
            let (groups, cells) = (self.groups, self.cells.as_ref());
            let share =
                |suffixes| dispatch!(self.cpu, |_| Share::new(groups.spell(suffixes), cells));
            let shares: Vec<_> =
                batch.par_chunks(SUFFIXES_A_TASK).with_max_len(1).map(share).collect();
            self.add(&shares)?;
        }
        Ok(())
    }

    fn add(&mut self, shares: &[Share]) -> Result<()> {
        let (mut row, mut sheaves, mut seams) = (self.encoder.rows(), Vec::new(), Vec::new());
        for share in shares {
            let Some([first, last]) = share.outer_segments else { continue };
            let before = self.last.replace(last);
            if first.symbol == BREAK || before.is_none_or(|before| before.symbol != first.symbol) {
                seams.extend(before.map(|before| Boundary::new(before.last, row - 1, false)));
                seams.push(Boundary::new(first.first, row, true));
            }
            self.marks.extend(share.marks.iter().map(|&mark| Mark { row: row + mark.row, ..mark }));
            sheaves.extend(share.sheaf.as_ref().map(|sheaf| (row, sheaf)));
            row += share.rows;
        }
        let (encoded, gathered) = rayon::join(
            || shares.iter().try_for_each(|share| self.encoder.extend(&share.runs)),
            || gather(&mut self.cells, sheaves, seams),
        );
        encoded.and(gathered)
    }

    pub fn finish(self, spacing: usize) -> Result<Part> {
        let Self { encoder, mut cells, mut marks, last, .. } = self;
        let tail = last.map(|last| Boundary::new(last.last, encoder.rows() - 1, false));
        gather(&mut cells, Vec::new(), tail)?;
        marks.par_sort_unstable();
        Ok(Part { encoded: encoder.finish()?, known: Known { marks, spacing, cells } })
    }
}

fn gather(
    slot: &mut Option<Cells>,
    sheaves: Vec<(usize, &Sheaf)>,
    loose: impl IntoIterator<Item = Boundary>,
) -> Result<()> {
    let Some(cells) = slot else { return Ok(()) };
    let mut last = cells.sheaf(0);
    loose.into_iter().for_each(|boundary| last.push(boundary));
    if !cells.add(&[sheaves, vec![(0, &last)]].concat())? {
        *slot = None;
    }
    Ok(())
}
