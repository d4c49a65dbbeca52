//! How a sort spends its memory. None of these choices changes the result.

use super::buckets::LONGEST_CHUNK;
use super::cover::Cover;
use super::filter;
use super::item::Item;
use super::ranks::{BYTES_A_TIED_SAMPLE, MOST_SAMPLES};
use crate::cpu::Cpu;
use std::ops::RangeInclusive;

/// Shorter periods cost memory, and save little, since deep ties are compared by vector.
const SHORTEST_PERIOD: usize = 1024;
/// A scan writes to this many buckets at once. With thousands, it would wait on the TLB.
const BUCKETS_A_PASS: usize = 512;
/// The mean bucket: enough to repay a radix sort's counters, and at most a share of the cache.
const BUCKET_ITEMS: RangeInclusive<usize> = 1 << 12..=1 << 17;
const MOST_ALONE: RangeInclusive<usize> = 1 << 16..=1 << 21;
const LARGEST_GROUP: usize = 1 << 15;
/// A thread's stack, its waiting groups, and the rounding of its arrays to huge pages.
const THREAD_MEMORY: usize = 4 << 20;
/// More passes than this would cost more in scans than the sort itself.
const MOST_PASSES: usize = 256;
const USUAL_PASSES: usize = 32;
const SMALL_PASS: usize = 1 << 23;
/// With the fewest, a thread waits long for the last chunk of each pass. More take more counters.
const CHUNKS_A_THREAD: RangeInclusive<usize> = 2..=16;

#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(super) cpu: Cpu,
    /// Bytes for the samples' ranks and a pass's items.
    pub(super) memory: usize,
    pub(super) most_pass_items: usize,
    /// The period to try first. It grows if the text's repeats need too much memory at this one.
    pub(super) period: usize,
    /// The parts in which the text is scanned.
    pub(super) chunks: usize,
    pub(super) bucket_items: usize,
    /// No more than the filter looks at, so that it is exact.
    pub(super) most_bucket_bits: u32,
    /// The most items that one thread sorts by key.
    pub(super) most_alone: usize,
    /// The largest group that one thread takes through its rounds; at most `most_alone`.
    pub(super) largest_group: usize,
}

impl Plan {
    /// The plan for `len` suffixes on the current thread pool. `memory` is what may be used beside
    /// the text, and is no less than [`least_memory`](Self::least_memory).
    pub fn new(len: usize, memory: Option<usize>, cpu: Cpu) -> Self {
        let threads = rayon::current_num_threads();
        let (chunks, most_bucket_bits) = counters(len, threads);
        let memory =
            memory.map_or(usize::MAX, |bytes| bytes.saturating_sub(overhead(len, threads)));
        let suits = |&period: &usize| {
            let samples = Cover::slots(period, len);
            samples <= MOST_SAMPLES && samples * size_of::<u32>() <= memory / 5 * 2
        };
        let periods = SHORTEST_PERIOD.ilog2()..Cover::LONGEST_PERIOD.ilog2();
        Self {
            cpu,
            memory,
            most_pass_items: most_pass_items(len),
            period: periods.map(|bits| 1 << bits).find(suits).unwrap_or(Cover::LONGEST_PERIOD),
            chunks,
            bucket_items: bucket_items(len, threads),
            most_bucket_bits,
            most_alone: most_alone(len, threads),
            largest_group: LARGEST_GROUP,
        }
    }

    /// The memory beside the text in which any text of `len` suffixes can be sorted.
    pub fn least_memory(len: usize, threads: usize) -> usize {
        let samples = Cover::slots(Cover::LONGEST_PERIOD, len);
        let pass = (len / MOST_PASSES).max(*MOST_ALONE.start()) * size_of::<Item>();
        overhead(len, threads)
            + samples * size_of::<u32>()
            + pass.max(samples * BYTES_A_TIED_SAMPLE)
    }

    pub fn cpu(&self) -> Cpu {
        self.cpu
    }

    pub(super) fn bucket_bits(&self, suffixes: usize) -> u32 {
        (suffixes / self.bucket_items).max(2).ilog2().min(self.most_bucket_bits)
    }

    pub(super) fn pass_items(&self, memory: usize) -> usize {
        (memory / size_of::<Item>()).clamp(1, self.most_pass_items)
    }
}

fn within(bounds: RangeInclusive<usize>, value: usize) -> usize {
    value.clamp(*bounds.start(), *bounds.end())
}

fn most_alone(len: usize, threads: usize) -> usize {
    within(MOST_ALONE, len / 256 / threads)
}

fn most_pass_items(len: usize) -> usize {
    (len / USUAL_PASSES).max(SMALL_PASS)
}

fn bucket_items(len: usize, threads: usize) -> usize {
    within(BUCKET_ITEMS, (most_pass_items(len) / BUCKETS_A_PASS).min(most_alone(len, threads) / 8))
}

/// The number of chunks, and the bucket bits, at which their counters stay small beside the text.
fn counters(len: usize, threads: usize) -> (usize, u32) {
    let (counters, wanted_buckets) = (len / 512, len / bucket_items(len, threads));
    let fewest = (len.div_ceil(LONGEST_CHUNK) + 1).max(CHUNKS_A_THREAD.start() * threads);
    let bits = (counters / fewest).min(wanted_buckets).max(2).ilog2().min(filter::BITS);
    ((counters >> bits).min(CHUNKS_A_THREAD.end() * threads).max(fewest), bits)
}

fn overhead(len: usize, threads: usize) -> usize {
    let (chunks, bits) = counters(len, threads);
    // A chunk has a count for each bucket, and a cursor for each in the pass.
    threads * (THREAD_MEMORY + most_alone(len, threads) * size_of::<Item>())
        + ((chunks * 8 + 16) << bits)
}
