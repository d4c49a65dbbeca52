//! The input's sequences as walks through whole segments.

use super::sequences::Chunk;
use super::thread::{Leg, Places};
use super::{Handle, Job, Network, Sequences, Stretches, ends};
use crate::Result;
use crate::kmer::Shape;
use rayon::prelude::*;
use std::ops::Range;

/// A guess at what a stretch's legs and walk take, before they are known.
const BYTES_A_STRETCH: usize = 256;

pub(crate) struct Walk {
    /// The stretch that it spells a part of, and that part.
    pub stretch: usize,
    pub bases: Range<usize>,
    /// Its place in [`Network::steps`].
    pub steps: Range<usize>,
}

/// Splits the unitigs wherever a walk starts or ends.
pub(super) fn with_paths(
    unitigs: Sequences,
    shape: Shape,
    stretches: &Stretches,
    job: Job,
) -> Result<Network> {
    let job = job.hold(unitigs.bytes() + stretches.sequences.len() * BYTES_A_STRETCH)?;
    let runs =
        Places::new(&unitigs, shape, job)?
            .thread(&stretches.sequences, job, |stretch, legs| Some((stretch, legs.to_vec())));
    let kmers = |handle| unitigs.get(handle).len() + 1 - shape.k;
    // A cut is a forward handle and the offset of a k-mer that starts a segment.
    let cuts_of = |Leg { handle, kmers: taken, .. }: &Leg| match handle % 2 {
        0 => [(*handle, taken.start), (*handle, taken.end)],
        _ => [(handle - 1, kmers(*handle) - taken.end), (handle - 1, kmers(*handle) - taken.start)],
    };
    let outer =
        runs.iter().flat_map(|(_, legs)| [&legs[0], &legs[legs.len() - 1]]).flat_map(cuts_of);
    let inner = outer.filter(|&(handle, offset)| offset < kmers(handle));
    let mut cuts: Vec<_> = inner.chain(unitigs.handles().map(|handle| (handle, 0))).collect();
    cuts.par_sort_unstable();
    cuts.dedup();

    let (mut walks, mut steps, mut visits) = (Vec::new(), Vec::new(), vec![0; cuts.len()]);
    for (stretch, legs) in runs {
        let (first, last) = (steps.len(), &legs[legs.len() - 1]);
        for leg in &legs {
            let [start, end] = cuts_of(leg).map(|cut| cuts.partition_point(|&other| other < cut));
            visits[start..end].iter_mut().for_each(|visits| *visits += 1);
            let handles = (start..end).map(|segment| 2 * segment as Handle + leg.handle % 2);
            if leg.handle % 2 == 0 { steps.extend(handles) } else { steps.extend(handles.rev()) }
        }
        job.hold(steps.capacity() * size_of::<Handle>())?;
        let bases = legs[0].start..last.start + last.kmers.len() + shape.k - 1;
        walks.push(Walk { stretch, bases, steps: first..steps.len() });
    }

    let (mut segments, mut chunk) = (Sequences::default(), Chunk::default());
    for (number, &(handle, start)) in cuts.iter().enumerate() {
        let end = cuts
            .get(number + 1)
            .filter(|next| next.0 == handle)
            .map_or(kmers(handle), |next| next.1);
        chunk.start();
        chunk.extend(unitigs.get(handle), start..end + shape.k - 1);
        // Each occurrence of a k-mer is on a walk.
        chunk.add_count(visits[number] * (end - start) as u64);
        if chunk.len() == super::sequences::CHUNK_SEQUENCES || number + 1 == cuts.len() {
            segments.append(&std::mem::take(&mut chunk))?;
        }
    }
    let job = job.hold(steps.capacity() * size_of::<Handle>())?;
    Ok(Network { walks, steps, ..Network::linked(segments, shape, job)? })
}

impl Network {
    /// The number of times that the walks cross each link, in either direction.
    pub fn crossings(&self) -> Vec<u64> {
        let mut crossings = vec![0; self.links.len()];
        for pair in self.walks.iter().flat_map(|walk| self.steps[walk.steps.clone()].windows(2)) {
            if let Ok(link) = self.links.binary_search(&ends::canonical([pair[0], pair[1]])) {
                crossings[link] += 1;
            }
        }
        crossings
    }
}
