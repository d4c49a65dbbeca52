//! BGZF, whose blocks give their sizes, and so can be inflated side by side.

use super::decode::Bytes;
use crossbeam::channel::{Receiver, Sender, bounded, unbounded};
use flate2::bufread::MultiGzDecoder;
use std::collections::VecDeque;
use std::io::{self, Cursor, Read};

pub(super) const HEADER: usize = 18;
const FOOTER: usize = 8;
const LONGEST_BLOCK: usize = 1 << 16;
const TEXT_A_JOB: usize = 3 * LONGEST_BLOCK;

/// Whole blocks, the length of their text, and where that is wanted.
type Job = (Vec<u8>, usize, Sender<io::Result<Vec<u8>>>);

/// The size of the block that `bytes` start with, if they start with one.
pub(super) fn block_size(bytes: &[u8]) -> Option<usize> {
    let &[0x1f, 0x8b, 8, 4, .., 6, 0, b'B', b'C', 2, 0, low, high] =
        bytes.first_chunk::<HEADER>()?
    else {
        return None;
    };
    Some(usize::from(u16::from_le_bytes([low, high])) + 1).filter(|&size| size >= HEADER + FOOTER)
}

/// The text of each block that another follows. The last block, and whatever is odd, are the
/// [`rest`](Self::rest), for the reader of any gzip.
pub(super) struct Bgzf {
    input: Bytes,
    unsent: Vec<u8>,
    has_ended: bool,
    unstarted_threads: usize,
    most_waiting: usize,
    jobs: (Sender<Job>, Receiver<Job>),
    waiting: VecDeque<Receiver<io::Result<Vec<u8>>>>,
    text: Cursor<Vec<u8>>,
}

impl Bgzf {
    pub fn new(input: Bytes, threads: usize) -> Self {
        Self {
            input,
            unsent: Vec::new(),
            has_ended: false,
            unstarted_threads: threads,
            most_waiting: threads + 2,
            jobs: unbounded(),
            waiting: VecDeque::new(),
            text: Cursor::default(),
        }
    }

    pub fn rest(self) -> Bytes {
        Box::new(Cursor::new(self.unsent).chain(self.input))
    }

    /// Reads the block at `start` of the unsent bytes, and returns its end and the length of its text.
    fn block_at(&mut self, start: usize) -> io::Result<Option<(usize, usize)>> {
        let mut size_at = |at: usize| {
            let missing = (at + HEADER).saturating_sub(self.unsent.len());
            (&mut self.input).take(missing as u64).read_to_end(&mut self.unsent)?;
            io::Result::Ok(self.unsent.get(at..).and_then(block_size))
        };
        let Some(end) = size_at(start)?.map(|size| start + size) else { return Ok(None) };
        let len =
            size_at(end)?.and(self.unsent.get(end - 4..end)).map(bytemuck::pod_read_unaligned);
        Ok(len.map(|len: u32| (end, len as usize)).filter(|&(_, len)| len <= LONGEST_BLOCK))
    }

    fn send_job(&mut self) -> io::Result<()> {
        let (mut end, mut len) = (0, 0);
        while !self.has_ended && end.max(len) < TEXT_A_JOB {
            match self.block_at(end)? {
                Some((block_end, more)) => (end, len) = (block_end, len + more),
                None => self.has_ended = true,
            }
        }
        if self.unstarted_threads > 0 {
            let jobs = self.jobs.1.clone();
            std::thread::Builder::new().spawn(|| jobs.into_iter().for_each(inflate))?;
            self.unstarted_threads -= 1;
        }
        let (sender, text) = bounded(1);
        self.waiting.push_back(text);
        let _ = self.jobs.0.send((self.unsent.drain(..end).collect(), len, sender));
        Ok(())
    }
}

fn inflate((blocks, len, sender): Job) {
    let mut text = Vec::with_capacity(len + 1);
    let read = match blocks.is_empty() {
        true => Ok(0),
        false => MultiGzDecoder::new(&blocks[..]).take(len as u64 + 1).read_to_end(&mut text),
    };
    let wrong_size = || io::Error::other("a BGZF block has the wrong size");
    let _ = sender.send(read.and_then(|read| (read == len).then_some(text).ok_or_else(wrong_size)));
}

impl Read for Bgzf {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.text.position() == self.text.get_ref().len() as u64 {
            while !self.has_ended && self.waiting.len() < self.most_waiting {
                self.send_job()?;
            }
            let Some(next) = self.waiting.pop_front() else { break };
            self.text = Cursor::new(next.recv().map_err(io::Error::other)??);
        }
        self.text.read(buffer)
    }
}
