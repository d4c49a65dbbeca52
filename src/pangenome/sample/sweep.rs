//! Finding the samples by walking through all of the text. It is the way for text with many runs,
//! and it proves that the transform is that of some text with these breaks and checkpoints.

use super::is_worth_linking;
use super::planes::Planes;
use super::thin::{Thinned, Thinner};
use crate::Result;
use crate::cpu::dispatch;
use crate::fm::Step;
use crate::order::in_order;
use crate::pangenome::job::{Job, Known};
use crate::runs::{Ends, Mark, Rates, Spot, Transform};
use std::ops::Range;

const LANES: usize = 32;
const STEPS_A_THREAD: usize = 1 << 22;

/// A form of the transform to walk in. A step goes through these three in turn.
pub(super) trait Steps: Sync {
    type Spot: Copy + Default;

    fn prefetch(&self, row: usize);

    fn spot(&self, row: usize) -> Self::Spot;

    fn step_with_ends(&self, spot: Self::Spot) -> (Step, Ends);
}

impl Steps for Transform<'_> {
    type Spot = Spot;

    #[inline(always)]
    fn prefetch(&self, row: usize) {
        self.prefetch(row);
    }

    #[inline(always)]
    fn spot(&self, row: usize) -> Spot {
        self.spot(row)
    }

    #[inline(always)]
    fn step_with_ends(&self, spot: Spot) -> (Step, Ends) {
        self.step_with_ends(spot)
    }
}

struct Sweep {
    len: usize,
    rates: Rates,
    breaks: Vec<usize>,
    /// The row of each multiple of `spacing`.
    rows: Vec<usize>,
    spacing: usize,
}

/// A bound on the memory of [`sweep`].
pub(super) fn memory(transform: &Transform, known: &Known) -> usize {
    let made = transform.shape.rows.min(rayon::current_num_threads() * STEPS_A_THREAD);
    (transform.shape.breaks + transform.shape.rows / known.spacing) * size_of::<usize>() + made
}

/// Returns whether every walk came out where it should.
pub(super) fn sweep(
    transform: Transform,
    known: &Known,
    rates: Rates,
    thinned: &mut Thinned,
    job: Job,
) -> Result<bool> {
    let (len, spacing) = (transform.shape.rows, known.spacing);
    let mut rows = vec![0; len.div_ceil(spacing)];
    known.checkpoints(spacing).for_each(|mark| rows[mark.position / spacing] = mark.row);
    let sweep = Sweep { len, rates, breaks: transform.breaks(), rows, spacing };
    let can_spell_out = !is_worth_linking(transform.shape) && job.fits(Planes::memory(len));
    let planes = can_spell_out.then(|| Planes::new(transform)).transpose()?;
    // Lanes move in step, so the last interval, which may be short, goes alone.
    let last = sweep.rows.len() - 1;
    let others = (1..=last).rev().step_by(LANES).map(|end| end.saturating_sub(LANES)..end);
    let tasks = std::iter::once(last..last + 1).chain(others);
    let ahead = (rayon::current_num_threads() * STEPS_A_THREAD).div_ceil(LANES * spacing);
    let walk = |intervals: Range<usize>| match &planes {
        Some(planes) => (intervals.start, dispatch!(job.cpu, |_| sweep.walk(planes, intervals))),
        None => (intervals.start, dispatch!(job.cpu, |_| sweep.walk(&transform, intervals))),
    };
    // A walk that goes astray stops the rest, with no error.
    let walked = in_order(tasks, ahead, walk, |(first, thinners)| {
        job.observer.progress("walking", len - first * spacing, Some(len));
        thinned.add(thinners.ok_or(None)?).map_err(Some)
    });
    walked.map(|()| true).or_else(|error| error.map_or(Ok(false), Err))
}

impl Sweep {
    /// Walks the intervals between checkpoints side by side, and returns them last first.
    #[inline(always)]
    fn walk<S: Steps>(&self, transform: &S, intervals: Range<usize>) -> Option<Vec<Thinner>> {
        let lanes = intervals.len();
        let steps = self.spacing.min(self.len - intervals.start * self.spacing);
        let mut thinners: Vec<_> = intervals.clone().map(|_| Thinner::new(self.rates)).collect();
        let (mut rows, mut spots) = ([0; LANES], [S::Spot::default(); LANES]);
        for (row, interval) in rows.iter_mut().zip(intervals.clone()) {
            *row = match self.rows.get(interval + 1) {
                Some(&next) => self.row_before(
                    transform.step_with_ends(transform.spot(next)).0,
                    (interval + 1) * self.spacing,
                )?,
                None => self.breaks.len() - 1,
            };
        }
        for offset in (0..steps).rev() {
            for (spot, &row) in spots.iter_mut().zip(&rows[..lanes]) {
                *spot = transform.spot(row);
            }
            for (lane, thinner) in thinners.iter_mut().enumerate() {
                let (spot, interval) = (spots[lane], intervals.start + lane);
                let mark = Mark { row: rows[lane], position: interval * self.spacing + offset };
                let (step, ends) = transform.step_with_ends(spot);
                thinner.see(mark, ends.is_head | ends.is_tail, ends.is_head);
                if mark.position & (self.rates.spacing - 1) == 0 {
                    thinner.marks.push(mark);
                }
                if offset == 0 && mark.row != self.rows[interval] {
                    return None;
                }
                rows[lane] = self.row_before(step, mark.position)?;
                transform.prefetch(rows[lane]);
            }
        }
        thinners.reverse();
        Some(thinners)
    }

    /// The row of the position before `position`, which `step` was taken from.
    #[inline(always)]
    fn row_before(&self, step: Step, position: usize) -> Option<usize> {
        match step {
            Step::Base(_, row) => Some(row),
            Step::Start(start) if start != position => None,
            Step::Start(0) => Some(0),
            Step::Start(_) => self.breaks.binary_search(&(position - 1)).ok(),
        }
    }
}
