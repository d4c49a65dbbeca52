//! What thinning needs of the heads and tails of runs, gathered as they are met in any order. They come
//! in clusters, so a table of the cells that have any is far smaller than a list of them all.

use super::thin::{Boundary, Thinner};
use crate::Result;
use crate::cpu::prefetch;
use crate::runs::{CELL, Mark, Rates};
use crate::store::Pages;
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

const SHARDS_A_THREAD: usize = 4;
const FEWEST_SLOTS: usize = 1 << 8;
const CELLS_A_TASK: usize = 1 << 13;
const AHEAD: usize = 16;
const ROW_BITS: u32 = 56;

/// Each field but the first has a boundary's distance from an end of the cell, counted from 1, above
/// its row. So the greatest is kept, and 0 is none.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
struct Cell {
    /// Counted from 1.
    number: usize,
    lowest: usize,
    lowest_head: usize,
    highest_head: usize,
}

#[inline(always)]
fn hash(number: usize) -> usize {
    number.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[inline(always)]
fn cell_of(boundary: &Boundary) -> usize {
    boundary.position / CELL + 1
}

/// Boundaries on their way to a table, by its shards.
pub(crate) struct Sheaf(Vec<Vec<Boundary>>);

impl Sheaf {
    #[inline(always)]
    pub fn push(&mut self, boundary: Boundary) {
        let shard = ((hash(cell_of(&boundary)) >> 48) * self.0.len()) >> 16;
        self.0[shard].push(boundary);
    }
}

struct Shard {
    /// A power of two.
    slots: Pages<Cell>,
    used: usize,
}

#[inline(always)]
fn first_slot(slots: &[Cell], number: usize) -> usize {
    hash(number) << 16 >> (usize::BITS - slots.len().trailing_zeros())
}

/// The cell of this number, or the free slot for it.
#[inline(always)]
fn find(slots: &mut [Cell], number: usize) -> &mut Cell {
    let mut at = first_slot(slots, number);
    while slots[at].number.min(slots[at].number ^ number) != 0 {
        at = (at + 1) & (slots.len() - 1);
    }
    &mut slots[at]
}

impl Shard {
    /// Returns false if that would take more than `most_slots`.
    fn add(&mut self, first_row: usize, more: &[Boundary], most_slots: usize) -> Result<bool> {
        let needed = (2 * (self.used + more.len())).next_power_of_two();
        if needed > most_slots {
            return Ok(false);
        }
        if needed > self.slots.len() {
            let old = std::mem::replace(&mut self.slots, Pages::ready(needed)?);
            let cells = old.iter().filter(|cell| cell.number > 0);
            cells.for_each(|cell| *find(&mut self.slots, cell.number) = *cell);
        }
        let (slots, mut used) = (&mut self.slots[..], self.used);
        for (number, boundary) in more.iter().enumerate() {
            let later = &more[(number + AHEAD).min(more.len() - 1)];
            prefetch(slots, first_slot(slots, cell_of(later)));
            let (cell, Mark { row, position }) = (find(slots, cell_of(boundary)), boundary.mark());
            let (row, if_head) = (first_row + row, usize::from(boundary.is_head()).wrapping_neg());
            let low = (CELL - position % CELL) << ROW_BITS | row;
            let high = (position % CELL + 1) << ROW_BITS | row;
            used += usize::from(cell.number == 0);
            *cell = Cell {
                number: cell_of(boundary),
                lowest: cell.lowest.max(low),
                lowest_head: cell.lowest_head.max(low & if_head),
                highest_head: cell.highest_head.max(high & if_head),
            };
        }
        self.used = used;
        Ok(true)
    }
}

pub(crate) struct Cells {
    shards: Vec<Shard>,
    most_slots: usize,
}

impl Cells {
    /// It will take no more than `memory`, as it grows or is thinned.
    pub fn new(memory: usize) -> Result<Self> {
        let count = SHARDS_A_THREAD * rayon::current_num_threads();
        let shard = |_| Ok(Shard { slots: Pages::zeroed(FEWEST_SLOTS)?, used: 0 });
        let most_slots = memory / 2 / count / size_of::<Cell>();
        Ok(Self { shards: (0..count).map(shard).collect::<Result<_>>()?, most_slots })
    }

    /// The most that it takes from now on.
    pub fn memory(&self) -> usize {
        self.shards.iter().map(|shard| size_of_val(&shard.slots[..]) / 2 * 3).sum()
    }

    /// An empty sheaf, with room for about `boundaries`.
    pub fn sheaf(&self, boundaries: usize) -> Sheaf {
        let share = (boundaries + boundaries / 4) / self.shards.len();
        Sheaf(self.shards.iter().map(|_| Vec::with_capacity(share)).collect())
    }

    /// Adds sheaves, each with the row that its own are counted from. Returns whether they fit.
    pub fn add(&mut self, sheaves: &[(usize, &Sheaf)]) -> Result<bool> {
        let add = |(number, shard): (usize, &mut Shard)| {
            sheaves.iter().try_fold(true, |fits, (first_row, sheaf)| {
                Ok(fits && shard.add(*first_row, &sheaf.0[number], self.most_slots)?)
            })
        };
        let shards = self.shards.par_iter_mut().enumerate().with_max_len(1);
        shards.map(add).try_reduce(|| true, |a, b| Ok(a && b))
    }

    /// The thinned boundaries, last first.
    pub(super) fn thin(self, rates: Rates) -> Result<Vec<Thinner>> {
        let mut cells = Pages::zeroed(self.shards.iter().map(|shard| shard.used).sum())?;
        let mut rest = &mut cells[..];
        let parts = self.shards.iter().filter_map(|shard| rest.split_off_mut(..shard.used));
        let parts: Vec<_> = parts.collect();
        self.shards.into_par_iter().zip(parts).for_each(|(shard, part)| {
            let used = shard.slots.iter().filter(|cell| cell.number > 0);
            used.zip(part).for_each(|(cell, place)| *place = *cell);
        });
        cells.par_sort_unstable_by_key(|cell| std::cmp::Reverse(cell.number));
        let thin = |cells: &[Cell]| {
            let mut thinner = Thinner::new(rates);
            cells.iter().for_each(|cell| cell.show(&mut thinner));
            thinner
        };
        Ok(cells.par_chunks(CELLS_A_TASK).map(thin).collect())
    }
}

impl Cell {
    fn show(&self, thinner: &mut Thinner) {
        let (end, row) = (self.number * CELL, |field: usize| field % (1 << ROW_BITS));
        let low = |field: usize| Mark { row: row(field), position: end - (field >> ROW_BITS) };
        if self.highest_head > 0 {
            let position = end - CELL + (self.highest_head >> ROW_BITS) - 1;
            thinner.see(Mark { row: row(self.highest_head), position }, true, true);
            thinner.see(low(self.lowest_head), true, true);
        }
        thinner.see(low(self.lowest), true, false);
    }
}
