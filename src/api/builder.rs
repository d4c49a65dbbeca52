//! From sequence files to an index.

use super::job::Job;
use super::{Index, read_container, starts_as_index};
use crate::catalog::{Collector, Draft, Purpose};
use crate::cpu::Cpu;
use crate::event::Observer;
use crate::export::{Export, Files, Format, Options};
use crate::fm::{Parameters, SPARSEST_SAMPLING};
use crate::input::{Source, genome_name};
use crate::sort::{Plan, Text};
use crate::store::{Container, Target, is_container};
use crate::{Error, Event, Result, StagedFile};
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The program, the reader's blocks, a decompressor, and what the allocator has yet to give back.
pub(super) const BASE_MEMORY: usize = 40 << 20;
const MEMORY_NAME: &str = "the index in memory";

type Callback = Arc<dyn Fn(Event) + Send + Sync>;

/// The settings of a build. Threads and memory never change the bytes that are written.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("lambda.rot");
/// rotifer::Builder::new().threads(2).memory(500 << 20).write(["data/lambda.fa"], &path)?;
/// assert_eq!(rotifer::Index::open(&path)?.count("GAATTC")?, 10);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Builder {
    pub(super) is_small: bool,
    pub(super) is_pansn: bool,
    sample_rate: Option<usize>,
    pub(super) is_uppercase: bool,
    aligner_options: Options,
    threads: Option<usize>,
    pub(super) memory: Option<usize>,
    pub(super) tmp_dir: Option<PathBuf>,
    callback: Option<Callback>,
}

impl Builder {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps one strand, sparse samples and no copy of the bases: under a third of the size, with the
    /// same answers, more slowly. It has no [`Cursor`](crate::Cursor), and cannot search reads.
    pub fn small(self, is_small: bool) -> Self {
        Self { is_small, ..self }
    }

    /// Stores the position of one row in `rate`, from 1 to 65,536. Locating takes time in proportion
    /// to it. The default is 32, or 256 for a small index.
    ///
    /// It is also [`Format::Minibwa`]'s sample rate: a power of two, and 16 by default.
    pub fn sample(self, rate: usize) -> Self {
        Self { sample_rate: Some(rate), ..self }
    }

    /// For [`pangenome`](Self::pangenome) and [`merge`](Self::merge): a record's genome is the
    /// `sample#haplotype` that its name starts with, not its file.
    pub fn pansn(self, is_pansn: bool) -> Self {
        Self { is_pansn, ..self }
    }

    /// Forgets which letters were in lower case.
    pub fn uppercase(self, is_uppercase: bool) -> Self {
        Self { is_uppercase, ..self }
    }

    /// For the two Bowtie formats: stores the position of one row in 2 to the power of `bits`, from
    /// 0 to 30. The default is 4 for Bowtie 2 and 5 for Bowtie.
    pub fn offrate(mut self, bits: u32) -> Self {
        self.aligner_options.offrate = Some(bits);
        self
    }

    /// For the two Bowtie formats: the length of the k-mers in the lookup table, from 1 to 15. The
    /// default is 10.
    pub fn ftabchars(mut self, bases: u32) -> Self {
        self.aligner_options.ftabchars = Some(bases);
        self
    }

    /// For the two Bowtie formats: writes the 64-bit files even if the 32-bit ones would do.
    pub fn large_index(mut self, is_large: bool) -> Self {
        self.aligner_options.is_large = is_large;
        self
    }

    /// Works on this many threads of its own. The default is the current rayon pool.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Keeps the build within this many bytes, or fails with [`Error::Memory`].
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes as usize), ..self }
    }

    /// The folder for temporary files. A run-length index, and k-mers past the memory cap, by default
    /// use the output's folder. Other jobs need it only if the output is a pipe or a device.
    pub fn tmp_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { tmp_dir: Some(folder.into()), ..self }
    }

    /// Calls `callback` with progress and warnings.
    pub fn on_event(self, callback: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self { callback: Some(Arc::new(callback)), ..self }
    }

    /// Indexes `files`, each as one genome, into the file `output`, which appears only when it is
    /// whole. The file `-` is standard input.
    pub fn write(
        &self,
        files: impl IntoIterator<Item: AsRef<Path>>,
        output: impl AsRef<Path>,
    ) -> Result<()> {
        let files = paths(files);
        let staged = StagedFile::create_with(output.as_ref(), &self.spare_folder())?;
        self.run(|cpu| {
            let job = self.prepare(cpu, false, |collector| collector.add_files(&files))?;
            let target = Target::file(&staged, job.file_size())?;
            job.finish(&target, self.observer())
        })?;
        staged.commit()
    }

    /// Writes other aligners' indexes of `files`, which are read as one reference. Each file's name is
    /// `prefix` and the aligner's own suffix, and none appears until all are whole.
    /// [`small`](Self::small) and [`uppercase`](Self::uppercase) do not apply.
    ///
    /// ```
    /// use rotifer::{Builder, Format};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let prefix = folder.path().join("lambda");
    /// Builder::new().export(["data/lambda.fa"], &[Format::Bwa, Format::Bowtie2], &prefix)?;
    /// assert!(prefix.with_extension("bwt").exists() && prefix.with_extension("rev.1.bt2").exists());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn export(
        &self,
        files: impl IntoIterator<Item: AsRef<Path>>,
        formats: &[Format],
        prefix: impl AsRef<Path>,
    ) -> Result<()> {
        let minibwa_sample_rate = self.sample_rate.filter(|_| formats.contains(&Format::Minibwa));
        let options = Options { minibwa_sample_rate, ..self.aligner_options };
        options.check(formats)?;
        let (files, spare_folder) = (paths(files), self.spare_folder());
        let mut outputs = Files::new(prefix.as_ref(), &spare_folder)?;
        self.run(|cpu| {
            let export = Export { formats, options, cpu, observer: self.observer() };
            let draft = self.read(Purpose::Export, cpu, |collector| collector.add_files(&files))?;
            let (held, least) = export.memory(&draft);
            if !draft.is_dropped() {
                export.check(&draft.catalog())?;
            }
            let memory = self.memory_to_sort(&draft, held, least)?;
            export.write(draft, memory, &mut outputs)
        })?;
        outputs.commit()
    }

    /// Indexes `files`, each as one genome, in memory.
    pub fn build(&self, files: impl IntoIterator<Item: AsRef<Path>>) -> Result<Index> {
        let files = paths(files);
        self.in_memory(|collector| collector.add_files(&files))
    }

    /// Indexes the text of a sequence file in memory, as one genome with the name `genome`.
    ///
    /// ```
    /// let index = rotifer::Builder::new().build_from("toy", ">a\nGATTACA\n>b\nTTAC\n")?;
    /// assert_eq!(index.count("TTAC")?, 2);
    /// # Ok::<(), rotifer::Error>(())
    /// ```
    pub fn build_from(&self, genome: &str, text: impl Into<Vec<u8>>) -> Result<Index> {
        if genome.is_empty() || genome.contains(char::is_control) {
            return Err(Error::Request(format!("{genome:?} cannot be the name of a genome")));
        }
        let source = Source::new(Path::new(genome), Box::new(Cursor::new(text.into())))?;
        self.in_memory(|collector| collector.add(genome, source))
    }

    /// Opens `path` if it is an index, and indexes it in memory if it is a sequence file.
    pub fn open_or_build(&self, path: impl AsRef<Path>) -> Result<Index> {
        let path = path.as_ref();
        if starts_as_index(path) {
            return Index::open(path);
        }
        let source = Source::open(path)?;
        if is_container(source.buffered()) {
            return Index::new(read_container(source)?);
        }
        self.in_memory(|collector| collector.add(&genome_name(path), source))
    }

    fn in_memory(&self, add: impl FnOnce(&mut Collector) -> Result<()> + Send) -> Result<Index> {
        self.run(|cpu| {
            let (job, name) = (self.prepare(cpu, true, add)?, Path::new(MEMORY_NAME));
            let size = job.file_size();
            let bytes = Target::memory(name, size, |target| job.finish(target, self.observer()))?;
            Index::new(Container::in_memory(name, bytes)?)
        })
    }

    pub(super) fn observer(&self) -> Observer<'_> {
        self.callback.as_ref().map_or(Observer::SILENT, |callback| Observer(&**callback))
    }

    pub(super) fn run<R: Send>(&self, work: impl FnOnce(Cpu) -> Result<R> + Send) -> Result<R> {
        if self.sample_rate.is_some_and(|rate| !(1..=SPARSEST_SAMPLING).contains(&rate)) {
            return Err(Error::Request(format!(
                "the sample rate must be from 1 to {SPARSEST_SAMPLING}"
            )));
        }
        let cpu = Cpu::choose()?;
        let Some(threads) = self.threads else { return rayon::scope(|_| work(cpu)) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool =
            pool.map_err(|error| Error::Resources(format!("cannot start threads: {error}")))?;
        pool.install(|| work(cpu))
    }

    pub(super) fn spare_folder(&self) -> PathBuf {
        self.tmp_dir.clone().unwrap_or_else(std::env::temp_dir)
    }

    fn read(
        &self,
        purpose: Purpose,
        cpu: Cpu,
        add: impl FnOnce(&mut Collector) -> Result<()>,
    ) -> Result<Draft> {
        let memory = self.memory.map(|cap| cap.saturating_sub(BASE_MEMORY));
        let mut collector = Collector::new(purpose, memory, cpu, self.observer())?;
        add(&mut collector)?;
        collector.finish()
    }

    /// What the cap leaves for a sort that needs `least`, while `held` is in use beside the catalog.
    fn memory_to_sort(&self, draft: &Draft, held: usize, least: usize) -> Result<Option<usize>> {
        let held = BASE_MEMORY + draft.list_memory() + held;
        if draft.is_dropped() || self.memory.is_some_and(|cap| cap < held + least) {
            return Err(Error::Memory { least: (held + least) as u64 });
        }
        // The last of a cap would buy little, and is left for what the allocator and the system add.
        Ok(self.memory.map(|cap| least.max((cap - cap / 12).saturating_sub(held))))
    }

    /// Reads the input of an FM-index, and divides the memory.
    fn prepare(
        &self,
        cpu: Cpu,
        is_in_memory: bool,
        add: impl FnOnce(&mut Collector) -> Result<()>,
    ) -> Result<Job> {
        let strands = if self.is_small { 1 } else { 2 };
        let draft =
            self.read(Purpose::Index { strands, keeps_case: !self.is_uppercase }, cpu, add)?;
        let (rows, breaks, threads) =
            (draft.text_len(), draft.breaks(), rayon::current_num_threads());
        let parameters = Parameters::new(rows, breaks, self.sample_rate, self.is_small);
        let mut held = Text::memory(rows, breaks) + parameters.memory_to_write(threads);
        let bases = draft.totals().bases / 4;
        if is_in_memory {
            held += bases + parameters.sections().iter().map(|(_, size)| size).sum::<usize>();
        }
        let memory =
            self.memory_to_sort(&draft, held, Plan::least_memory(rows, threads).max(bases))?;
        Ok(Job::new(draft, !self.is_small, parameters, Plan::new(rows, memory, cpu)))
    }
}

pub(super) fn paths(files: impl IntoIterator<Item: AsRef<Path>>) -> Vec<PathBuf> {
    files.into_iter().map(|file| file.as_ref().into()).collect()
}
