//! How memory is divided. None of these choices changes the result.

use super::cut::TILE;
use super::lot::PIECE_RECORDS;
use crate::{Error, Result};

/// The program, and what the allocator has yet to give back.
const BASE_MEMORY: usize = 24 << 20;
/// The blocks of a file that is being read, and its decompressor.
const READER_MEMORY: usize = 8 << 20;
const MOST_READERS: usize = 8;
const LEAST_SHARE: usize = 32 << 20;
/// What a worker has whatever its share: letters, and the slack of huge pages.
const WORKER_MEMORY: usize = 10 << 20;
const MOST_RUN_BYTES: usize = 16 << 20;
const MOST_LOT_RECORDS: usize = 1 << 20;
const MOST_WAVE_BYTES: usize = 8 << 20;

#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub workers: usize,
    /// The files that are read at once.
    pub readers: usize,
    /// The records that a worker gathers before it sorts them by shard.
    pub run_records: usize,
    /// What a worker's runs may take before they are spilled.
    pub bin_bytes: usize,
    /// The distinct records that a worker holds at once.
    pub lot_records: usize,
    /// The entries of a worker's table.
    pub entries: usize,
    pub wave_bytes: usize,
    pub cap: usize,
}

impl Plan {
    pub fn new(cap: Option<usize>, files: usize, width: usize) -> Result<Self> {
        let least = BASE_MEMORY + READER_MEMORY + WORKER_MEMORY + LEAST_SHARE;
        let cap = cap.unwrap_or_else(|| (crate::store::available_memory() / 2).max(least));
        if cap < least {
            return Err(Error::Memory { least: least as u64 });
        }
        let threads = rayon::current_num_threads();
        let readers =
            files.min(threads).min(MOST_READERS).min(1 + (cap - least) / 8 / READER_MEMORY);
        let free = cap - BASE_MEMORY - readers * READER_MEMORY;
        let workers = threads.min(free / (WORKER_MEMORY + LEAST_SHARE));
        let (share, bytes) = (free / workers - WORKER_MEMORY, width * size_of::<u64>());
        Ok(Self {
            workers,
            readers,
            run_records: ((share / 8).min(MOST_RUN_BYTES) / bytes).max(2 * TILE),
            bin_bytes: share / 2,
            lot_records: (share / 16 / (bytes + 24)).clamp(2 * PIECE_RECORDS, MOST_LOT_RECORDS),
            // An entry is in the table, in the sort's spare room, in its slots and in the output.
            entries: share / 4 / (3 * bytes + 16),
            wave_bytes: workers * (share / 32).min(MOST_WAVE_BYTES),
            cap,
        })
    }
}
