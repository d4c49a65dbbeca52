//! Building run-length indexes. The input is parsed as it streams in. Each batch that fills the
//! memory becomes a transform, by whichever route suits it, and is merged into those before it.

mod estimate;
mod job;
mod merge;
mod parse;
mod sample;
mod sorted;
mod stored;
#[cfg(test)]
mod tests;

pub(crate) use job::Job;
pub(crate) use stored::verify;

use crate::catalog::{Catalog, Collection, Delivery, Parcel, Reading, check_files};
use crate::order::in_order;
use crate::runs::{Rates, Runs};
use crate::store::{Container, Kind, Layout, Target};
use crate::{Error, Result, StagedFile};
use estimate::Estimate;
use job::Part;
use parse::{Batch, Cut, Size};
use std::mem::replace;
use std::path::{Path, PathBuf};

/// Each file that is being read has two threads and a descriptor.
const MOST_FILES_AT_ONCE: usize = 16;
/// The blocks of a file that is being read, and its decompressor.
const FILE_MEMORY: usize = 6 << 20;
/// Files up to this size are each one task: starting threads for them would leave cores idle.
const SMALL_FILE: u64 = 6 << 20;
/// As many as a small file has at gzip's usual ratio. Any more are read when their turn comes.
const PARCELS_A_TASK: usize = 6;
/// Under too low a cap, parcels of this size are still parsed, to tell how much of them is new.
const LEAST_PARCEL_MEMORY: usize = 8 << 20;
const SLOW_BATCHES: &str = "to keep to the memory cap, these similar genomes are built in batches \
                            and merged, which is many times slower; a higher cap would avoid that";

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub strands: usize,
    pub keeps_case: bool,
    pub is_pansn: bool,
}

pub(crate) struct Pangenome<'a> {
    settings: Settings,
    job: Job<'a>,
    collection: Collection,
    /// What the files that are being read may take.
    reading_memory: usize,
    estimate: Estimate,
    /// `None` once the cap has proved too low. The rest is then only read, to say what would do.
    built: Option<Built>,
}

struct Built {
    merged: Option<Part>,
    batch: Batch,
    has_warned: bool,
}

impl<'a> Pangenome<'a> {
    pub fn new(settings: Settings, job: Job<'a>) -> Result<Self> {
        let Settings { strands, keeps_case, is_pansn } = settings;
        Ok(Self {
            settings,
            job,
            collection: Collection::new(strands, keeps_case, is_pansn)?,
            reading_memory: 0,
            estimate: Estimate::default(),
            built: Some(Built { merged: None, batch: Batch::new()?, has_warned: false }),
        })
    }

    pub fn strands(&self) -> usize {
        self.settings.strands
    }

    pub fn add_files(&mut self, paths: &[PathBuf]) -> Result<()> {
        check_files(paths, !self.settings.is_pansn)?;
        let Settings { strands, keeps_case, .. } = self.settings;
        // Packed, a record is at most about the size of its file, even if that is compressed.
        let sizes = paths.iter().map(|path| path.metadata().map_or(0, |file| file.len() as usize));
        let (a_file, cap) =
            (FILE_MEMORY + 2 * sizes.max().unwrap_or(0), self.job.cap.unwrap_or(usize::MAX));
        let is_small = |path: &PathBuf| {
            path != Path::new("-")
                && path.metadata().is_ok_and(|file| file.is_file() && file.len() <= SMALL_FILE)
        };
        let is_by_file = paths.len() > 1 && cap / 16 >= a_file && paths.iter().all(is_small);
        let more_files =
            (cap / 16 / a_file).min(MOST_FILES_AT_ONCE.min(rayon::current_num_threads()) - 1);
        let memory = LEAST_PARCEL_MEMORY.max(cap.saturating_sub(self.job.held) / 2);
        let reading = Reading {
            strands,
            keeps_case,
            files_at_once: 1 + more_files,
            is_by_file,
            memory,
            cpu: self.job.cpu,
        };
        let cut = |parcel: Result<Parcel>| {
            parcel.map(|parcel| {
                let cut =
                    (!parcel.draft.is_dropped()).then(|| Cut::new(&parcel.draft, reading.cpu));
                (parcel, cut)
            })
        };
        let start = |(path, delivery): (_, Delivery)| {
            let mut parcels = delivery.map(cut);
            let first: Vec<_> = parcels.by_ref().take(PARCELS_A_TASK).collect();
            (path, first.into_iter().chain(parcels))
        };
        // A file that is read as a task takes about half the memory of one with its own threads.
        let ahead = reading.files_at_once * if is_by_file { 2 } else { 1 };
        let (files_held, mut largest) = (more_files + usize::from(is_by_file), 0);
        in_order(reading.deliveries(paths)?, ahead, start, |(path, parcels)| {
            for next in parcels {
                let (parcel, cut) = next?;
                // For each file, one parcel is being read, and one has been cut into phrases.
                largest = parcel.draft.memory().max(largest);
                self.reading_memory = 3 * largest + files_held * (a_file + largest);
                self.collection.add_parcel(path, &parcel, self.job.observer)?;
                self.job.observer.progress("reading", self.collection.draft.totals().letters, None);
                self.add_bases(&parcel, cut, 3 * largest)?;
            }
            Ok(())
        })?;
        self.reading_memory = 0;
        Ok(())
    }

    fn add_bases(&mut self, parcel: &Parcel, cut: Option<Cut>, to_read: usize) -> Result<()> {
        let (strands, cpu) = (self.settings.strands, self.job.cpu);
        let alone = Size::guess(parcel.draft.totals().bases, parcel.draft.breaks() / strands);
        let Some(to_sort) = sorted::memory(alone, strands) else {
            return Err(Error::Request(
                "a record passes the limit of 2^38 bases, counting each strand".into(),
            ));
        };
        self.estimate.largest_step = self.estimate.largest_step.max(to_read + to_sort);
        self.estimate.add_text(parcel.draft.text_len(), parcel.draft.breaks());
        let Some(cut) = cut else {
            self.estimate.add_new_bases(alone.bases);
            self.built = None;
            return Ok(());
        };
        self.estimate.add_phrases(&cut);
        self.attempt(|built, job| {
            if built.route(built.batch.size.with(&cut), strands, job).is_err() {
                let repeats_itself = parse::pays(built.batch.size);
                built.end_batch(strands, false, job)?;
                built.route(built.batch.size.with(&cut), strands, job)?;
                if repeats_itself && job.cap.is_some() && !replace(&mut built.has_warned, true) {
                    job.observer.warn(SLOW_BATCHES);
                }
            }
            built.batch.add(parcel.draft.bases(), &cut, cpu)
        })
    }

    pub fn add_index(&mut self, file: &Container, catalog: &Catalog, runs: Runs) -> Result<()> {
        let strands = self.settings.strands;
        catalog.verify().map_err(|fault| fault.of(file.path()))?;
        self.collection.add_index(file.path(), catalog)?;
        self.estimate.add_index(runs.transform.shape, strands);
        self.attempt(|built, job| {
            built.end_batch(strands, false, job)?;
            let part = stored::read(file, catalog, runs, built.beside_merged(job)?)?;
            file.release(file.bytes());
            built.add(part, job)
        })
    }

    /// Runs a step of the build, unless the cap has proved too low, or now does.
    fn attempt(&mut self, step: impl FnOnce(&mut Built, Job) -> Result<()>) -> Result<()> {
        let job = self.job.hold(self.collection.draft.list_memory() + self.reading_memory);
        if job.is_err() {
            self.collection.draft.drop_contents()?;
        }
        let Some(built) = &mut self.built else { return Ok(()) };
        match job.and_then(|job| step(built, job)) {
            Err(Error::Memory { least }) => self.fall_short(least),
            result => return result,
        }
        Ok(())
    }

    fn fall_short(&mut self, least: u64) {
        let beside = self.job.held + self.collection.draft.list_memory();
        self.estimate.largest_step = self.estimate.largest_step.max(least as usize - beside);
        self.built = None;
    }

    pub fn write(mut self, output: &StagedFile) -> Result<()> {
        self.collection.close()?;
        let strands = self.settings.strands;
        self.attempt(|built, job| built.end_batch(strands, true, job))?;
        if let Some(Built { merged: Some(part), .. }) = self.built.take() {
            match self.write_part(part, output) {
                Err(Error::Memory { least }) => self.fall_short(least),
                result => return result,
            }
        }
        let beside = self.job.held + self.collection.draft.list_memory();
        Err(Error::Memory { least: (beside + self.estimate.memory(strands)) as u64 })
    }

    fn write_part(&self, mut part: Part, output: &StagedFile) -> Result<()> {
        let (draft, shape) = (&self.collection.draft, part.encoded.shape);
        let job = self.job.hold(draft.list_memory() + shape.bytes())?;
        part.known.cells.take_if(|cells| !job.fits(cells.memory()));
        let rates = Rates::new(shape.rows, shape.runs, self.settings.strands == 1);
        let transform = part.encoded.load()?;
        let mut samples = sample::sample(transform.view(job.cpu), part.known, rates, job)?;
        let transform = stored::finish(transform, &mut samples, job)?;
        job.observer.progress("writing", 0, None);
        let mut sections = draft.sections(false);
        sections.extend(transform.sections().into_iter().chain(samples.sections()));
        let sizes: Vec<_> = sections.iter().map(|(name, bytes)| (*name, bytes.len())).collect();
        let mut layout = Layout::new(Kind::RunIndex, &sizes);
        let target = Target::file(output, layout.file_size())?;
        layout.write(&target, &sections)?;
        layout.seal(&target)
    }
}

enum Route {
    Parsing,
    Sorting,
}

impl Built {
    fn beside_merged<'a>(&self, job: Job<'a>) -> Result<Job<'a>> {
        job.hold(self.merged.as_ref().map_or(0, |part| part.known.memory()))
    }

    /// The faster way to build a batch of `size`, of those that fit.
    fn route(&self, size: Size, strands: usize, job: Job) -> Result<Route> {
        let job = self.beside_merged(job)?;
        if parse::pays(size) && parse::memory(size, strands).is_some_and(|bytes| job.fits(bytes)) {
            return Ok(Route::Parsing);
        }
        let too_large = || Error::Request("a batch is too large to sort".into());
        job.hold(sorted::memory(size, strands).ok_or_else(too_large)?)?;
        Ok(Route::Sorting)
    }

    fn end_batch(&mut self, strands: usize, is_last: bool, job: Job) -> Result<()> {
        let batch = replace(&mut self.batch, Batch::new()?);
        if batch.size.bases == 0 {
            return Ok(());
        }
        let (is_whole, beside) = (is_last && self.merged.is_none(), self.beside_merged(job)?);
        let part = match self.route(batch.size, strands, job)? {
            Route::Parsing => parse::build(batch, strands, is_whole, beside)?,
            Route::Sorting => sorted::build(batch, strands, beside)?,
        };
        self.add(part, job)
    }

    fn add(&mut self, part: Part, job: Job) -> Result<()> {
        self.merged = Some(match self.merged.take() {
            Some(earlier) => merge::merge(earlier, part, job)?,
            None => part,
        });
        Ok(())
    }
}
