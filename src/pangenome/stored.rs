//! The stored form of a part, and a stored index as a part again, to merge it or to check it.

use super::job::{Job, Known, Part};
use super::{merge, sample};
use crate::catalog::Catalog;
use crate::cpu::dispatch;
use crate::runs::{Encoded, Encoder, Loaded, Mark, OwnedSamples, Rows, Runs, Transform};
use crate::store::Container;
use crate::{Fault, Result};
use rayon::prelude::*;

const RUNS_A_TASK: usize = 1 << 15;
const TASKS_A_THREAD: usize = 8;

fn recode(transform: Transform, mut encoder: Encoder) -> Result<Encoded> {
    let (shape, tasks) = (transform.shape, rayon::current_num_threads() * TASKS_A_THREAD);
    let a_task = RUNS_A_TASK * (shape.rows / shape.runs);
    for first in (0..shape.rows).step_by(tasks.saturating_mul(a_task)) {
        let read = |task: usize| {
            let [start, end] = [task, task + 1].map(|task| shape.rows.min(first + task * a_task));
            let mut rows = Rows::default();
            dispatch!(transform.cpu, |_| merge::reader(&transform, start..end, 0)
                .copy(end - start, &mut rows));
            rows
        };
        let read: Vec<_> = (0..tasks).into_par_iter().map(read).collect();
        read.iter().try_for_each(|rows| encoder.extend(rows))?;
    }
    encoder.finish()
}

/// A small index gets dense blocks, last of all, since the walks of a build would be slow in them.
pub(super) fn finish(loaded: Loaded, samples: &mut OwnedSamples, job: Job) -> Result<Loaded> {
    if !(samples.view().rates.has_only_checkpoints() && loaded.has_long_runs()) {
        return Ok(loaded);
    }
    job.observer.progress("packing runs", 0, None);
    let encoded = recode(loaded.view(job.cpu), Encoder::dense(job.folder)?)?;
    drop(loaded);
    samples.set_shape(encoded.shape);
    encoded.load()
}

/// Coding the runs anew leaves no counter or key of the file to be trusted.
pub(super) fn read(file: &Container, catalog: &Catalog, runs: Runs, job: Job) -> Result<Part> {
    let Runs { transform, samples } = runs;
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
    let encoded = recode(transform, Encoder::new(job.folder)?)?;
    check(encoded.shape.has_totals_of(shape), "its runs do not add up to its totals")?;
    let breaks = (0..shape.breaks).map(|number| catalog.position_of_break(number));
    check(breaks.eq(transform.breaks()), "its breaks are not those of its records")?;

    let marks: Vec<_> = samples.marks().filter(|mark| keeps_all || is_checkpoint(mark)).collect();
    let are_sound = marks.is_sorted_by(|above, below| above.row < below.row)
        && marks.iter().all(|mark| mark.row.max(mark.position) < shape.rows)
        && marks.iter().filter(|mark| is_checkpoint(mark)).count() == shape.rows.div_ceil(spacing);
    check(are_sound, "its samples are out of order or out of range")?;
    Ok(Part { encoded, known: Known { marks, spacing, cells: None } })
}

/// Builds every section again from the runs and the checkpoints, by a walk through all of the text.
pub(crate) fn verify(file: &Container, catalog: &Catalog, runs: Runs, job: Job) -> Result<()> {
    let Part { encoded, known } = read(file, catalog, runs, job)?;
    let loaded = encoded.load()?;
    let samples = sample::sample_by_sweep(loaded.view(job.cpu), known, runs.samples.rates, job)?;
    let is_stored = |(section, bytes): (_, &[u8])| {
        file.array::<u8>(section, None).is_ok_and(|stored| stored.of(file) == bytes)
    };
    let do_agree = match samples {
        Some(mut samples) => {
            finish(loaded, &mut samples, job)?.sections().into_iter().all(is_stored)
                && samples.sections().into_iter().all(is_stored)
        }
        None => false,
    };
    Fault::unless(do_agree, "its runs and its samples disagree")
        .map_err(|fault| fault.of(file.path()))
}
