//! Many files read side by side, and handed over in order, a few records at a time.

use super::Draft;
use super::genome::GenomeReader;
use crate::cpu::Cpu;
use crate::input::Source;
use crate::{Error, Result};
use crossbeam::channel::{Receiver, bounded};
use std::collections::VecDeque;
use std::iter::once;
use std::path::{Path, PathBuf};

/// A parcel ends with the record that brings it to this size.
const PARCEL_BYTES: usize = 2 << 20;

/// Parcels of one file, which may be read only as they are asked for.
pub(crate) type Delivery = Box<dyn Iterator<Item = Result<Parcel>> + Send>;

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
    /// Whether each file is one delivery, that whoever takes it reads. If not, each parcel is one.
    pub is_by_file: bool,
    /// A parcel that outgrows this is only counted.
    pub memory: usize,
    pub cpu: Cpu,
}

impl Reading {
    /// Each delivery, with the path that it came from.
    pub fn deliveries(
        self,
        paths: &[PathBuf],
    ) -> Result<Box<dyn Iterator<Item = (&Path, Delivery)> + '_>> {
        if self.is_by_file {
            let read = move |path: PathBuf| self.parcels(move || Source::open_here(&path));
            return Ok(Box::new(paths.iter().map(move |path| (&**path, read(path.clone())))));
        }
        let threads = rayon::current_num_threads() / self.files_at_once.min(paths.len()).max(1);
        let mut later =
            paths.iter().map(move |path| Ok((&**path, self.start(path.clone(), threads)?)));
        let mut open = later.by_ref().take(self.files_at_once).collect::<Result<VecDeque<_>>>()?;
        Ok(Box::new(std::iter::from_fn(move || {
            let (path, parcels) = open.pop_front()?;
            let stopped = || Err(Error::input(path, None, "reading stopped"));
            let next = parcels.recv().unwrap_or_else(|_| stopped()).and_then(|parcel| {
                match parcel.warnings {
                    Some(_) => open.extend(later.next().transpose()?),
                    None => open.push_front((path, parcels)),
                }
                Ok(parcel)
            });
            Some((path, Box::new(once(next.inspect_err(|_| open.clear()))) as Delivery))
        })))
    }

    fn start(self, path: PathBuf, threads: usize) -> Result<Receiver<Result<Parcel>>> {
        let (sender, receiver) = bounded(0);
        let mut parcels = self.parcels(move || Source::open_with(&path, threads));
        // Never joined: after an error elsewhere it may be waiting on a pipe that stays open.
        let thread = std::thread::Builder::new()
            .spawn(move || parcels.all(|parcel| sender.send(parcel).is_ok()));
        thread.map_err(|error| Error::Resources(format!("cannot start a thread: {error}")))?;
        Ok(receiver)
    }

    /// The file is open only from its first parcel to its last. None follows an error.
    fn parcels(self, open: impl FnOnce() -> Result<Source> + Send + 'static) -> Delivery {
        let (mut open, mut reader) = (Some(open), None);
        Box::new(std::iter::from_fn(move || {
            let first = open.take().map(|open| GenomeReader::new(open()?, self.cpu));
            Some(first.or(reader.take().map(Ok))?.and_then(|mut file| {
                let parcel = self.read_parcel(&mut file)?;
                reader = parcel.warnings.is_none().then_some(file);
                Ok(parcel)
            }))
        }))
    }

    fn read_parcel(self, reader: &mut GenomeReader) -> Result<Parcel> {
        let (mut draft, mut lines, mut warnings) =
            (Draft::new(self.strands, self.keeps_case)?, Vec::new(), None);
        while warnings.is_none() && draft.memory() < PARCEL_BYTES {
            match reader.read_record(&mut draft, |draft| draft.keep_within(self.memory))? {
                Some(line) => lines.push(line),
                None => warnings = Some(reader.finish()?),
            }
        }
        draft.close();
        Ok(Parcel { draft, path: reader.path().into(), lines, warnings })
    }
}
