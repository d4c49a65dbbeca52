//! From runs in row order to the blocks of a transform.

use super::block::{Block, PAGE_ROWS, Run, Unpacked, Width};
use super::stored::{BLOCKS, HINTS, KEYS, PAGES, STARTS};
use super::transform::{KEYS_AT_ONCE, Key, Transform};
use super::{MOST_ROWS, Shape};
use crate::cpu::Cpu;
use crate::store::{PackedInts, Pages, Section, Spill, bit_width};
use crate::{Error, Result};
use bytemuck::{Zeroable, cast_slice};
use rayon::prelude::*;
use std::path::Path;

/// Whole pages wait until each thread has this many runs to pack.
const RUNS_A_THREAD: usize = 1 << 18;

/// Consecutive rows of a transform.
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
    /// The runs of the pages that are not yet packed, and where each whole page ends among them.
    waiting: Vec<Run>,
    page_ends: Vec<usize>,
    last_symbol: Option<u8>,
}

impl Encoder {
    /// A bound on the memory of an encoder.
    pub fn memory(rows: usize, breaks: usize, threads: usize) -> usize {
        let runs = rows.min(threads * RUNS_A_THREAD + PAGE_ROWS);
        3 * runs * size_of::<Run>() + 2 * (breaks + 4 * rows / PAGE_ROWS) * size_of::<usize>()
    }

    pub fn new(folder: &Path) -> Result<Self> {
        Ok(Self {
            shape: Shape::zeroed(),
            blocks: Spill::new(folder)?,
            keys: Spill::new(folder)?,
            pages: Vec::new(),
            starts: Vec::new(),
            waiting: Vec::new(),
            page_ends: Vec::new(),
            last_symbol: None,
        })
    }

    pub fn rows(&self) -> usize {
        self.shape.rows
    }

    pub fn extend(&mut self, rows: &Rows) -> Result<()> {
        self.starts.extend_from_slice(&rows.starts);
        for run in &rows.runs {
            let (symbol, mut left) = (run.symbol(), run.rows());
            let mut goes_on = self.last_symbol.replace(symbol) == Some(symbol);
            self.shape.runs += usize::from(!goes_on);
            while left > 0 {
                let room = PAGE_ROWS - self.shape.rows % PAGE_ROWS;
                let len = left.min(room);
                match self.waiting.last_mut() {
                    Some(last) if goes_on && room < PAGE_ROWS => {
                        *last = Run::new(symbol, last.rows() + len)
                    }
                    _ => self.waiting.push(Run::new(symbol, len)),
                }
                (self.shape.rows, left, goes_on) = (self.shape.rows + len, left - len, true);
                if len == room {
                    self.page_ends.push(self.waiting.len());
                    if self.waiting.len() >= rayon::current_num_threads() * RUNS_A_THREAD {
                        self.pack()?;
                    }
                }
            }
        }
        Ok(())
    }

    fn pack(&mut self) -> Result<()> {
        let pack = |(page, &end): (usize, &usize)| {
            let start = page.checked_sub(1).map_or(0, |before| self.page_ends[before]);
            Page::new(&self.waiting[start..end], (self.pages.len() + page) * PAGE_ROWS)
        };
        let pages: Vec<_> = self.page_ends.par_iter().enumerate().map(pack).collect();
        let (mut blocks, mut keys) = (Vec::new(), Vec::new());
        for page in pages {
            let counts = &mut self.shape.base_counts;
            self.pages.push(*counts);
            counts.iter_mut().zip(page.counts).for_each(|(count, more)| *count += more);
            blocks.extend(page.blocks);
            keys.extend(page.keys);
        }
        self.waiting.clear();
        self.page_ends.clear();
        self.blocks.extend(&blocks)?;
        self.keys.extend(&keys)
    }

    pub fn finish(mut self) -> Result<Encoded> {
        // The last page is never whole, so a rank after the last row has one, and a block too.
        self.page_ends.push(self.waiting.len());
        self.pack()?;
        let (totals, before) = (self.shape.base_counts, self.pages[self.pages.len() - 1]);
        let mut counts = std::array::from_fn(|base| totals[base] - before[base]);
        self.blocks.extend(&[Block::new(&mut Unpacked::new(&[]), &mut counts).0])?;
        let rows = self.shape.rows;
        self.keys.extend(&[Key::new(rows, Width::One)])?;
        self.keys.extend(&[Key::new(rows + 1, Width::One); KEYS_AT_ONCE])?;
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
    fn new(runs: &[Run], mut row: usize) -> Self {
        let (mut page, mut runs) = (Self::default(), Unpacked::new(runs));
        while !runs.is_empty() {
            let (block, width, rows) = Block::new(&mut runs, &mut page.counts);
            page.blocks.push(block);
            page.keys.push(Key::new(row, width));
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
