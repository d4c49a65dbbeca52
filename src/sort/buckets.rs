//! Counting suffixes by their first bases, and gathering them a pass at a time.

use super::block::{BLOCK, blocks};
use super::item::Item;
use super::radix::BATCH;
use super::scan::{Found, Suffixes};
use crate::Result;
use crate::cpu::{Cpu, dispatch_wide, prefetch_address};
use crate::store::Pages;
use rayon::prelude::*;
use std::ops::Range;
use std::slice::IterMut;

/// A chunk's counts are 32 bits wide.
pub(super) const LONGEST_CHUNK: usize = 1 << 31;

/// The size of each bucket, and each chunk of the text's share of it, which lets the chunks be
/// scanned side by side with no locks.
pub(super) struct Buckets<'a, S> {
    suffixes: &'a S,
    cpu: Cpu,
    chunks: Vec<(Range<usize>, Pages<u32>)>,
    sizes: Vec<usize>,
}

impl<'a, S: Suffixes> Buckets<'a, S> {
    pub fn count(suffixes: &'a S, chunks: usize, cpu: Cpu) -> Result<Self> {
        let (len, buckets) = (suffixes.text().len(), suffixes.shape().buckets());
        let ranges: Vec<_> = blocks(0..len, len.div_ceil(chunks).next_multiple_of(BLOCK)).collect();
        let count = |positions: Range<usize>| {
            let mut counts = Pages::zeroed(buckets)?;
            dispatch_wide!(cpu, |cpu| suffixes.count(cpu, positions.clone(), &mut counts));
            Ok((positions, counts))
        };
        let chunks: Vec<_> =
            ranges.into_par_iter().with_max_len(1).map(count).collect::<Result<_>>()?;
        let size = |bucket: usize| chunks.iter().map(|(_, counts)| counts[bucket] as usize).sum();
        let sizes = (0..buckets).into_par_iter().map(size).collect();
        Ok(Self { suffixes, cpu, chunks, sizes })
    }

    pub fn total(&self) -> usize {
        self.sizes.iter().sum()
    }

    /// Runs of buckets, with their sizes. Only a run of one bucket can exceed `capacity`.
    pub fn passes(&self, capacity: usize) -> Vec<(Range<usize>, usize)> {
        let mut passes: Vec<(Range<usize>, usize)> = Vec::new();
        for (bucket, &size) in self.sizes.iter().enumerate().filter(|(_, size)| **size > 0) {
            match passes.last_mut() {
                Some((buckets, total)) if *total + size <= capacity => {
                    buckets.end = bucket + 1;
                    *total += size;
                }
                _ => passes.push((bucket..bucket + 1, size)),
            }
        }
        passes
    }

    /// Fills `items` with the suffixes of `buckets`, and returns the part that each takes.
    pub fn gather<'b>(&self, buckets: Range<usize>, items: &'b mut [Item]) -> Vec<&'b mut [Item]> {
        let mut places: Vec<_> =
            self.chunks.iter().map(|_| Vec::with_capacity(buckets.len())).collect();
        let mut rest = &mut *items;
        for bucket in buckets.clone() {
            for ((_, counts), places) in self.chunks.iter().zip(&mut places) {
                places.push(take(&mut rest, counts[bucket] as usize).iter_mut());
            }
        }
        self.chunks.par_iter().zip(places).with_max_len(1).for_each(
            |((positions, _), mut places)| {
                let (places, mut found) = (&mut places[..], Found::new());
                dispatch_wide!(self.cpu, |cpu| for block in blocks(positions.clone(), BLOCK) {
                    self.suffixes.find(cpu, block, &buckets, &mut found);
                    let ((items, last_items), (buckets, last_buckets)) =
                        (found.items().as_chunks::<BATCH>(), found.buckets().as_chunks());
                    for (&items, &buckets) in items.iter().zip(buckets) {
                        scatter(items, buckets, places);
                    }
                    for (&item, &bucket) in last_items.iter().zip(last_buckets) {
                        scatter([item], [bucket], places);
                    }
                });
            },
        );
        let mut rest = items;
        self.sizes[buckets].iter().map(|&size| take(&mut rest, size)).collect()
    }
}

#[inline(always)]
fn scatter<const N: usize>(items: [Item; N], buckets: [u16; N], places: &mut [IterMut<Item>]) {
    let mut targets = [const { None }; N];
    for (target, bucket) in targets.iter_mut().zip(buckets) {
        *target = places[usize::from(bucket)].next();
    }
    for (target, item) in targets.into_iter().zip(items) {
        let target = target.expect("the suffix was counted");
        *target = item;
        // There are too many streams for the processor to fetch their next lines.
        prefetch_address(std::ptr::from_ref(target).wrapping_add(8));
    }
}

pub(super) fn take<'a, T>(items: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    items.split_off_mut(..count).expect("the parts add up to the whole")
}
