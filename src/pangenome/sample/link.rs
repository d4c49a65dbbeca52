//! The position of every head and tail from those of a few, where runs are long.
//!
//! Each unknown stop walks back to the one before it in the text, and positions then flow forward
//! along those links. Heads and tails come in clusters that start at a mark, so only the clusters,
//! and what is new in the text, are walked.

use super::stops::{BOUNDARY, HEAD, KNOWN, Stop, Stops};
use super::thin::{Boundary, Thinner};
use crate::Result;
use crate::cpu::prefetch;
use crate::lanes::interleave;
use crate::pangenome::job::{Job, Known};
use crate::runs::{Mark, Rates, Shape, Transform};
use crate::store::Pages;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A task ends with a few long walks, which have no others to hide their waits.
const STOPS_A_TASK: usize = 1 << 18;
const KNOWN_A_TASK: usize = 1 << 11;
/// A link is the number of a stop, above the steps to it, which are at most the widest spacing.
const STEP_BITS: u32 = 17;

/// A bound on the memory of [`link`].
pub(super) fn memory(shape: Shape, known: &Known) -> usize {
    let a_stop = size_of::<Stop>() + size_of::<u64>() + size_of::<Boundary>();
    Stops::most(shape, known) * a_stop
        + rayon::current_num_threads() * STOPS_A_TASK * 16
        + 3 * (known.memory() + shape.breaks * size_of::<Mark>())
}

/// The thinned boundaries, last first; `None` if they cannot be found this way.
pub(super) fn link(
    transform: Transform,
    known: &Known,
    rates: Rates,
    job: Job,
) -> Result<Option<Vec<Thinner>>> {
    job.observer.progress("linking runs", 0, None);
    let Some(Stops { table, known: mut starts }) = Stops::new(&transform, known)? else {
        return Ok(None);
    };
    let mut links = Pages::<u64>::ready(table.len())?;
    let shared = links.atomics();
    let walk = |task| walk(&table, task * STOPS_A_TASK, shared, known.spacing);
    if !(0..table.len().div_ceil(STOPS_A_TASK)).into_par_iter().all(walk) {
        return Ok(None);
    }
    starts.par_sort_unstable();
    // Each task starts at a checkpoint, and so with a whole cell.
    let (mut tasks, mut rest) = (Vec::new(), &starts[..]);
    while !rest.is_empty() {
        let earlier = &rest[..rest.len().saturating_sub(KNOWN_A_TASK)];
        let first = earlier.iter().rposition(|(position, _)| position % known.spacing == 0);
        tasks.extend(rest.split_off(first.unwrap_or(0)..));
    }
    let thin = |starts| Thinner::of(&follow(starts, &table, &links), transform.shape.rows, rates);
    Ok(tasks.into_par_iter().map(thin).collect())
}

/// Links one task's stops, and returns whether each walk met a stop within `longest` steps.
fn walk(table: &[Stop], first: usize, links: &[AtomicU64], longest: usize) -> bool {
    let stops = (first..).zip(&table[first..]).take(STOPS_A_TASK);
    let unknown = stops.filter(|(_, stop)| !stop.is(KNOWN));
    let load = |stop: usize| [stop, stop + 4].into_iter().for_each(|stop| prefetch(table, stop));
    let (mut found, mut is_sound) = (Vec::with_capacity(STOPS_A_TASK), true);
    interleave(
        unknown.map(|(number, stop)| (number, 1, stop.step(0))),
        |(_, _, place)| load(place.stop),
        |(_, _, place)| *place = place.settle(table),
        |(number, steps, place)| {
            if place.offset == 0 {
                found.push((place.stop, (*number << STEP_BITS | *steps) as u64));
                return false;
            }
            (*steps, *place) = (*steps + 1, table[place.stop].step(place.offset));
            load(place.stop);
            is_sound &= *steps <= longest;
            is_sound
        },
    );
    found.into_iter().for_each(|(earlier, link)| links[earlier].store(link, Relaxed));
    is_sound
}

fn follow(starts: &[(usize, usize)], table: &[Stop], links: &[u64]) -> Vec<Boundary> {
    let mut found = Vec::new();
    let load = |stop: usize| {
        prefetch(table, stop);
        prefetch(links, stop);
    };
    interleave(
        starts.iter().copied(),
        |&(_, stop)| load(stop),
        |_| (),
        |(position, number)| {
            let (stop, link) = (table[*number], links[*number] as usize);
            if stop.is(BOUNDARY) {
                found.push(Boundary::new(*position, stop.row(), stop.is(HEAD)));
            }
            (*position, *number) = (*position + link % (1 << STEP_BITS), link >> STEP_BITS);
            load(*number);
            link != 0
        },
    );
    found.sort_unstable_by_key(|boundary| boundary.position);
    found
}
