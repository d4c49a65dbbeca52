//! Crossing repeats. An *anchor* is a segment that the genome has once, so the reads that leave it all
//! go one way. Two anchors are joined if the reads from each lead to the other.

use super::{Spectrum, Successors};
use crate::Result;
use crate::graph::thread::{Leg, Places};
use crate::graph::{Handle, Job, Network, Sequences};
use std::collections::BTreeMap;

/// An anchor has less than this many times the genome's coverage.
const BELOW_TWO_COPIES: f64 = 1.5;
/// The reads that it takes to choose a way, or to dispute one.
const FEWEST_READS: usize = 2;
/// A way is not disputed by under this part of its reads.
const NOISE: f64 = 0.15;
const LONGEST_BRIDGE: usize = 1000;

pub(super) struct Contig {
    pub steps: Vec<Handle>,
    pub coverage: f64,
}

/// Where the reads lead from an anchor.
enum Lead {
    /// Through these segments, of which the last is an anchor or as far as they go.
    Along(Vec<Handle>),
    Disputed,
}

struct Reads<'a> {
    successors: Successors,
    /// For each handle, the rest of each read that goes on from it, with the number of such reads.
    tails: Vec<Vec<(&'a [Handle], usize)>>,
    is_anchor: Vec<bool>,
}

impl Reads<'_> {
    fn lead(&self, anchor: Handle) -> Lead {
        let (mut tails, mut way) = (self.tails[anchor as usize].clone(), Vec::new());
        while way.len() < LONGEST_BRIDGE
            && way.last().is_none_or(|&last| !self.is_anchor[last as usize / 2])
        {
            let choices = self.successors.of(way.last().copied().unwrap_or(anchor));
            let reads_to = |next| {
                tails.iter().filter(|it| it.0.get(way.len()) == Some(next)).map(|it| it.1).sum()
            };
            let mut votes: Vec<(usize, Handle)> =
                choices.iter().map(|next| (reads_to(next), *next)).collect();
            votes.sort_unstable();
            let Some((most, next)) = votes.pop() else { break };
            let others: usize = votes.iter().map(|vote| vote.0).sum();
            if others as f64 > NOISE * most as f64 {
                return if others >= FEWEST_READS { Lead::Disputed } else { Lead::Along(way) };
            }
            if most < FEWEST_READS && !votes.is_empty() {
                break;
            }
            tails.retain(|tail| tail.0.get(way.len()) == Some(&next));
            way.push(next);
        }
        Lead::Along(way)
    }

    /// The way from each handle that is an anchor's, once those that reads dispute are no anchors.
    fn ways(&mut self) -> Vec<Vec<Handle>> {
        loop {
            let (mut ways, mut disputed) = (vec![Vec::new(); self.tails.len()], Vec::new());
            for (handle, way) in
                ways.iter_mut().enumerate().filter(|(it, _)| self.is_anchor[it / 2])
            {
                match self.lead(handle as Handle) {
                    Lead::Along(found) => *way = found,
                    Lead::Disputed => disputed.push(handle / 2),
                }
            }
            if disputed.is_empty() {
                return ways;
            }
            disputed.into_iter().for_each(|segment| self.is_anchor[segment] = false);
        }
    }
}

fn mirror(steps: &[Handle]) -> impl Iterator<Item = Handle> {
    steps.iter().rev().map(|step| step ^ 1)
}

pub(super) fn contigs(
    network: &Network,
    spectrum: &Spectrum,
    reads: &Sequences,
    job: Job,
) -> Result<Vec<Contig>> {
    let (segments, job) = (&network.segments, job.hold(network.working_bytes())?);
    let places = Places::new(segments, network.shape, job)?;
    job.hold(places.bytes() + 16 * reads.len())?;
    let mut walks = BTreeMap::<Vec<Handle>, usize>::new();
    let crossing = |_, legs: &[Leg]| {
        (legs.len() > 1).then(|| legs.iter().map(|it| it.handle).collect::<Vec<_>>())
    };
    for walk in places.thread(reads, job, crossing) {
        *walks.entry(mirror(&walk).collect()).or_default() += 1;
        *walks.entry(walk).or_default() += 1;
    }
    let copies = |handle| network.coverage(handle) / spectrum.coverage;
    let is_anchor: Vec<_> =
        segments.handles().map(|handle| copies(handle) < BELOW_TWO_COPIES).collect();
    let mut tails = vec![Vec::new(); 2 * segments.len()];
    for (walk, &count) in &walks {
        for (at, &step) in
            walk.iter().enumerate().filter(|&(_, &step)| is_anchor[step as usize / 2])
        {
            tails[step as usize].push((&walk[at + 1..], count));
        }
    }
    let mut reads = Reads { successors: Successors::new(network), tails, is_anchor };
    let ways = reads.ways();
    let bridge = |from: Handle| {
        let (&to, between) = ways[from as usize].split_last()?;
        let is_mutual = ways[to as usize ^ 1].iter().copied().eq(mirror(between).chain([from ^ 1]));
        (is_mutual && to / 2 != from / 2).then(|| (&ways[from as usize], to))
    };

    let (mut contigs, mut uses) = (Vec::new(), vec![0; segments.len()]);
    // What the chains leave is circles.
    for is_circle in [false, true] {
        for first in 0..2 * segments.len() as Handle {
            let is_free = |uses: &[usize], anchor: Handle| uses[anchor as usize / 2] == 0;
            if !reads.is_anchor[first as usize / 2]
                || !is_free(&uses, first)
                || !is_circle && bridge(first ^ 1).is_some()
            {
                continue;
            }
            let (mut steps, mut last) = (vec![first], first);
            let (mut count, mut kmers) = (segments.count(first), network.kmers(first));
            uses[first as usize / 2] += 1;
            while let Some((way, next)) = bridge(last).filter(|&(_, next)| is_free(&uses, next)) {
                way.iter().for_each(|&step| uses[step as usize / 2] += 1);
                steps.extend(way);
                (last, count, kmers) =
                    (next, count + segments.count(next), kmers + network.kmers(next));
            }
            contigs.push(Contig { steps, coverage: count as f64 / kmers as f64 });
        }
    }
    for (handle, &uses) in segments.handles().zip(&uses) {
        if uses == 0 || copies(handle) > uses as f64 + 0.5 && !reads.is_anchor[handle as usize / 2]
        {
            contigs.push(Contig { steps: vec![handle], coverage: network.coverage(handle) });
        }
    }
    Ok(contigs)
}
