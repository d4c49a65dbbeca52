//! Many files read side by side, and handed over in order, a few records at a time.

use super::Draft;
use super::genome::GenomeReader;
use crate::cpu::Cpu;
use crate::input::Source;
use crate::{Error, Result};
use crossbeam::channel::{Receiver, Sender, bounded};
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// A parcel ends with the record that brings it to this size.
const PARCEL_BYTES: usize = 2 << 20;

/// Whole records of one file, with their bases.
pub(crate) struct Parcel {
    /// It is closed, and has no genomes.
    pub draft: Draft,
    /// The file's name for messages.
    pub(super) path: PathBuf,
    pub(super) lines: Vec<u64>,
    /// Only the last parcel of a file has these.
    pub(super) warnings: Option<Vec<String>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub strands: usize,
    pub keeps_case: bool,
    pub files_at_once: usize,
    /// A parcel that outgrows this is only counted.
    pub memory: usize,
    pub cpu: Cpu,
}

impl Reading {
    /// Calls `take` with each parcel and the path that it came from.
    pub fn read(
        self,
        paths: &[PathBuf],
        mut take: impl FnMut(&Path, Parcel) -> Result<()>,
    ) -> Result<()> {
        let (mut unopened, mut open) = (paths.iter(), VecDeque::new());
        for path in paths {
            for later in unopened.by_ref().take(self.files_at_once - open.len()) {
                open.push_back(self.start(later.clone())?);
            }
            let parcels = open.pop_front().expect("the file was just opened");
            loop {
                let stopped = || Err(Error::input(path, None, "reading stopped"));
                let parcel = parcels.recv().unwrap_or_else(|_| stopped())?;
                let is_last = parcel.warnings.is_some();
                take(path, parcel)?;
                if is_last {
                    break;
                }
            }
        }
        Ok(())
    }

    fn start(self, path: PathBuf) -> Result<Receiver<Result<Parcel>>> {
        let (sender, parcels) = bounded(0);
        // Never joined: after an error elsewhere it may be waiting on a pipe that stays open.
        let thread = std::thread::Builder::new().spawn(move || {
            if let Err(error) = self.send(&path, &sender) {
                let _ = sender.send(Err(error));
            }
        });
        thread.map_err(|error| Error::Resources(format!("cannot start a thread: {error}")))?;
        Ok(parcels)
    }

    fn send(self, path: &Path, sender: &Sender<Result<Parcel>>) -> Result<()> {
        let mut reader = GenomeReader::new(Source::open(path)?, self.cpu)?;
        loop {
            let (mut draft, mut lines, mut warnings) =
                (Draft::new(self.strands, self.keeps_case)?, Vec::new(), None);
            while warnings.is_none() && draft.memory() < PARCEL_BYTES {
                match reader.read_record(&mut draft, |draft| draft.keep_within(self.memory))? {
                    Some(line) => lines.push(line),
                    None => warnings = Some(reader.finish()?),
                }
            }
            draft.close();
            let (is_last, path) = (warnings.is_some(), reader.path().into());
            if sender.send(Ok(Parcel { draft, path, lines, warnings })).is_err() || is_last {
                return Ok(());
            }
        }
    }
}
