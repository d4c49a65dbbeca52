//! A file's text, as a rule read and decompressed on a thread of its own.

use super::decode::{Bytes, Findings, decode};
use crate::{Error, Result};
use crossbeam::channel::{Receiver, Sender, bounded};
use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

const BLOCK: usize = 512 << 10;
const BLOCKS_AHEAD: usize = 4;
/// More would outrun the parser.
const MOST_INFLATERS: usize = 8;

/// Text in blocks. Each but the last is full, so the first shows what kind of file this is.
pub(crate) struct Source {
    path: PathBuf,
    /// If it is a regular file, that is read from its start.
    file: Option<Arc<File>>,
    block: Vec<u8>,
    /// The text before the block.
    passed: u64,
    at: usize,
    supply: Supply,
    is_last: bool,
    findings: Arc<Findings>,
}

enum Supply {
    Thread { filled: Receiver<io::Result<Vec<u8>>>, spent: Sender<Vec<u8>> },
    Caller(Bytes),
}

/// A file from some offset on, whoever else reads it.
struct Tail(Arc<File>, u64);

impl Read for Tail {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read_at(buffer, self.1).inspect(|&count| self.1 += count as u64)
    }
}

impl Source {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_with(path, rayon::current_num_threads())
    }

    /// The same, with this many threads to inflate BGZF.
    pub fn open_with(path: &Path, threads: usize) -> Result<Self> {
        let start = |name, bytes: Bytes| {
            Self::start(name, move |findings| decode(bytes, threads.min(MOST_INFLATERS), findings))
        };
        if path == Path::new("-") {
            return start(Path::new("standard input"), Box::new(io::stdin()));
        }
        let mut file = Arc::new(File::open(path).map_err(Error::io(path))?);
        let is_regular = file.metadata().is_ok_and(|found| found.is_file())
            && file.stream_position().is_ok_and(|offset| offset == 0);
        let source = start(path, Box::new(file.clone()))?;
        Ok(Self { file: is_regular.then_some(file), ..source })
    }

    /// Opens a file that the caller's own thread will read.
    pub fn open_here(path: &Path) -> Result<Self> {
        let (file, findings) = (File::open(path).map_err(Error::io(path))?, Arc::default());
        let text = decode(Box::new(file), 0, &findings).map_err(unreadable(path))?;
        Self::with(path, Supply::Caller(text), findings)
    }

    pub fn new(path: &Path, bytes: Bytes) -> Result<Self> {
        Self::start(path, |findings| decode(bytes, 0, findings))
    }

    /// The bytes of `file` from `offset`, as they are.
    pub(super) fn resume(path: &Path, file: Arc<File>, offset: u64) -> Result<Self> {
        Self::start(path, move |_| Ok(Box::new(Tail(file, offset))))
    }

    fn start(
        path: &Path,
        text: impl FnOnce(&Arc<Findings>) -> io::Result<Bytes> + Send + 'static,
    ) -> Result<Self> {
        let (fill, filled) = bounded(BLOCKS_AHEAD);
        let (spent, reusable) = bounded(BLOCKS_AHEAD + 2);
        let findings = Arc::<Findings>::default();
        let found = findings.clone();
        // Never joined: after an error elsewhere it may be waiting on a pipe that stays open.
        std::thread::Builder::new()
            .spawn(move || {
                if let Err(error) = text(&found).and_then(|text| pump(text, &fill, &reusable)) {
                    let _ = fill.send(Err(error));
                }
            })
            .map_err(|error| Error::Resources(format!("cannot start a thread: {error}")))?;
        Self::with(path, Supply::Thread { filled, spent }, findings)
    }

    fn with(path: &Path, supply: Supply, findings: Arc<Findings>) -> Result<Self> {
        let (path, block, is_last) = (path.into(), Vec::new(), false);
        let mut source =
            Self { path, file: None, block, passed: 0, at: 0, supply, is_last, findings };
        source.refill()?;
        Ok(source)
    }

    /// The file and the offset in it that has been reached, if its text can be read from anywhere.
    pub(super) fn place(&self) -> Option<(Arc<File>, u64)> {
        let file = self.file.as_ref().filter(|_| self.findings.is_plain.load(Relaxed))?;
        Some((file.clone(), self.passed + self.at as u64))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What is left of the current block.
    #[inline(always)]
    pub fn buffered(&self) -> &[u8] {
        &self.block[self.at..]
    }

    /// The next bytes; none at the end of the file.
    #[inline(always)]
    pub fn fill(&mut self) -> Result<&[u8]> {
        if self.at == self.block.len() && !self.is_last {
            self.refill()?;
        }
        Ok(self.buffered())
    }

    #[inline(always)]
    pub fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.fill()?.first().copied())
    }

    #[inline(always)]
    pub fn consume(&mut self, count: usize) {
        self.at += count;
    }

    /// Whether bytes after the last gzip member were ignored.
    pub fn has_trailer(&self) -> bool {
        self.findings.has_trailer.load(Relaxed)
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.passed += self.block.len() as u64;
        let old = std::mem::take(&mut self.block);
        self.at = 0;
        let block = match &mut self.supply {
            Supply::Caller(text) => read_block(text, old),
            Supply::Thread { filled, spent } => {
                let _ = spent.try_send(old);
                filled.recv().unwrap_or_else(|_| Err(io::Error::other("reading stopped")))
            }
        };
        self.block = block.map_err(unreadable(&self.path))?;
        self.is_last = self.block.len() < BLOCK;
        Ok(())
    }
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| match error.raw_os_error() {
        Some(_) => Error::io(path)(error),
        None => Error::input(path, None, format!("the file is truncated or damaged: {error}")),
    }
}

fn read_block(text: impl Read, mut block: Vec<u8>) -> io::Result<Vec<u8>> {
    block.clear();
    block.reserve_exact(BLOCK);
    text.take(BLOCK as u64).read_to_end(&mut block)?;
    Ok(block)
}

fn pump(
    mut text: impl Read,
    fill: &Sender<io::Result<Vec<u8>>>,
    reusable: &Receiver<Vec<u8>>,
) -> io::Result<()> {
    loop {
        let block = read_block(&mut text, reusable.try_recv().unwrap_or_default())?;
        let is_last = block.len() < BLOCK;
        if fill.send(Ok(block)).is_err() || is_last {
            return Ok(());
        }
    }
}
