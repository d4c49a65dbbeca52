//! How a sort spends its memory. None of these choices changes the result.

use super::buckets::LONGEST_CHUNK;
use super::cover::Cover;
use super::item::Item;
use super::ranks::{BYTES_A_TIED_SAMPLE, MOST_SAMPLES};
use crate::cpu::Cpu;

/// Shorter periods cost memory, and save little, since deep ties are compared by vector.
const SHORTEST_PERIOD: usize = 1024;
/// The mean bucket, which with its copy should fit the L2 cache.
const BUCKET_ITEMS: usize = 1 << 13;
const MOST_BUCKET_BITS: u32 = 19;
const MOST_ALONE: usize = 1 << 17;
/// A thread's copy of a bucket, its waiting groups, and a chunk of a heavy bucket.
const THREAD_MEMORY: usize = 5 << 20;
/// More passes than this would cost more in scans than the sort itself.
const MOST_PASSES: usize = 256;
const USUAL_PASSES: usize = 32;
const SMALL_PASS: usize = 1 << 23;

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
    pub(super) most_bucket_bits: u32,
    pub(super) most_alone: usize,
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
            most_pass_items: (len / USUAL_PASSES).max(SMALL_PASS),
            period: periods.map(|bits| 1 << bits).find(suits).unwrap_or(Cover::LONGEST_PERIOD),
            chunks,
            bucket_items: BUCKET_ITEMS,
            most_bucket_bits,
            most_alone: MOST_ALONE,
        }
    }

    /// The memory beside the text in which any text of `len` suffixes can be sorted.
    pub fn least_memory(len: usize, threads: usize) -> usize {
        let samples = Cover::slots(Cover::LONGEST_PERIOD, len);
        let pass = (len / MOST_PASSES).max(MOST_ALONE) * size_of::<Item>();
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

/// The number of chunks, and the bucket bits at which their counters stay small beside the text.
fn counters(len: usize, threads: usize) -> (usize, u32) {
    let chunks = (len.div_ceil(LONGEST_CHUNK) + 1).next_multiple_of(2 * threads);
    (chunks, (len / 512 / chunks).max(2).ilog2().min(MOST_BUCKET_BITS))
}

fn overhead(len: usize, threads: usize) -> usize {
    let (chunks, bits) = counters(len, threads);
    let buckets = (len / BUCKET_ITEMS).clamp(2, 1 << bits);
    // A chunk has a count for each bucket, and a cursor for each in the pass.
    threads * THREAD_MEMORY + buckets * (chunks * 8 + 16)
}
