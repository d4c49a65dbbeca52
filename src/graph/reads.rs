//! The input's stretches of bases, kept so that they can be threaded once the graph is built.

use super::sequences::Chunk;
use super::{Handle, Job, Sequences};
use crate::Result;
use crate::cpu::dispatch;
use crate::dna::{Letters, WORD_BASES};
use crate::input::{Reader, Role, Source, name_of};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

const LETTERS_AT_ONCE: usize = 256 << 10;

/// Where a stretch came from.
pub(crate) struct Origin {
    pub record: usize,
    pub start: usize,
}

pub(crate) struct Record {
    pub file: usize,
    pub name: Box<[u8]>,
    pub len: usize,
}

#[derive(Default)]
pub(crate) struct Stretches {
    pub sequences: Sequences,
    /// Both are empty unless names are kept.
    pub origins: Vec<Origin>,
    pub records: Vec<Record>,
    name_bytes: usize,
}

impl Stretches {
    pub fn read(files: &[PathBuf], keeps_names: bool, job: Job) -> Result<Self> {
        let (mut all, mut chunk, mut letters, mut total) =
            (Self::default(), Chunk::default(), Vec::new(), 0);
        let mut dropped = 0;
        for (file, path) in files.iter().enumerate() {
            let mut reader = Reader::new(Source::open(path)?, Role::Reference, job.cpu)?;
            while reader.next_record()? {
                let (mut len, mut is_open, mut has_ended) = (0, false, false);
                while !has_ended {
                    letters.clear();
                    has_ended = reader.read_letters(&mut letters, LETTERS_AT_ONCE)?;
                    dispatch!(job.cpu, |cpu| {
                        let mut at = 0;
                        while at < letters.len() {
                            let count = WORD_BASES.min(letters.len() - at);
                            let read = Letters::read(cpu, &letters[at..], count);
                            let bases = read.is_base.trailing_ones() as usize;
                            if bases > 0 && !is_open {
                                chunk.start();
                                let origin = Origin { record: all.records.len(), start: len + at };
                                all.origins.extend(keeps_names.then_some(origin));
                            }
                            if bases > 0 {
                                chunk.push(read.word, bases);
                            }
                            is_open = bases == count;
                            at += if bases > 0 {
                                bases
                            } else {
                                count.min(read.is_base.trailing_zeros() as usize)
                            };
                        }
                    });
                    len += letters.len();
                }
                if keeps_names {
                    let name: Box<[u8]> = name_of(reader.header()).into();
                    all.name_bytes += name.len() + 16;
                    all.records.push(Record { file, name, len });
                }
                total += len;
                if chunk.bytes() >= LETTERS_AT_ONCE {
                    all.sequences.append(&std::mem::take(&mut chunk))?;
                    if dropped > 0 || job.hold(all.bytes()).is_err() {
                        // Past the cap, the rest is only measured.
                        dropped += std::mem::take(&mut all).bytes();
                    }
                    job.observer.progress("reading", total, None);
                }
            }
            reader.take_warnings().iter().for_each(|warning| job.observer.warn(warning));
        }
        all.sequences.append(&chunk)?;
        job.hold(if dropped > 0 { 3 * (dropped + all.bytes()) } else { 0 })?;
        Ok(all)
    }

    pub fn bytes(&self) -> usize {
        let lists = self.origins.capacity() * size_of::<Origin>()
            + self.records.capacity() * size_of::<Record>();
        self.sequences.bytes() + self.name_bytes + lists
    }

    /// Gives out every k-mer once, to any number of threads: it replaces its argument with the next
    /// letters, or returns false.
    pub fn letters(&self, k: usize) -> impl Fn(&mut Vec<u8>) -> bool + Sync {
        let (next, sequences) = (Mutex::new((0 as Handle, 0)), &self.sequences);
        move |letters| {
            let (mut parts, mut total) = (Vec::new(), 0);
            let mut guard = next.lock().unwrap_or_else(PoisonError::into_inner);
            let (handle, start) = &mut *guard;
            while total < LETTERS_AT_ONCE && (*handle as usize) < 2 * sequences.len() {
                let len = sequences.get(*handle).len();
                let end = len.min(*start + LETTERS_AT_ONCE);
                parts.push((*handle, *start..end));
                total += end - *start;
                (*handle, *start) =
                    if end == len { (*handle + 2, 0) } else { (*handle, end + 1 - k) };
            }
            drop(guard);
            letters.clear();
            for (handle, offsets) in parts {
                sequences.spell(handle, offsets, letters);
                letters.push(b'N');
            }
            total > 0
        }
    }
}
