//! A plain FASTQ file in *slabs*, which threads read and parse side by side.
//!
//! A slab guesses where its first record starts, and takes only records of four plain lines. Its
//! letters count once the slab before has ended at that guess. From the first that cannot say so,
//! the [`Reader`](super::Reader) goes on alone, so odd forms and errors are its concern.

use crate::cpu::{Cpu, dispatch};
use crossbeam::channel::{Receiver, Sender, bounded};
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const SLAB: usize = 448 << 10;
/// A slab's last record may reach this far past it. Longer reads are quick to parse on one thread.
const OVERLAP: usize = 16 << 10;

/// The line end before a record.
#[derive(Clone, Copy)]
pub(super) struct Seam {
    pub offset: u64,
    pub line: u64,
}

struct Shared {
    file: Arc<File>,
    cpu: Cpu,
    has_stopped: AtomicBool,
}

pub(crate) struct Slabs {
    shared: Arc<Shared>,
    left: Range<u64>,
    /// How far the slabs that have been handed out got.
    seam: Receiver<Seam>,
}

pub(crate) struct Slab {
    shared: Arc<Shared>,
    offset: u64,
    before: Receiver<Seam>,
    after: Sender<Seam>,
}

impl Slabs {
    pub(super) fn new(file: Arc<File>, first: Seam, cpu: Cpu) -> Self {
        let (sender, seam) = bounded(1);
        let _ = sender.send(first);
        let left = first.offset..file.metadata().map_or(0, |file| file.len());
        Self { shared: Arc::new(Shared { file, cpu, has_stopped: false.into() }), left, seam }
    }

    /// Each must be read before any later one can be.
    pub fn next(&mut self) -> Option<Slab> {
        if self.left.is_empty() || self.shared.has_stopped.load(Relaxed) {
            return None;
        }
        let ((after, seam), offset) = (bounded(1), self.left.start);
        self.left.start += SLAB as u64;
        let before = std::mem::replace(&mut self.seam, seam);
        Some(Slab { shared: self.shared.clone(), offset, before, after })
    }

    /// Waits for all slabs, and returns where they ended. `None` if one was dropped.
    pub(super) fn finish(self) -> Option<(Arc<File>, Seam)> {
        Some((self.shared.file.clone(), self.seam.recv().ok()?))
    }
}

impl Slab {
    /// Replaces `letters` with those of its records, each followed by `separator`.
    pub fn read(self, letters: &mut Vec<u8>, separator: u8) {
        letters.resize(SLAB + OVERLAP, 0);
        let len = self.shared.file.read_at(letters, self.offset).unwrap_or(0);
        let parsed = dispatch!(self.shared.cpu, |_| parse(&mut letters[..len], separator));
        let Ok(mut seam) = self.before.recv() else { return letters.clear() };
        match parsed.filter(|parsed| self.offset + parsed.bytes.start as u64 == seam.offset) {
            Some(Parsed { bytes, records, letters: kept }) => {
                seam =
                    Seam { offset: self.offset + bytes.end as u64, line: seam.line + 4 * records };
                letters.truncate(kept);
            }
            None => {
                self.shared.has_stopped.store(true, Relaxed);
                letters.clear();
            }
        }
        let _ = self.after.send(seam);
    }
}

struct Parsed {
    bytes: Range<usize>,
    records: u64,
    letters: usize,
}

/// Moves the letters of the plain records that start in the slab to the front of `text`.
#[inline(always)]
fn parse(text: &mut [u8], separator: u8) -> Option<Parsed> {
    let mut line_ends = memchr::memchr_iter(b'\n', &text[..text.len().min(OVERLAP)]);
    let start = line_ends.find(|&at| record(text, at).is_some())?;
    let mut parsed = Parsed { bytes: start..start, records: 0, letters: 0 };
    while parsed.bytes.end < SLAB
        && let Some((sequence, end)) = record(text, parsed.bytes.end)
    {
        text.copy_within(sequence.clone(), parsed.letters);
        parsed.letters += sequence.len() + 1;
        text[parsed.letters - 1] = separator;
        (parsed.bytes.end, parsed.records) = (end, parsed.records + 1);
    }
    Some(parsed)
}

/// The letters and the last line end of the plain record that follows the line end at `start`.
#[inline(always)]
fn record(text: &[u8], start: usize) -> Option<(Range<usize>, usize)> {
    let line_end = |from: usize| Some(from + memchr::memchr2(b'\n', b'\r', text.get(from..)?)?);
    let has = |at: usize, bytes: &[u8]| text.get(at..)?.starts_with(bytes).then_some(at);
    let first = has(line_end(has(start, b"\n@")? + 1)?, b"\n")? + 1;
    let last = has(line_end(first)?, b"\n+")?;
    let qualities = has(last + 2, b"\n").or_else(|| has(line_end(last + 2)?, b"\n"))? + 1;
    let end = has(qualities + (last - first), b"\n")?;
    let is_plain = are_all(&text[first..last], u8::is_ascii_alphabetic)
        & are_all(&text[qualities..end], u8::is_ascii_graphic);
    is_plain.then_some((first..last, end))
}

/// In whole vectors, of which the last overlaps the one before.
#[inline(always)]
fn are_all(bytes: &[u8], test: impl Fn(&u8) -> bool) -> bool {
    let Some(last) = bytes.last_chunk::<32>() else { return bytes.iter().all(test) };
    let mut failures = [0u8; 32];
    for chunk in bytes.as_chunks().0.iter().chain([last]) {
        for (failure, byte) in failures.iter_mut().zip(chunk) {
            *failure |= u8::from(!test(byte));
        }
    }
    failures == [0; 32]
}
