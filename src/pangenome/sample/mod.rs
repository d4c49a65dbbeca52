//! The samples of a finished transform. They depend on it alone, however they are found.

mod cells;
mod link;
mod planes;
mod stops;
mod sweep;
mod thin;

pub(super) use cells::{Cells, Sheaf};
pub(super) use thin::Boundary;

use super::job::{Job, Known, inconsistent};
use crate::Result;
use crate::runs::{CELL, Mark, OwnedSamples, Rates, Runs, Shape, Transform};
use crate::search::walk;
use rayon::prelude::*;
use thin::{Thinned, Thinner};

/// With a mean run shorter than this, a walk through everything is as fast as links.
const SHORTEST_RUN_TO_LINK: usize = 16;
const TASK: usize = 1 << 14;

pub(super) fn is_worth_linking(shape: Shape) -> bool {
    shape.rows / shape.runs >= SHORTEST_RUN_TO_LINK
}

/// Takes the cheapest way that `known` and the memory allow.
pub(super) fn sample(
    transform: Transform,
    mut known: Known,
    rates: Rates,
    job: Job,
) -> Result<OwnedSamples> {
    job.observer.progress("sampling", 0, None);
    let Some(thinners) = thin_boundaries(transform, &mut known, rates, job)? else {
        return sample_by_sweep(transform, known, rates, job)?.ok_or_else(inconsistent);
    };
    let mut thinned = Thinned::new(transform.shape.rows, job.folder)?;
    thinned.add(thinners)?;
    thinned.marks.extend(&known.checkpoints(rates.spacing).collect::<Vec<_>>())?;
    drop(known);
    pack(transform, thinned, rates, job)?.ok_or_else(inconsistent)
}

/// `None` if the checkpoints or the breaks do not fit the transform.
pub(super) fn sample_by_sweep(
    transform: Transform,
    known: Known,
    rates: Rates,
    job: Job,
) -> Result<Option<OwnedSamples>> {
    let sweeping = job.hold(known.memory() + sweep::memory(&transform, &known))?;
    let mut thinned = Thinned::new(transform.shape.rows, job.folder)?;
    if !sweep::sweep(transform, &known, rates, &mut thinned, sweeping)? {
        return Ok(None);
    }
    drop(known);
    pack(transform, thinned, rates, job)
}

/// `None` if the boundaries are not gathered and cannot be linked, or checkpoints are missing.
fn thin_boundaries(
    transform: Transform,
    known: &mut Known,
    rates: Rates,
    job: Job,
) -> Result<Option<Vec<Thinner>>> {
    let cells = known.cells.take();
    if known.spacing > rates.spacing {
        return Ok(None);
    }
    if rates.has_only_checkpoints() {
        return Ok(Some(Vec::new()));
    }
    if let Some(cells) = cells.filter(|_| rates.cell == CELL) {
        return cells.thin(rates).map(Some);
    }
    let (shape, job) = (transform.shape, job.hold(known.memory())?);
    let has_samples = known.marks.len() > shape.rows.div_ceil(known.spacing);
    match has_samples && is_worth_linking(shape) && job.fits(link::memory(shape, known)) {
        true => link::link(transform, known, rates, job),
        false => Ok(None),
    }
}

/// The row above a span's head is a tail, so the marks are enough to find its position quickly.
fn pack(
    transform: Transform,
    thinned: Thinned,
    rates: Rates,
    job: Job,
) -> Result<Option<OwnedSamples>> {
    job.observer.progress("finishing", 0, None);
    let (shape, Thinned { marks, spans, .. }) = (transform.shape, thinned);
    // Packed, a mark takes under three quarters of its size, and a span with its position as much.
    let sets = shape.rows / rates.spacing * 4 * size_of::<Mark>();
    job.hold(sets + marks.bytes() * 3 / 4 + marks.bytes().max(2 * spans.bytes()))?;
    let mut marks = marks.load()?;
    marks.par_sort_unstable_by_key(|mark| mark.row);
    let mut samples = OwnedSamples::new(shape, rates, &marks)?;
    drop(marks);
    let mut spans = spans.load()?;
    spans.reverse();
    let mut above: Vec<_> = spans.par_iter().map(|span| span.head.row.saturating_sub(1)).collect();
    let runs = Runs { transform, samples: samples.view() };
    if !above.par_chunks_mut(TASK / 4).all(|rows| walk(&runs, job.cpu, rows)) {
        return Ok(None);
    }
    samples.set_spans(&spans, &above)?;
    Ok(Some(samples))
}
