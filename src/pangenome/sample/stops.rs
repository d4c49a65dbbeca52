//! A table of the heads, the tails and the known rows of a transform. The rows from one such *stop*
//! to the next are of one run, so they step back together, and a step needs no rank.

use crate::Result;
use crate::pangenome::job::Known;
use crate::runs::{Mark, Shape, Transform};
use crate::sort::BREAK;
use crate::store::Pages;
use bytemuck::{Pod, Zeroable};
use std::iter::Peekable;
use std::slice::Iter;

pub(super) const HEAD: usize = 4;
pub(super) const BOUNDARY: usize = 8;
pub(super) const KNOWN: usize = 16;
const FLAG_BITS: u32 = 5;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Stop {
    /// The row, above its flags, above its base.
    row: usize,
    /// Where it steps back to, as a [`Place`]; until the table is whole, as a row.
    target: usize,
}

impl Stop {
    #[inline(always)]
    pub fn row(self) -> usize {
        self.row >> FLAG_BITS
    }

    #[inline(always)]
    pub fn is(self, flag: usize) -> bool {
        self.row & flag != 0
    }

    /// Where the row that is `offset` below this one steps back to.
    #[inline(always)]
    pub fn step(self, offset: usize) -> Place {
        Place { stop: self.target >> u32::BITS, offset: self.target as u32 as usize + offset }
    }
}

/// A row, by its distance below some stop.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub stop: usize,
    pub offset: usize,
}

impl Place {
    /// The same row, from the nearest stop at or above it.
    #[inline(always)]
    pub fn settle(self, stops: &[Stop]) -> Self {
        let (row, mut stop, mut reach) = (stops[self.stop].row() + self.offset, self.stop, 1);
        let is_passed = |stop: usize| stops.get(stop).is_some_and(|stop| stop.row() <= row);
        while is_passed(stop + 4 * reach) {
            reach *= 4;
        }
        while reach > 0 {
            let passed = (1..4).map(|quarter| usize::from(is_passed(stop + quarter * reach)));
            stop += reach * passed.sum::<usize>();
            reach /= 4;
        }
        Self { stop, offset: row - stops[stop].row() }
    }
}

pub(super) struct Stops {
    pub table: Pages<Stop>,
    /// The position and the number of each known stop.
    pub known: Vec<(usize, usize)>,
}

impl Stops {
    pub fn most(shape: Shape, known: &Known) -> usize {
        2 * shape.runs + shape.breaks + known.marks.len()
    }

    /// `None` if a stop's number, or the distance between two, passes 32 bits.
    pub fn new(transform: &Transform, known: &Known) -> Result<Option<Self>> {
        let mut table = Pages::ready(Self::most(transform.shape, known))?;
        let marks = known.marks.iter().peekable();
        let mut writer = Writer { table: &mut table, len: 0, marks, known: Vec::new() };
        let mut targets = [0, 1, 2, 3].map(|base| transform.rows_of(base).start);
        let (mut runs, mut row, mut breaks) =
            (transform.runs(0..transform.shape.rows).peekable(), 0, 0);
        while let Some(run) = runs.next() {
            let (symbol, mut rows) = (run.symbol(), run.rows());
            if symbol == BREAK {
                writer.add_break(row, transform.start(breaks));
                breaks += 1;
            } else {
                while let Some(more) = runs.next_if(|next| next.symbol() == symbol) {
                    rows += more.rows();
                }
                writer.add_run(row, rows, symbol, targets[usize::from(symbol)]);
                targets[usize::from(symbol)] += rows;
            }
            row += rows;
        }
        let Writer { len, known, .. } = writer;
        table.truncate(len);
        Ok(point_at_stops(&mut table).map(|()| Self { table, known }))
    }
}

/// The targets of each base rise with the rows, so a cursor for each finds them all in one pass.
fn point_at_stops(table: &mut [Stop]) -> Option<()> {
    let mut cursors = [0; 4];
    for number in 0..u32::try_from(table.len()).ok()? as usize {
        let Stop { row, target } = table[number];
        // Only a break has the target 0, and nothing steps back from it.
        if target > 0 {
            let cursor = &mut cursors[row % 4];
            let place =
                Place { stop: *cursor, offset: target - table[*cursor].row() }.settle(table);
            *cursor = place.stop;
            table[number].target =
                place.stop << u32::BITS | u32::try_from(place.offset).ok()? as usize;
        }
    }
    Some(())
}

struct Writer<'a> {
    table: &'a mut [Stop],
    len: usize,
    marks: Peekable<Iter<'a, Mark>>,
    known: Vec<(usize, usize)>,
}

impl Writer<'_> {
    #[inline(always)]
    fn add(&mut self, row: usize, flags: usize, target: usize) {
        let mark = self.marks.next_if(|mark| mark.row == row);
        self.known.extend(mark.map(|mark| (mark.position, self.len)));
        let flags = flags | if mark.is_some() { KNOWN } else { 0 };
        self.table[self.len] = Stop { row: row << FLAG_BITS | flags, target };
        self.len += 1;
    }

    fn add_break(&mut self, row: usize, position: usize) {
        self.marks.next_if(|mark| mark.row == row);
        self.known.push((position, self.len));
        self.add(row, HEAD | BOUNDARY | KNOWN, 0);
    }

    #[inline(always)]
    fn add_run(&mut self, head: usize, rows: usize, base: u8, target: usize) {
        let (tail, base) = (head + rows - 1, usize::from(base));
        self.add(head, HEAD | BOUNDARY | base, target);
        while let Some(&&Mark { row, .. }) = self.marks.peek().filter(|mark| mark.row < tail) {
            self.add(row, base, target + (row - head));
        }
        if tail > head {
            self.add(tail, BOUNDARY | base, target + (tail - head));
        }
    }
}
