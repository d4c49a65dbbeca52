//! The position of every head and tail from those of a few, where runs are long.
//!
//! A *stop* is a head, a tail or a known row. Each unknown stop walks back to the one before it in
//! the text, and positions then flow forward along those links. Heads and tails come in clusters
//! that start at a mark, so only the clusters, and what is new in the text, are walked.

use super::thin::Boundary;
use crate::Result;
use crate::cpu::{dispatch, prefetch};
use crate::fm::Step;
use crate::lanes::interleave;
use crate::pangenome::job::{Job, Known, inconsistent};
use crate::runs::{Mark, Shape, Spot, Transform};
use crate::sort::BREAK;
use crate::store::{OwnedSet, Pages};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const STOPS_A_TASK: usize = 1 << 14;
const KNOWN_A_TASK: usize = 1 << 9;
/// A link is the number of a stop, above the steps to it, which are at most the widest spacing.
const STEP_BITS: u32 = 17;

/// A row, above its flags.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct Stop(usize);

impl Stop {
    const HEAD: usize = 1;
    const BOUNDARY: usize = 2;
    const KNOWN: usize = 4;

    fn row(self) -> usize {
        self.0 >> 3
    }

    fn is(self, flag: usize) -> bool {
        self.0 & flag != 0
    }
}

fn most_stops(shape: Shape, known: &Known) -> usize {
    2 * shape.runs + shape.breaks + known.marks.len()
}

/// A bound on the memory of [`link`].
pub(super) fn memory(shape: Shape, known: &Known) -> usize {
    let a_stop = size_of::<Stop>() + size_of::<u64>() + 4 + 2 * size_of::<Boundary>();
    most_stops(shape, known) * a_stop + 3 * (known.memory() + shape.breaks * size_of::<Mark>())
}

/// The boundaries in the order of the text.
pub(super) fn link(transform: Transform, known: &Known, job: Job) -> Result<Vec<Boundary>> {
    job.observer.progress("sampling", 0, None);
    let (stops, mut starts) = stops(&transform, known)?;
    let (rows, ()) = rayon::join(
        || OwnedSet::new(stops.iter().map(|stop| stop.row()), transform.shape.rows),
        || starts.par_sort_unstable(),
    );
    let (rows, mut links) = (rows?, Pages::<u64>::zeroed(stops.len())?);
    let walker = Walker { transform, rows: &rows, links: links.atomics(), longest: known.spacing };
    let walk = |(task, stops)| dispatch!(job.cpu, |_| walker.walk(task * STOPS_A_TASK, stops));
    if !stops.par_chunks(STOPS_A_TASK).enumerate().all(walk) {
        return Err(inconsistent());
    }
    let follow = |starts| follow(starts, &stops, &links);
    Ok(starts.par_chunks(KNOWN_A_TASK).map(follow).collect::<Vec<_>>().concat())
}

/// The stops in order, and the position and the number of each that is known.
fn stops(transform: &Transform, known: &Known) -> Result<(Pages<Stop>, Vec<(usize, usize)>)> {
    let (mut pages, mut starts) = (Pages::zeroed(most_stops(transform.shape, known))?, Vec::new());
    let (stops, mut len, mut marks) = (&mut pages[..], 0, known.marks.iter().peekable());
    let mut add = |row: usize, flags: usize, position: Option<usize>| {
        if len == 0 || Stop::row(stops[len - 1]) != row {
            stops[len] = Stop(row << 3);
            len += 1;
        }
        if let Some(position) = position.filter(|_| !stops[len - 1].is(Stop::KNOWN)) {
            starts.push((position, len - 1));
            stops[len - 1].0 |= Stop::KNOWN;
        }
        stops[len - 1].0 |= flags;
    };
    let mut add_boundary = |row: usize, flags: usize, position: Option<usize>| {
        while let Some(mark) = marks.next_if(|mark| mark.row <= row) {
            add(mark.row, 0, Some(mark.position));
        }
        add(row, Stop::BOUNDARY | flags, position);
    };
    let (mut row, mut breaks, mut last) = (0, 0, BREAK);
    for run in transform.runs(0..transform.shape.rows) {
        if last != run.symbol() && last != BREAK {
            add_boundary(row - 1, 0, None);
        }
        if run.symbol() == BREAK {
            add_boundary(row, Stop::HEAD, Some(transform.start(breaks)));
            breaks += 1;
        } else if last != run.symbol() {
            add_boundary(row, Stop::HEAD, None);
        }
        (row, last) = (row + run.rows(), run.symbol());
    }
    add_boundary(row - 1, 0, None);
    pages.truncate(len);
    Ok((pages, starts))
}

struct Walker<'a> {
    transform: Transform<'a>,
    rows: &'a OwnedSet,
    links: &'a [AtomicU64],
    longest: usize,
}

struct Walk {
    stop: usize,
    steps: usize,
    spot: Spot,
}

impl Walker<'_> {
    /// Returns whether each walk met a stop.
    #[inline(always)]
    fn walk(&self, first: usize, stops: &[Stop]) -> bool {
        let (transform, rows, mut is_sound) = (&self.transform, self.rows.view(), true);
        let unknown = (first..).zip(stops).filter(|(_, stop)| !stop.is(Stop::KNOWN));
        interleave(
            unknown.map(|(number, stop)| Walk {
                stop: number,
                steps: 0,
                spot: Spot::at(stop.row()),
            }),
            |_| (),
            #[inline(always)]
            |walk| {
                walk.spot = transform.spot(walk.spot.row);
                rows.approach(walk.spot.row);
            },
            #[inline(always)]
            |walk| {
                if walk.steps > 0
                    && let Some(earlier) = rows.find(transform.cpu, walk.spot.row)
                {
                    self.links[earlier]
                        .store((walk.stop << STEP_BITS | walk.steps) as u64, Relaxed);
                    return false;
                }
                match transform.step(walk.spot) {
                    Step::Base(_, row) if walk.steps < self.longest => walk.spot.row = row,
                    _ => is_sound = false,
                }
                walk.steps += 1;
                is_sound
            },
        );
        is_sound
    }
}

fn follow(starts: &[(usize, usize)], stops: &[Stop], links: &[u64]) -> Vec<Boundary> {
    let mut chains = vec![Vec::new(); starts.len()];
    let load = |stop: usize| {
        prefetch(stops, stop);
        prefetch(links, stop);
    };
    interleave(
        starts.iter().copied().zip(&mut chains),
        |&((_, stop), _)| load(stop),
        |_| (),
        |((position, number), chain)| {
            let (stop, link) = (stops[*number], links[*number] as usize);
            if stop.is(Stop::BOUNDARY) {
                chain.push(Boundary::new(*position, stop.row(), stop.is(Stop::HEAD)));
            }
            (*position, *number) = (*position + link % (1 << STEP_BITS), link >> STEP_BITS);
            load(*number);
            link != 0
        },
    );
    chains.concat()
}
