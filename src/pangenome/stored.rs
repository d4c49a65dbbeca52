//! A stored index as a part again, to merge it or to check it.

use super::job::{Job, Known, Part};
use super::{merge, sample};
use crate::catalog::Catalog;
use crate::cpu::dispatch;
use crate::runs::{Encoder, Mark, Rows, Runs};
use crate::store::Container;
use crate::{Fault, Result};
use rayon::prelude::*;

const RUNS_A_TASK: usize = 1 << 15;
const TASKS_A_THREAD: usize = 8;

/// Coding the runs anew leaves no counter or key of the file to be trusted.
pub(super) fn read(file: &Container, catalog: &Catalog, runs: Runs, job: Job) -> Result<Part> {
    let (Runs { transform, samples }, threads) = (runs, rayon::current_num_threads());
    let (shape, spacing) = (transform.shape, samples.rates.spacing);
    let check =
        |holds, problem| Fault::unless(holds, problem).map_err(|fault| fault.of(file.path()));
    let is_checkpoint = |mark: &Mark| mark.position & (spacing - 1) == 0;
    let keeps_all = sample::is_worth_linking(shape);
    let kept = if keeps_all { samples.marks().len() } else { shape.rows / spacing };
    job.hold(file.bytes().len() + merge::memory(shape.rows, shape.breaks, kept))?;
    file.verify_checksums()
        .and_then(|()| catalog.verify())
        .map_err(|fault| fault.of(file.path()))?;

    job.observer.progress("reading runs", 0, None);
    let (mut encoder, a_task) =
        (Encoder::new(job.folder)?, RUNS_A_TASK * (shape.rows / shape.runs));
    for first in (0..shape.rows).step_by(threads * TASKS_A_THREAD * a_task) {
        let read = |task: usize| {
            let [start, end] = [task, task + 1].map(|task| shape.rows.min(first + task * a_task));
            let mut rows = Rows::default();
            dispatch!(job.cpu, |_| merge::reader(&transform, start..end, 0)
                .copy(end - start, &mut rows));
            rows
        };
        let read: Vec<_> = (0..threads * TASKS_A_THREAD).into_par_iter().map(read).collect();
        read.iter().try_for_each(|rows| encoder.extend(rows))?;
    }
    let encoded = encoder.finish()?;
    check(encoded.shape == shape, "its runs do not add up to its totals")?;
    let breaks = (0..shape.breaks).map(|number| catalog.position_of_break(number));
    check(breaks.eq(transform.breaks()), "its breaks are not those of its records")?;

    let marks: Vec<_> = samples.marks().filter(|mark| keeps_all || is_checkpoint(mark)).collect();
    let are_sound = marks.is_sorted_by(|above, below| above.row < below.row)
        && marks.iter().all(|mark| mark.row.max(mark.position) < shape.rows)
        && marks.iter().filter(|mark| is_checkpoint(mark)).count() == shape.rows.div_ceil(spacing);
    check(are_sound, "its samples are out of order or out of range")?;
    Ok(Part { encoded, known: Known { marks, spacing, boundaries: None } })
}

/// Builds every section again from the runs and the checkpoints, by a walk through all of the text.
pub(crate) fn verify(file: &Container, catalog: &Catalog, runs: Runs, job: Job) -> Result<()> {
    let Part { encoded, known } = read(file, catalog, runs, job)?;
    let loaded = encoded.load()?;
    let samples = sample::sample_by_sweep(loaded.view(job.cpu), known, runs.samples.rates, job)?;
    let is_stored = |(section, bytes): (_, &[u8])| {
        file.array::<u8>(section, None).is_ok_and(|stored| stored.of(file) == bytes)
    };
    let do_agree = loaded.sections().into_iter().all(is_stored)
        && samples.is_some_and(|samples| samples.sections().into_iter().all(is_stored));
    Fault::unless(do_agree, "its runs and its samples disagree")
        .map_err(|fault| fault.of(file.path()))
}
