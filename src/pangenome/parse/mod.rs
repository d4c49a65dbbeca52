//! The transform by prefix-free parsing, whose work follows what is new in the text.
//!
//! No phrase's own suffix is a prefix of another. So two positions sort by the rest of their
//! phrases, and if that is equal, by the rest of the parse.

mod batch;
mod cut;
mod groups;
mod lexicon;
mod triggers;
mod uses;

pub(super) use batch::{Batch, Size};
pub(super) use cut::Cut;

use super::job::{Job, Known, Part};
use super::sample::Boundary;
use crate::Result;
use crate::cpu::dispatch;
use crate::runs::{Encoder, Mark, Rates, Rows};
use crate::sort::{self, BREAK, MOST_SUFFIXES, Plan, Text};
use crate::store::Spill;
use groups::{Groups, Segment, Spelled};
use lexicon::Lexicon;
use rayon::prelude::*;
use uses::Uses;

const SUFFIXES_A_TASK: usize = 1 << 13;
const TASKS_A_THREAD: usize = 8;
/// What the tasks of one thread make before it is written.
const THREAD_MEMORY: usize = 6 << 20;

/// The length of the dictionary's text.
fn dictionary_len(size: Size, strands: usize) -> usize {
    strands * (size.phrase_bases + size.phrases)
}

/// There are fewer runs than bases in the dictionary, so the index needs no closer checkpoints.
fn spacing(size: Size, strands: usize) -> usize {
    Rates::new(strands * size.bases, dictionary_len(size, strands), strands == 1).spacing
}

/// Whether the text repeats itself enough for this to be faster than sorting it.
pub(super) fn pays(size: Size) -> bool {
    3 * size.phrase_bases < size.bases
}

/// The memory that is held beside the dictionary's sort.
fn held(size: Size, strands: usize) -> usize {
    let (phrases, len) = (strands * size.phrases, dictionary_len(size, strands));
    let (rows, breaks) = (strands * (size.bases + size.stretches), strands * size.stretches);
    let threads = rayon::current_num_threads();
    size.memory()
        + phrases * (Lexicon::BYTES_A_PHRASE + Groups::BYTES_A_PHRASE)
        + (Text::memory(len, phrases) + len * 5 / 8)
        + (strands * size.uses + breaks) * Uses::BYTES_A_USE
        + rows / spacing(size, strands) * Groups::BYTES_A_CHECKPOINT
        + threads * THREAD_MEMORY
        + Encoder::memory(rows, breaks, threads)
}

/// The least memory for a batch; `None` if it is too large for any.
pub(super) fn memory(size: Size, strands: usize) -> Option<usize> {
    let len = dictionary_len(size, strands);
    let can_hold = strands * (size.uses + size.stretches) <= Uses::MOST && len <= MOST_SUFFIXES;
    can_hold.then(|| held(size, strands) + Plan::least_memory(len, rayon::current_num_threads()))
}

pub(super) fn build(batch: Batch, strands: usize, job: Job) -> Result<Part> {
    job.observer.progress("parsing", 0, None);
    let (job, spacing) = (job.hold(held(batch.size, strands))?, spacing(batch.size, strands));
    let lexicon = Lexicon::new(&batch, strands)?;
    let (uses, wanted) = Uses::new(batch, &lexicon, strands, spacing)?;
    let groups = Groups::new(lexicon.text.words(), &lexicon.entries, &uses, wanted)?;
    let (len, threads) = (lexicon.text.len(), rayon::current_num_threads());
    let plan = Plan::new(len, job.spare(Plan::least_memory(len, threads)), job.cpu);
    let mut writer = Writer {
        encoder: Encoder::new(job.folder)?,
        boundaries: Spill::new(job.folder)?,
        marks: Vec::new(),
        last: None,
    };
    sort::sort(&lexicon.text, &plan, &groups, job.observer, &mut |slice| {
        for batch in slice.chunks(threads * TASKS_A_THREAD * SUFFIXES_A_TASK) {
            let spell = |suffixes| dispatch!(job.cpu, |_| groups.spell(suffixes));
            let spelled: Vec<_> = batch.par_chunks(SUFFIXES_A_TASK).map(spell).collect();
            spelled.iter().try_for_each(|spelled| writer.write(spelled))?;
        }
        Ok(())
    })?;
    writer.finish(spacing)
}

struct Writer {
    encoder: Encoder,
    boundaries: Spill<Boundary>,
    marks: Vec<Mark>,
    /// The last segment, whose tail is not written until its run is known to end.
    last: Option<Segment>,
}

impl Writer {
    fn write(&mut self, spelled: &Spelled) -> Result<()> {
        let (mut row, mut rows, mut boundaries) =
            (self.encoder.rows(), Rows::default(), Vec::new());
        self.marks.extend(spelled.marks.iter().map(|&mark| Mark { row: row + mark.row, ..mark }));
        for &segment in &spelled.segments {
            let last = self.last.replace(segment);
            if segment.symbol == BREAK || last.is_none_or(|last| last.symbol != segment.symbol) {
                boundaries.extend(last.map(|last| Boundary::new(last.last, row - 1, false)));
                boundaries.push(Boundary::new(segment.first, row, true));
            }
            rows.push(segment.symbol, segment.rows);
            rows.starts.extend((segment.symbol == BREAK).then_some(segment.first));
            row += segment.rows;
        }
        self.boundaries.extend(&boundaries)?;
        self.encoder.extend(&rows)
    }

    fn finish(self, spacing: usize) -> Result<Part> {
        let Self { encoder, mut boundaries, mut marks, last } = self;
        let tail = last.map(|last| Boundary::new(last.last, encoder.rows() - 1, false));
        boundaries.extend(tail.as_slice())?;
        marks.par_sort_unstable();
        let known = Known { marks, spacing, boundaries: Some(boundaries) };
        Ok(Part { encoded: encoder.finish()?, known })
    }
}
