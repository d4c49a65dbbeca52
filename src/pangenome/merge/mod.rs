//! The transform of two texts, one after the other, from the transform of each. The later text is
//! walked, and searched for in the earlier one; of that, only the runs are read.

mod anchors;
mod ranks;
mod weave;

pub(super) use weave::reader;

use super::job::{Job, Known, Part, inconsistent};
use crate::Result;
use crate::cpu::dispatch;
use crate::runs::{Encoder, Mark, Run, Transform};
use anchors::Anchor;
use ranks::{Cut, Ranks};
use rayon::prelude::*;

/// A task weaves no more rows than this.
const ROWS_A_TASK: usize = 1 << 18;
const TASKS_A_THREAD: usize = 4;
/// Each window of the ranks costs a walk through the later text, so there are at most this many.
const MOST_WINDOWS: usize = 16;
/// A window of up to this many bytes saves too many walks to be refused the last of a cap.
pub(super) const SMALL_WINDOW: usize = 16 << 20;

struct Pair<'a> {
    earlier: Transform<'a>,
    later: Transform<'a>,
}

/// The memory beside the two transforms and the ranks.
pub(super) fn memory(rows: usize, breaks: usize, marks: usize) -> usize {
    let threads = rayon::current_num_threads();
    Encoder::memory(rows, breaks, threads)
        + 2 * rows.min(threads * TASKS_A_THREAD * ROWS_A_TASK) * size_of::<Run>()
        + 3 * marks * size_of::<Mark>()
        + breaks * size_of::<Anchor>()
}

/// The least memory for the ranks of `later_rows`, among `earlier_rows`.
pub(super) fn least_for_ranks(earlier_rows: usize, later_rows: usize) -> usize {
    (earlier_rows / 256 + later_rows) * 9 / 8 / MOST_WINDOWS
}

fn held(earlier: &Part, later: &Part) -> usize {
    let (first, second) = (earlier.encoded.shape, later.encoded.shape);
    let later_marks = later.known.marks.len().max(second.rows / earlier.known.spacing);
    let marks = earlier.known.marks.len() + later_marks;
    first.bytes()
        + second.bytes()
        + memory(first.rows + second.rows, first.breaks + second.breaks, marks)
}

pub(super) fn least_memory(earlier: &Part, later: &Part) -> usize {
    held(earlier, later) + least_for_ranks(earlier.encoded.shape.rows, later.encoded.shape.rows)
}

pub(super) fn merge(earlier: Part, later: Part, job: Job) -> Result<Part> {
    job.hold(least_memory(&earlier, &later))?;
    let job = job.hold(held(&earlier, &later))?;
    let (shapes, spacing) = ([earlier.encoded.shape, later.encoded.shape], earlier.known.spacing);
    let (rows, least) =
        (shapes[0].rows + shapes[1].rows, least_for_ranks(shapes[0].rows, shapes[1].rows));
    job.observer.progress("searching", 0, None);
    let loaded = [earlier.encoded.load()?, later.encoded.load()?];
    let pair = Pair { earlier: loaded[0].view(job.cpu), later: loaded[1].view(job.cpu) };
    let anchors = pair.anchors(&later.known);
    let bits_a_task = ROWS_A_TASK >> pair.low_bits();
    let bits_for = |bytes: usize| bytes * 8 / (1 + pair.low_bits() as usize);
    let least = least.max(job.left().min(SMALL_WINDOW));
    let window = job.spare(least).map_or(pair.code_bits(), bits_for).max(1).next_multiple_of(64);

    let (mut encoder, mut marks, mut done) =
        (Encoder::new(job.folder)?, Vec::new(), Cut::default());
    while done.bit < pair.code_bits() {
        let end_bit = pair.code_bits().min(done.bit + window);
        let (ranks, later_marks) =
            Ranks::new(&pair, &anchors, (done, end_bit), spacing, job.observer)?;
        marks.extend(later_marks.into_iter().filter(|_| done.bit == 0));
        while done.bit < end_bit {
            let mut next = || {
                let cut = ranks.cut_after(done, bits_a_task, shapes[0].rows)?;
                Some([std::mem::replace(&mut done, cut), cut])
            };
            let tasks =
                std::iter::from_fn(&mut next).take(rayon::current_num_threads() * TASKS_A_THREAD);
            let tasks: Vec<_> = tasks.collect();
            if done.later > shapes[1].rows {
                return Err(inconsistent());
            }
            let weave =
                |cuts| dispatch!(job.cpu, |_| pair.weave(&ranks, cuts, &earlier.known.marks));
            for (woven, moved) in tasks.into_par_iter().map(weave).collect::<Vec<_>>() {
                encoder.extend(&woven)?;
                marks.extend(moved);
            }
            job.observer.progress("merging", encoder.rows(), Some(rows));
        }
    }
    let encoded = encoder.finish()?;
    marks.par_sort_unstable();
    if encoded.shape.rows != rows || marks.last().is_none_or(|mark| mark.row >= rows) {
        return Err(inconsistent());
    }
    Ok(Part { encoded, known: Known { marks, spacing, cells: None } })
}
