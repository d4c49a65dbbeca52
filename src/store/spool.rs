//! Writing as a task of the thread pool, so that the next sorting pass overlaps the last one's output.

use super::{Pages, StagedFile};
use crate::{Error, Result};
use bytemuck::Pod;
use crossbeam::channel::{Receiver, Sender, bounded};
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

/// Writes of this size and alignment let Linux cache the file in huge pages, which halves the cost
/// of a random read when it is mapped.
const PIECE: usize = 2 << 20;

/// Where bytes go.
#[derive(Clone)]
pub(crate) struct Target {
    path: Arc<Path>,
    place: Arc<Mutex<Place>>,
}

enum Place {
    File(File),
    Memory(Pages<u8>),
}

impl Target {
    /// A file of `size` bytes. They are claimed now, so that a full disk shows before the work.
    pub fn file(staged: &StagedFile, size: usize) -> Result<Self> {
        let file = claim(staged.file(), size as u64).and_then(|()| staged.file().try_clone());
        Ok(Self::new(staged.path(), Place::File(file.map_err(Error::io(staged.path()))?)))
    }

    /// Lets `writer` fill `size` bytes of memory.
    pub fn memory(
        name: &Path,
        size: usize,
        writer: impl FnOnce(&Self) -> Result<()>,
    ) -> Result<Pages<u8>> {
        let target = Self::new(name, Place::Memory(Pages::zeroed(size)?));
        writer(&target)?;
        match Arc::into_inner(target.place).map(Mutex::into_inner) {
            Some(Ok(Place::Memory(bytes))) => Ok(bytes),
            _ => unreachable!("the writer has finished with the memory"),
        }
    }

    fn new(path: &Path, place: Place) -> Self {
        Self { path: path.into(), place: Arc::new(Mutex::new(place)) }
    }

    pub fn write_at(&self, offset: usize, bytes: &[u8]) -> Result<()> {
        match &mut *self.place.lock().unwrap_or_else(PoisonError::into_inner) {
            Place::File(file) => file
                .seek(SeekFrom::Start(offset as u64))
                .and_then(|_| file.write_all(bytes))
                .map_err(Error::io(&self.path))?,
            Place::Memory(memory) => memory[offset..][..bytes.len()].copy_from_slice(bytes),
        }
        Ok(())
    }

    /// Shows `reader` what has been written.
    pub fn read<R>(&self, reader: impl FnOnce(&[u8]) -> R) -> Result<R> {
        match &*self.place.lock().unwrap_or_else(PoisonError::into_inner) {
            Place::File(file) => {
                Ok(reader(&super::container::map(file).map_err(Error::io(&self.path))?))
            }
            Place::Memory(memory) => Ok(reader(memory)),
        }
    }
}

fn claim(file: &File, size: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::{fs, io::Errno};
        // Any other error means that the file system cannot claim space ahead.
        if let Err(full @ (Errno::NOSPC | Errno::DQUOT)) =
            fs::fallocate(file, fs::FallocateFlags::empty(), 0, size)
        {
            return Err(full.into());
        }
    }
    file.set_len(size)
}

/// Bytes that wait for a free thread to write them. A thread that only wrote would, each time that it
/// woke, push two workers onto one core.
#[derive(Clone)]
pub(crate) struct Spool(Arc<Queue>);

struct Queue {
    sender: Sender<(Target, usize, Vec<u8>)>,
    pieces: Receiver<(Target, usize, Vec<u8>)>,
    /// Whoever holds this writes. It keeps a task's failure for the job to find.
    failure: Mutex<Option<Error>>,
}

impl Queue {
    fn write(&self) -> Result<()> {
        self.pieces.try_iter().try_for_each(|(target, at, bytes)| target.write_at(at, &bytes))
    }

    fn write_unless_busy(&self) {
        if let Ok(mut failure) = self.failure.try_lock() {
            *failure = failure.take().or_else(|| self.write().err());
        }
    }

    fn flush(&self) -> Result<()> {
        let mut failure = self.failure.lock().unwrap_or_else(PoisonError::into_inner);
        failure.take().map_or_else(|| self.write(), Err)
    }
}

impl Spool {
    /// The memory of one open [`Stream`].
    pub const STREAM_MEMORY: usize = PIECE;

    /// Runs `job`, and writes what it sends. Up to `backlog` bytes may wait.
    pub fn with<R>(backlog: usize, job: impl FnOnce(&Self) -> Result<R>) -> Result<R> {
        let (sender, pieces) = bounded(backlog / PIECE + 1);
        let spool = Self(Arc::new(Queue { sender, pieces, failure: Mutex::default() }));
        let result = job(&spool)?;
        spool.0.flush().map(|()| result)
    }

    pub fn stream(&self, target: &Target, offset: usize) -> Stream {
        let (spool, target) = (self.clone(), target.clone());
        Stream { spool, target, offset, piece: Vec::new(), checksum: crc32fast::Hasher::new() }
    }

    pub fn send(&self, target: &Target, offset: usize, bytes: Vec<u8>) -> Result<()> {
        let (queue, mut piece) = (self.0.clone(), (target.clone(), offset, bytes));
        while let Err(refusal) = queue.sender.try_send(piece) {
            queue.flush()?;
            piece = refusal.into_inner();
        }
        rayon::spawn(move || queue.write_unless_busy());
        Ok(())
    }
}

/// Consecutive bytes on their way to a [`Target`].
pub(crate) struct Stream {
    spool: Spool,
    target: Target,
    offset: usize,
    piece: Vec<u8>,
    checksum: crc32fast::Hasher,
}

impl Stream {
    pub fn write<T: Pod>(&mut self, items: &[T]) -> Result<()> {
        let mut bytes: &[u8] = bytemuck::cast_slice(items);
        self.checksum.update(bytes);
        while !bytes.is_empty() {
            let room = PIECE - self.position() % PIECE;
            let (now, later) = bytes.split_at(room.min(bytes.len()));
            self.piece.reserve_exact(room);
            self.piece.extend_from_slice(now);
            if now.len() == room {
                self.send()?;
            }
            bytes = later;
        }
        Ok(())
    }

    /// The offset in the target of the next byte.
    pub fn position(&self) -> usize {
        self.offset + self.piece.len()
    }

    /// Ends the stream, and returns the CRC-32 of its bytes.
    pub fn finish(mut self) -> Result<u32> {
        self.send()?;
        Ok(self.checksum.finalize())
    }

    fn send(&mut self) -> Result<()> {
        let offset = self.offset;
        self.offset = self.position();
        self.spool.send(&self.target, offset, std::mem::take(&mut self.piece))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_is_reported_whichever_thread_meets_it() {
        for (threads, pieces) in [(1, 1), (1, 50), (4, 1), (4, 50)] {
            let path = Path::new("Cargo.toml");
            let read_only = Target::new(path, Place::File(File::open(path).unwrap()));
            let send =
                |spool: &Spool| (0..pieces).try_for_each(|at| spool.send(&read_only, at, vec![0]));
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let error = pool.install(|| Spool::with(2 * PIECE, send)).unwrap_err();
            assert!(error.to_string().contains("Cargo.toml"), "{error}");
        }
    }
}
