//! A file's text, read and decompressed on a thread of its own.

use super::decode::decode;
use crate::{Error, Result};
use crossbeam::channel::{Receiver, Sender, bounded};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const BLOCK: usize = 512 << 10;
const BLOCKS_AHEAD: usize = 4;

/// Text in blocks. Each but the last is full, so the first shows what kind of file this is.
pub(crate) struct Source {
    path: PathBuf,
    block: Vec<u8>,
    at: usize,
    filled: Receiver<io::Result<Vec<u8>>>,
    spent: Sender<Vec<u8>>,
    is_last: bool,
    has_trailer: Arc<AtomicBool>,
}

impl Source {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Self::new(Path::new("standard input"), Box::new(io::stdin()));
        }
        Self::new(path, Box::new(File::open(path).map_err(Error::io(path))?))
    }

    pub fn new(path: &Path, bytes: Box<dyn Read + Send>) -> Result<Self> {
        let (fill, filled) = bounded(BLOCKS_AHEAD);
        let (spent, reusable) = bounded(BLOCKS_AHEAD + 2);
        let has_trailer = Arc::new(AtomicBool::new(false));
        let trailer = has_trailer.clone();
        // Never joined: after an error elsewhere it may be waiting on a pipe that stays open.
        std::thread::Builder::new()
            .spawn(move || {
                let pumped = decode(bytes, &trailer).and_then(|text| pump(text, &fill, &reusable));
                if let Err(error) = pumped {
                    let _ = fill.send(Err(error));
                }
            })
            .map_err(|error| Error::Resources(format!("cannot start a thread: {error}")))?;
        let path = path.into();
        let mut source =
            Self { path, block: Vec::new(), at: 0, filled, spent, is_last: false, has_trailer };
        source.refill()?;
        Ok(source)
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
        self.has_trailer.load(Ordering::Relaxed)
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        let stopped = || Err(io::Error::other("reading stopped"));
        let block = self.filled.recv().unwrap_or_else(|_| stopped()).map_err(|error| {
            if error.raw_os_error().is_some() {
                return Error::io(&self.path)(error);
            }
            Error::input(&self.path, None, format!("the file is truncated or damaged: {error}"))
        })?;
        self.is_last = block.len() < BLOCK;
        let _ = self.spent.try_send(std::mem::replace(&mut self.block, block));
        self.at = 0;
        Ok(())
    }
}

fn pump(
    mut text: impl Read,
    fill: &Sender<io::Result<Vec<u8>>>,
    reusable: &Receiver<Vec<u8>>,
) -> io::Result<()> {
    loop {
        let mut block = reusable.try_recv().unwrap_or_default();
        block.clear();
        block.reserve_exact(BLOCK);
        let count = (&mut text).take(BLOCK as u64).read_to_end(&mut block)?;
        if fill.send(Ok(block)).is_err() || count < BLOCK {
            return Ok(());
        }
    }
}
