//! What every phase of a build is given, and what it hands on.

use super::sample::Cells;
use crate::cpu::Cpu;
use crate::event::Observer;
use crate::runs::{Encoded, Mark};
use crate::{Error, Result};
use std::path::Path;

#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub cpu: Cpu,
    pub observer: Observer<'a>,
    /// The folder for temporary files.
    pub folder: &'a Path,
    pub cap: Option<usize>,
    /// The part of the cap that is in use.
    pub held: usize,
}

impl Job<'_> {
    /// The same job with `bytes` more in use, if the cap allows that.
    pub(super) fn hold(self, bytes: usize) -> Result<Self> {
        let held = self.held + bytes;
        match self.cap {
            Some(cap) if cap < held => Err(Error::Memory { least: held as u64 }),
            _ => Ok(Self { held, ..self }),
        }
    }

    pub(super) fn fits(self, bytes: usize) -> bool {
        self.hold(bytes).is_ok()
    }

    pub(super) fn left(self) -> usize {
        self.cap.map_or(usize::MAX, |cap| cap.saturating_sub(self.held))
    }

    /// What a phase that needs `least` may take to be faster. The last of a cap would buy little,
    /// and is left for what the allocator and the system add.
    pub(super) fn spare(self, least: usize) -> Option<usize> {
        self.cap.map(|cap| least.max((cap - cap / 12).saturating_sub(self.held)))
    }
}

/// The transform of consecutive genomes, and what is known of its positions.
pub(super) struct Part {
    pub encoded: Encoded,
    pub known: Known,
}

pub(super) struct Known {
    /// In order. Every position that is a multiple of the spacing is among them.
    pub marks: Vec<Mark>,
    pub spacing: usize,
    /// Where runs end, if the route that built the transform met that.
    pub cells: Option<Cells>,
}

impl Known {
    pub fn checkpoints(&self, spacing: usize) -> impl Iterator<Item = Mark> {
        self.marks.iter().copied().filter(move |mark| mark.position & (spacing - 1) == 0)
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.marks[..])
    }
}

/// Only an index whose checksums were made to fit can lead a build astray.
pub(super) fn inconsistent() -> Error {
    Error::Request("an input index is damaged: `rotifer verify` can say which".into())
}
