//! From runs in row order to the blocks of a transform.

use super::block::{Block, Form, PAGE_ROWS, Run, Unpacked, Width};
use super::dense::Code;
use super::stored::{BLOCKS, HINTS, KEYS, PAGES, STARTS};
use super::transform::{KEYS_AT_ONCE, Key, Transform};
use super::{MOST_ROWS, Shape};
use crate::cpu::Cpu;
use crate::store::{PackedInts, Pages, Section, Spill, bit_width};
use crate::{Error, Result};
use bytemuck::{Zeroable, cast_slice};
use rayon::prelude::*;
use std::path::Path;

/// Whole pages wait until each thread has this many runs to pack, and one page.
const RUNS_A_THREAD: usize = 1 << 18;
/// Pages of short runs take megabytes each, so no more than these wait for the sake of threads.
const MOST_FULL_PAGES: usize = 16;
const RUNS_AT_ONCE: usize = 32;
/// Dense blocks are tried only where the mean run is at least this long.
const LONG_RUN: usize = 64;

/// Consecutive rows of a transform. Runs that follow one another differ, unless the first is full.
#[derive(Default)]
pub(crate) struct Rows {
    pub runs: Vec<Run>,
    /// The position of each row whose symbol is a break.
    pub starts: Vec<usize>,
}

impl Rows {
    #[inline(always)]
    pub fn push(&mut self, symbol: u8, mut rows: usize) {
        if let Some(last) = self.runs.pop_if(|last| last.symbol() == symbol) {
            rows += last.rows();
        }
        while rows > Run::LONGEST {
            self.runs.push(Run::new(symbol, Run::LONGEST));
            rows -= Run::LONGEST;
        }
        self.runs.push(Run::new(symbol, rows));
    }
}

/// A transform that is being written. Its bytes depend on the symbols alone, not on how they come.
pub(crate) struct Encoder {
    shape: Shape,
    blocks: Spill<Block>,
    keys: Spill<Key>,
    pages: Vec<[usize; 4]>,
    starts: Vec<usize>,
    /// The runs of the whole pages that are not yet packed, their number, and those of the next page.
    waiting: Vec<Vec<Run>>,
    runs_waiting: usize,
    open: Vec<Run>,
    last_symbol: Option<u8>,
    may_be_dense: bool,
}

impl Encoder {
    /// A bound on the memory of an encoder.
    pub fn memory(rows: usize, breaks: usize, threads: usize) -> usize {
        let runs =
            (threads * RUNS_A_THREAD + PAGE_ROWS).max(threads.min(MOST_FULL_PAGES) * PAGE_ROWS);
        3 * rows.min(runs) * size_of::<Run>()
            + 2 * (breaks + 4 * rows / PAGE_ROWS) * size_of::<usize>()
    }

    pub fn new(folder: &Path) -> Result<Self> {
        Ok(Self {
            shape: Shape::zeroed(),
            blocks: Spill::new(folder)?,
            keys: Spill::new(folder)?,
            pages: Vec::new(),
            starts: Vec::new(),
            waiting: Vec::new(),
            runs_waiting: 0,
            open: Vec::new(),
            last_symbol: None,
            may_be_dense: false,
        })
    }

    /// One that gives a page dense blocks if they save a quarter.
    pub fn dense(folder: &Path) -> Result<Self> {
        Ok(Self { may_be_dense: true, ..Self::new(folder)? })
    }

    pub fn rows(&self) -> usize {
        self.shape.rows
    }

    pub fn extend(&mut self, rows: &Rows) -> Result<()> {
        self.starts.extend_from_slice(&rows.starts);
        let mut runs = &rows.runs[..];
        while let Some((&first, later)) = runs.split_first() {
            self.push(first)?;
            // A run that leaves room in its page is not full, so the next differs from it.
            let (mut room, mut count) = (PAGE_ROWS - self.shape.rows % PAGE_ROWS, 0);
            let may_copy = first.rows() < Run::LONGEST;
            for chunk in later.chunks(RUNS_AT_ONCE).take_while(|_| may_copy) {
                let rows: usize = chunk.iter().map(|run| run.rows()).sum();
                if rows >= room {
                    break;
                }
                (room, count) = (room - rows, count + chunk.len());
                self.shape.rows += rows;
            }
            self.open.extend_from_slice(&later[..count]);
            self.last_symbol = Some(runs[count].symbol());
            self.shape.runs += count;
            runs = &later[count..];
        }
        Ok(())
    }

    fn push(&mut self, run: Run) -> Result<()> {
        let (symbol, mut left) = (run.symbol(), run.rows());
        let goes_on = self.last_symbol == Some(symbol);
        self.shape.runs += usize::from(!goes_on);
        while left > 0 {
            let room = PAGE_ROWS - self.shape.rows % PAGE_ROWS;
            let len = left.min(room);
            let before = self.open.pop_if(|_| goes_on).map_or(0, Run::rows);
            self.open.push(Run::new(symbol, before + len));
            (self.shape.rows, left) = (self.shape.rows + len, left - len);
            if len == room {
                self.end_page()?;
            }
        }
        Ok(())
    }

    fn end_page(&mut self) -> Result<()> {
        self.runs_waiting += self.open.len();
        let next = Vec::with_capacity(self.open.len() + self.open.len() / 8);
        self.waiting.push(std::mem::replace(&mut self.open, next));
        let threads = rayon::current_num_threads();
        if self.runs_waiting >= threads * RUNS_A_THREAD
            && self.waiting.len() >= threads.min(MOST_FULL_PAGES)
        {
            self.pack()?;
        }
        Ok(())
    }

    fn pack(&mut self) -> Result<()> {
        let pack = |(page, runs): (usize, Vec<Run>)| {
            Page::new(&runs, (self.pages.len() + page) * PAGE_ROWS, self.may_be_dense)
        };
        let pages: Vec<_> = self.waiting.par_drain(..).enumerate().map(pack).collect();
        self.runs_waiting = 0;
        for page in pages {
            let counts = &mut self.shape.base_counts;
            self.pages.push(*counts);
            counts.iter_mut().zip(page.counts).for_each(|(count, more)| *count += more);
            self.blocks.extend(&page.blocks)?;
            self.keys.extend(&page.keys)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Encoded> {
        // The last page is never whole, so a rank after the last row has one, and a block too.
        self.waiting.push(std::mem::take(&mut self.open));
        self.pack()?;
        let (totals, before) = (self.shape.base_counts, self.pages[self.pages.len() - 1]);
        let mut counts = std::array::from_fn(|base| totals[base] - before[base]);
        self.blocks.extend(&[Block::new(&mut Unpacked::new(&[]), None, &mut counts).0])?;
        let (rows, form) = (self.shape.rows, Form::Bytes(Width::One));
        self.keys.extend(&[Key::new(rows, form)])?;
        self.keys.extend(&[Key::new(rows + 1, form); KEYS_AT_ONCE])?;
        if rows > MOST_ROWS || u32::try_from(self.blocks.len()).is_err() {
            let problem = "the index passes the limit of 2^48 bases or of 256 GiB of runs";
            return Err(Error::Request(problem.into()));
        }
        let shape = Shape { breaks: self.starts.len(), blocks: self.blocks.len(), ..self.shape };
        let starts = PackedInts::pack(self.starts.into_iter(), bit_width(rows))?;
        Ok(Encoded { shape, blocks: self.blocks, keys: self.keys, pages: self.pages, starts })
    }
}

#[derive(Default)]
struct Page {
    blocks: Vec<Block>,
    keys: Vec<Key>,
    counts: [usize; 4],
}

impl Page {
    fn new(runs: &[Run], row: usize, may_be_dense: bool) -> Self {
        let page = Self::with_code(runs, row, None);
        if !may_be_dense || runs.len() > PAGE_ROWS / LONG_RUN {
            return page;
        }
        let dense = Self::with_code(runs, row, Some(Code::for_runs(runs)));
        if 4 * dense.blocks.len() <= 3 * page.blocks.len() { dense } else { page }
    }

    fn with_code(runs: &[Run], mut row: usize, code: Option<Code>) -> Self {
        let (mut page, mut runs) = (Self::default(), Unpacked::new(runs));
        while !runs.is_empty() {
            let (block, form, rows) = Block::new(&mut runs, code, &mut page.counts);
            page.blocks.push(block);
            page.keys.push(Key::new(row, form));
            row += rows;
        }
        page
    }
}

/// A whole transform, most of which is in temporary files.
pub(crate) struct Encoded {
    pub shape: Shape,
    blocks: Spill<Block>,
    keys: Spill<Key>,
    pages: Vec<[usize; 4]>,
    starts: Pages<u8>,
}

impl Encoded {
    pub fn load(self) -> Result<Loaded> {
        let Self { shape, pages, starts, .. } = self;
        let (blocks, keys) = (self.blocks.load()?, self.keys.load()?);
        let (mut hints, mut block) = (Pages::zeroed(shape.hints())?, 0);
        for (number, hint) in hints.iter_mut().enumerate() {
            let row = shape.rows.min(number << shape.hint_bits());
            while keys[block + 1].distance(row) >= 0 {
                block += 1;
            }
            *hint = block as u32;
        }
        Ok(Loaded { shape, blocks, keys, hints, pages, starts })
    }
}

/// A whole transform in memory.
pub(crate) struct Loaded {
    pub shape: Shape,
    blocks: Pages<Block>,
    keys: Pages<Key>,
    hints: Pages<u32>,
    pages: Vec<[usize; 4]>,
    starts: Pages<u8>,
}

impl Loaded {
    pub fn has_long_runs(&self) -> bool {
        self.shape.rows / self.shape.runs >= LONG_RUN
    }

    pub fn view(&self, cpu: Cpu) -> Transform<'_> {
        let Self { shape, blocks, keys, hints, pages, starts } = self;
        Transform::new(*shape, cpu, (hints, keys, blocks), pages, starts)
    }

    pub fn sections(&self) -> [(Section, &[u8]); 5] {
        [
            (BLOCKS, cast_slice(&self.blocks)),
            (KEYS, cast_slice(&self.keys)),
            (HINTS, cast_slice(&self.hints)),
            (PAGES, cast_slice(&self.pages)),
            (STARTS, &self.starts),
        ]
    }
}
