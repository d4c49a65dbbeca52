//! Jobs on all threads, with their text written in order and in bounded memory.

use crate::bgzf;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crossbeam::channel::{Sender, bounded};
use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

const CHUNK: usize = 256 << 10;
const CHUNKS_A_JOB: usize = 16;

/// The text of one job.
pub struct Text {
    chunk: Vec<u8>,
    chunks: Sender<Result<Vec<u8>>>,
    is_bgzf: bool,
}

impl Text {
    pub fn push(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.chunk.extend_from_slice(bytes.as_ref());
        self
    }

    pub fn column(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.push("\t").push(bytes)
    }

    pub fn number(&mut self, number: u64) -> &mut Self {
        self.push("\t").digits(number)
    }

    pub fn digits(&mut self, number: u64) -> &mut Self {
        self.push(itoa::Buffer::new().format(number))
    }

    /// Ends a line. It waits if the job is far ahead of the output, and fails if that has stopped.
    pub fn end_line(&mut self) -> Result<()> {
        self.chunk.push(b'\n');
        if self.chunk.len() < CHUNK { Ok(()) } else { self.send() }
    }

    fn send(&mut self) -> Result<()> {
        let mut chunk = std::mem::take(&mut self.chunk);
        if self.is_bgzf {
            chunk = bgzf::blocks(&chunk).map_err(Failure::io("cannot compress".as_ref()))?;
        }
        self.chunks.send(Ok(chunk)).map_err(|_| Failure::ClosedPipe)
    }
}

impl io::Write for Text {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.push(bytes).chunk.len() < CHUNK { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.send().map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

/// Closes the queue of jobs when it is dropped, so that the writer does not wait for more.
struct Closer<'a, T>(&'a Mutex<Option<T>>);

impl<T> Drop for Closer<'_, T> {
    fn drop(&mut self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}

/// Runs `work` on each job, and finishes the output.
pub fn run<J>(
    jobs: impl Iterator<Item = Result<J>> + Send,
    mut output: Output,
    work: impl Fn(J, &mut Text) -> Result<()> + Sync,
) -> Result<()> {
    let (order, in_order) = bounded(2 * rayon::current_num_threads());
    let (queue, has_stopped) = (Mutex::new(Some((jobs, order))), AtomicBool::new(false));
    let is_bgzf = output.is_bgzf();
    let next_job = || {
        let mut queue = queue.lock().ok()?;
        let (mut jobs, order) = queue.take().filter(|_| !has_stopped.load(Relaxed))?;
        let (job, (chunks, written)) = (jobs.next()?, bounded(CHUNKS_A_JOB));
        order.send(written).ok()?;
        if job.is_ok() {
            *queue = Some((jobs, order));
        }
        Some((job, Text { chunk: Vec::new(), chunks, is_bgzf }))
    };
    rayon::in_place_scope(|scope| {
        // Each thread runs one loop, so none can steal a later job while an earlier one waits on it.
        scope.spawn_broadcast(|_, _| {
            let _even_on_a_panic = Closer(&queue);
            while let Some((job, mut text)) = next_job() {
                if let Err(failure) =
                    job.and_then(|job| work(job, &mut text)).and_then(|()| text.send())
                {
                    let _ = text.chunks.send(Err(failure));
                }
            }
        });
        let written = in_order.iter().flatten().try_for_each(|chunk| output.write_packed(&chunk?));
        // After a failure, this drops the jobs under way, whose threads would otherwise wait for ever.
        has_stopped.store(true, Relaxed);
        in_order.iter().for_each(drop);
        written
    })?;
    output.finish()
}
