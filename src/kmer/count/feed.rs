//! Letters from several files at once, for whichever worker is free.

use super::{Input, Job};
use crate::Result;
use crate::input::{Reader, Role, Slabs, Source};
use crossbeam::channel::{Receiver, Sender, unbounded};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

const LETTERS_AT_ONCE: usize = 256 << 10;
/// No k-mer spans it.
const SEPARATOR: u8 = b'N';

/// The right to read a file. The queue closes when the last one is dropped.
struct Turn {
    reader: Option<Reader>,
    /// The rest of the reader's file, if all workers can parse it at once.
    slabs: Option<Slabs>,
    has_letters: bool,
    /// The last letters of a record that has more.
    overlap: Option<Vec<u8>>,
    queue: Sender<Turn>,
}

pub(super) struct Feed<'a> {
    input: Input<'a>,
    readers: usize,
    next_file: AtomicUsize,
    turns: Receiver<Turn>,
    letters: AtomicUsize,
    has_stopped: AtomicBool,
    job: Job<'a>,
}

impl<'a> Feed<'a> {
    pub fn new(input: Input<'a>, readers: usize, job: Job<'a>) -> Self {
        let (queue, turns) = unbounded();
        for _ in 0..readers {
            let _ = queue.send(Turn {
                reader: None,
                slabs: None,
                has_letters: false,
                overlap: None,
                queue: queue.clone(),
            });
        }
        let (next_file, letters, has_stopped) = Default::default();
        Self { input, readers, next_file, turns, letters, has_stopped, job }
    }

    pub fn stop(&self) {
        self.has_stopped.store(true, Relaxed);
    }

    /// Replaces `letters` with the next, or returns false at the end.
    pub fn next(&self, letters: &mut Vec<u8>) -> Result<bool> {
        if let Input::Letters(next) = self.input {
            return Ok(!self.has_stopped.load(Relaxed) && next(letters));
        }
        letters.clear();
        while letters.is_empty() {
            let Ok(mut turn) = self.turns.recv() else { return Ok(false) };
            if self.has_stopped.load(Relaxed) {
                continue;
            }
            let slab = turn.slabs.as_mut().and_then(Slabs::next);
            if slab.is_some() || self.fill(&mut turn, letters)? {
                let _ = turn.queue.clone().send(turn);
            }
            if let Some(slab) = slab {
                slab.read(letters, SEPARATOR);
            }
        }
        let done = self.letters.fetch_add(letters.len(), Relaxed);
        self.job.observer.progress("reading", done, None);
        Ok(true)
    }

    /// Returns whether the turn has more to read.
    fn fill(&self, turn: &mut Turn, letters: &mut Vec<u8>) -> Result<bool> {
        if let (Some(reader), Some(slabs)) = (&mut turn.reader, turn.slabs.take()) {
            reader.resume(slabs)?;
        }
        while letters.len() < LETTERS_AT_ONCE {
            let Some(reader) = &mut turn.reader else {
                let Some(path) = self.input.files().get(self.next_file.fetch_add(1, Relaxed))
                else {
                    return Ok(false);
                };
                let source = Source::open_with(path, rayon::current_num_threads() / self.readers)?;
                turn.reader = Some(Reader::new(source, Role::Reference, self.job.cpu)?);
                turn.has_letters = false;
                continue;
            };
            let start = letters.len();
            if let Some(overlap) = turn.overlap.take() {
                letters.extend(overlap);
            } else if !reader.next_record()? {
                if !turn.has_letters {
                    reader.warn("there is no sequence in it");
                }
                reader.take_warnings().iter().for_each(|warning| self.job.observer.warn(warning));
                turn.reader = None;
                continue;
            }
            let has_ended = reader.read_letters(letters, LETTERS_AT_ONCE)?;
            turn.has_letters |= letters.len() > start;
            if !has_ended {
                let kept = (letters.len() - start).min(self.job.shape.k - 1);
                turn.overlap = Some(letters[letters.len() - kept..].to_vec());
            }
            letters.push(SEPARATOR);
            turn.slabs = has_ended.then(|| reader.split()).flatten();
            if turn.slabs.is_some() {
                break;
            }
        }
        Ok(true)
    }
}

impl Drop for Feed<'_> {
    /// A turn that waits in the queue would keep the queue, and so itself, alive.
    fn drop(&mut self) {
        self.turns.try_iter().for_each(drop);
    }
}
