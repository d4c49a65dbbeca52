//! The transform by prefix-free parsing, whose work follows what is new in the text.
//!
//! No phrase's own suffix is a prefix of another. So two positions sort by the rest of their
//! phrases, and if that is equal, by the rest of the parse.

mod batch;
mod clauses;
mod cut;
mod groups;
mod lexicon;
mod triggers;
mod uses;
mod write;

pub(super) use batch::{Batch, Size};
pub(super) use cut::Cut;

use super::job::{Job, Part};
use super::sample::Cells;
use crate::Result;
use crate::runs::{Encoder, Rates};
use crate::sort::{self, MOST_SUFFIXES, Plan, Text};
use clauses::Clauses;
use groups::Groups;
use lexicon::Lexicon;
use uses::Uses;
use write::Writer;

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

/// The memory that every step holds.
fn held(size: Size, strands: usize) -> usize {
    let (phrases, len) = (strands * size.phrases, dictionary_len(size, strands));
    let (rows, breaks) = (strands * (size.bases + size.stretches), strands * size.stretches);
    phrases * (Lexicon::BYTES_A_PHRASE + Groups::BYTES_A_PHRASE)
        + (Text::memory(len, phrases) + len * 5 / 8)
        + Uses::memory(strands * size.uses, phrases, breaks)
        + rows / spacing(size, strands) * Groups::BYTES_A_CHECKPOINT
}

/// What is held as well until the parse is sorted. The batch is gone before the uses are placed.
fn to_sort_parse(size: Size, strands: usize) -> usize {
    size.memory().max(Clauses::dictionary_memory(strands * (size.uses + size.stretches)))
}

/// What is held in its place beside the dictionary's sort.
fn to_write(size: Size, strands: usize) -> usize {
    let (rows, breaks) = (strands * (size.bases + size.stretches), strands * size.stretches);
    let threads = rayon::current_num_threads();
    threads * Writer::THREAD_MEMORY + Encoder::memory(rows, breaks, threads)
}

/// The least memory for a batch; `None` if it is too large for any.
pub(super) fn memory(size: Size, strands: usize) -> Option<usize> {
    let len = dictionary_len(size, strands);
    let can_hold = strands * (size.uses + size.stretches) <= Uses::MOST && len <= MOST_SUFFIXES;
    let to_sort =
        || to_write(size, strands) + Plan::least_memory(len, rayon::current_num_threads());
    can_hold.then(|| held(size, strands) + to_sort_parse(size, strands).max(to_sort()))
}

/// If the batch `is_whole`, all of the index, then its samples are gathered on the way.
pub(super) fn build(batch: Batch, strands: usize, is_whole: bool, job: Job) -> Result<Part> {
    job.observer.progress("sorting phrases", 0, None);
    let job = job.hold(held(batch.size, strands) + to_write(batch.size, strands))?;
    let spacing = spacing(batch.size, strands);
    let lexicon = Lexicon::new(&batch, strands)?;
    job.observer.progress("sorting the parse", 0, None);
    let (uses, wanted) = Uses::new(batch, &lexicon, strands, spacing)?;
    let groups = Groups::new(lexicon.text.words(), &lexicon.entries, &uses, wanted)?;
    let len = lexicon.text.len();
    let least = Plan::least_memory(len, rayon::current_num_threads());
    let has_cells = is_whole && strands == 2;
    let for_cells = job.spare(least).map(|spare| usize::from(has_cells) * (spare - least) / 4 * 3);
    let cells = has_cells.then(|| Cells::new(for_cells.unwrap_or(usize::MAX))).transpose()?;
    let plan = Plan::new(len, job.hold(for_cells.unwrap_or(0))?.spare(least), job.cpu);
    let mut writer = Writer::new(&groups, cells, job)?;
    sort::sort(&lexicon.text, &plan, &groups, job.observer, &mut |slice| writer.write(slice))?;
    writer.finish(spacing)
}
