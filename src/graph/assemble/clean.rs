//! Removing what errors made: tips, bubbles and weak links.

use super::{Spectrum, Successors};
use crate::Result;
use crate::graph::sequences::Chunk;
use crate::graph::{Handle, Job, Network, Sequences, join};

/// Tips and bubbles have at most this many k-mers for each base of k.
const LONGEST_TIP: usize = 2;
const LONGEST_BUBBLE: usize = 3;
/// The segments that the search for the other side of a bubble may try.
const MOST_TRIES: usize = 200;
/// A side with less of the genome's coverage than this is no copy of a repeat.
const BELOW_ANY_COPY: f64 = 0.4;
/// Two sides with less than this together are alleles of one place.
const BELOW_TWO_COPIES: f64 = 1.35;

struct Cleaner<'a> {
    network: &'a Network,
    spectrum: &'a Spectrum,
    successors: Successors,
    /// The count of each segment; 0 once it is removed.
    counts: Vec<u64>,
}

/// Cleans and joins until nothing changes.
pub(super) fn clean(mut network: Network, spectrum: &Spectrum, job: Job) -> Result<Network> {
    loop {
        job.hold(network.working_bytes())?.observer.progress("cleaning", 0, None);
        let (segments, successors) = (&network.segments, Successors::new(&network));
        let counts = segments.handles().map(|handle| segments.count(handle)).collect();
        let mut cleaner = Cleaner { network: &network, spectrum, successors, counts };
        let mut weakest_first: Vec<_> = segments.handles().collect();
        weakest_first.sort_by_cached_key(|&handle| network.coverage(handle).to_bits());
        let mut remove_each = |remove: fn(&mut Cleaner, Handle) -> bool| {
            weakest_first.iter().fold(false, |any, &handle| remove(&mut cleaner, handle) | any)
        };
        // Weak segments go last: until tips and bubbles have, they may be short parts of strong ones.
        if !(remove_each(|it, handle| it.clip_tip(handle))
            | remove_each(|it, handle| it.merge_bubble(handle))
            || remove_each(|it, handle| it.remove_weak(handle)))
        {
            return Ok(network);
        }
        let (mut kept, mut chunk) = (Sequences::default(), Chunk::default());
        for (handle, &count) in
            segments.handles().zip(&cleaner.counts).filter(|(_, count)| **count > 0)
        {
            chunk.start();
            chunk.extend(segments.get(handle), 0..segments.get(handle).len());
            chunk.add_count(count);
        }
        let shape = network.shape;
        drop(network);
        kept.append(&std::mem::take(&mut chunk))?;
        network = Network::linked(join::join(kept, shape, job)?, shape, job)?;
    }
}

impl Cleaner<'_> {
    fn coverage(&self, handle: Handle) -> f64 {
        self.counts[handle as usize / 2] as f64 / self.network.kmers(handle) as f64
    }

    fn after(&self, handle: Handle) -> impl Iterator<Item = Handle> {
        self.successors
            .of(handle)
            .iter()
            .copied()
            .filter(|&next| self.counts[next as usize / 2] > 0)
    }

    /// The other segments that start as `handle` does, after some segment.
    fn siblings(&self, handle: Handle) -> impl Iterator<Item = Handle> {
        let before = self.after(handle ^ 1).take(1);
        before
            .flat_map(|before| self.after(before ^ 1))
            .filter(move |other| other / 2 != handle / 2)
    }

    fn remove_if(&mut self, handle: Handle, is_removed: bool) -> bool {
        is_removed && std::mem::take(&mut self.counts[handle as usize / 2]) > 0
    }

    /// A tip is a short dead end beside a better way on.
    fn clip_tip(&mut self, handle: Handle) -> bool {
        let is_tip = |handle| {
            self.after(handle).next().is_none()
                && self.siblings(handle).any(|other| self.coverage(other) >= self.coverage(handle))
        };
        let is_short = self.network.kmers(handle) <= LONGEST_TIP * self.network.shape.k;
        self.remove_if(handle, is_short && (is_tip(handle) || is_tip(handle ^ 1)))
    }

    fn remove_weak(&mut self, handle: Handle) -> bool {
        // Between two segments that have no other way, it is a thin place in the genome.
        let is_needed =
            |end| self.after(end ^ 1).next().is_some() && self.siblings(end).next().is_none();
        let is_weak = self.coverage(handle) < self.spectrum.cutoff as f64;
        self.remove_if(handle, is_weak && !(is_needed(handle) && is_needed(handle ^ 1)))
    }

    /// Gives the segment's coverage to a stronger way of about its length between the same junctions.
    /// Copies of a repeat are left apart, since merging them would put wrong bases in contigs.
    fn merge_bubble(&mut self, handle: Handle) -> bool {
        let (kmers, ours) = (self.network.kmers(handle), self.coverage(handle));
        let Some(goal) = self.after(handle).next() else { return false };
        if ours == 0.0 || kmers > LONGEST_BUBBLE * self.network.shape.k {
            return false;
        }
        let (slack, mut ways) =
            (3.max(kmers / 10), self.siblings(handle).map(|it| vec![it]).collect::<Vec<_>>());
        for _ in 0..MOST_TRIES {
            let Some(way) = ways.pop() else { break };
            let (last, len) =
                (way[way.len() - 1], way.iter().map(|&it| self.network.kmers(it)).sum::<usize>());
            if last / 2 == handle / 2 || self.coverage(last) < ours || len > kmers + slack {
                continue;
            }
            let theirs = way.iter().map(|&it| self.coverage(it)).fold(f64::MAX, f64::min);
            let one_copy = self.spectrum.coverage;
            if len + slack >= kmers
                && self.after(last).any(|next| next == goal)
                && (ours < BELOW_ANY_COPY * one_copy || ours + theirs < BELOW_TWO_COPIES * one_copy)
            {
                for step in way {
                    self.counts[step as usize / 2] +=
                        (ours * self.network.kmers(step) as f64) as u64;
                }
                return self.remove_if(handle, true);
            }
            ways.extend(self.after(last).map(|next| [&way[..], &[next]].concat()));
        }
        false
    }
}
