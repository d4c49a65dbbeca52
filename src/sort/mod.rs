//! The suffixes of a text in order, a slice at a time. `docs/architecture.md` has the method.

mod block;
mod buckets;
mod cover;
mod filter;
mod heavy;
mod item;
mod neighbours;
mod pivot;
mod plan;
mod prefix;
mod radix;
mod ranks;
mod rounds;
mod scan;
#[cfg(test)]
mod tests;
mod text;
mod ties;

pub(crate) use item::{BREAK, MOST_SUFFIXES, Slice};
pub(crate) use plan::Plan;
pub(crate) use text::{Piece, Text};

use crate::event::Observer;
use crate::store::Pages;
use crate::{Error, Result};
use buckets::Buckets;
use cover::Cover;
use heavy::Splitter;
use item::{Item, Shape};
use ranks::Ranks;
use rayon::prelude::*;
use scan::Every;
use ties::{BucketSorter, Ties};

/// What a sink needs of the order.
pub(crate) trait Needs: Sync {
    /// Every slice but the last is a multiple of this many rows.
    fn alignment(&self) -> usize;

    /// Whether the sink uses the position of any of these rows. If not, and the same base comes
    /// before them all, they may reach it in any order: most repeats are then never sorted.
    fn wants_positions(&self, rows: Slice) -> bool;

    /// A bit for each position, if only those that have it set are wanted. Rows then count only them.
    fn only(&self) -> Option<&[u32]> {
        None
    }
}

/// Sorts the suffixes of `text` on the current thread pool, and gives them to `sink` in order.
pub(crate) fn sort(
    text: &Text,
    plan: &Plan,
    needs: &dyn Needs,
    observer: Observer,
    sink: &mut dyn FnMut(Slice) -> Result<()>,
) -> Result<()> {
    let ranks = rank_samples(text, plan, observer)?;
    observer.progress("counting suffixes", 0, None);
    let shape = Shape::new(text.len(), plan.bucket_bits(text.len()));
    let suffixes = Every { text, shape, only: needs.only() };
    let buckets = Buckets::count(&suffixes, plan.chunks, plan.cpu)?;
    let splitter = Splitter { suffixes: &suffixes, ranks: &ranks, cpu: plan.cpu };
    let ties = ByRank { shape, ranks: &ranks, needs };
    let sorter = BucketSorter::new(text, shape, plan, ranks.period(), ties)?;
    let (len, alignment) = (buckets.total(), needs.alignment());
    let capacity = plan.pass_items(plan.memory.saturating_sub(ranks.memory())).min(len);
    let items = Pages::zeroed(capacity + alignment.min(len))?;
    let mut output = Output { items, first_row: 0, held: 0, len, alignment, shape, observer, sink };

    observer.progress(PHASE, 0, Some(len));
    for (range, size) in buckets.passes(capacity) {
        if size <= capacity {
            sorter.sort(output.next_row(), buckets.gather(range, output.space(size)));
            output.advance(size)?;
            continue;
        }
        let mut parts = vec![splitter.whole(range.start, size)];
        while let Some(part) = parts.pop() {
            if part.size > capacity {
                parts.extend(splitter.split(&part, capacity).into_iter().rev());
            } else {
                splitter.gather(&part, output.space(part.size));
                sorter.sort(output.next_row(), vec![output.space(part.size)]);
                output.advance(part.size)?;
            }
        }
    }
    Ok(())
}

const PHASE: &str = "sorting";

fn rank_samples<'a>(text: &'a Text, plan: &Plan, observer: Observer) -> Result<Ranks<'a>> {
    let mut period = plan.period;
    loop {
        if let Some(ranks) = Ranks::new(text, period, plan, observer)? {
            return Ok(ranks);
        }
        if period == Cover::LONGEST_PERIOD {
            return Err(Error::Resources("the samples do not fit in the memory cap".into()));
        }
        period = Cover::LONGEST_PERIOD.min(4 * period);
    }
}

/// A pass's buffer. Rows short of the sink's alignment are held at its start for the next pass.
struct Output<'a> {
    items: Pages<Item>,
    first_row: usize,
    held: usize,
    len: usize,
    alignment: usize,
    shape: Shape,
    observer: Observer<'a>,
    sink: &'a mut dyn FnMut(Slice) -> Result<()>,
}

impl Output<'_> {
    fn next_row(&self) -> usize {
        self.first_row + self.held
    }

    fn space(&mut self, size: usize) -> &mut [Item] {
        &mut self.items[self.held..self.held + size]
    }

    fn advance(&mut self, size: usize) -> Result<()> {
        let total = self.held + size;
        self.held = if self.first_row + total == self.len { 0 } else { total % self.alignment };
        let ready = total - self.held;
        if ready > 0 {
            (self.sink)(Slice {
                first_row: self.first_row,
                items: &self.items[..ready],
                shape: self.shape,
            })?;
            self.items.copy_within(ready..total, 0);
            self.first_row += ready;
        }
        self.observer.progress(PHASE, self.next_row(), Some(self.len));
        Ok(())
    }
}

/// Ends the ties that matter to the sink with the samples' ranks.
struct ByRank<'a> {
    shape: Shape,
    ranks: &'a Ranks<'a>,
    needs: &'a dyn Needs,
}

impl Ties for ByRank<'_> {
    #[inline(always)]
    fn matter(&self, group: Slice) -> bool {
        !group.has_one_base() || self.needs.wants_positions(group)
    }

    fn settle(&self, _: usize, items: &mut [Item], is_large: bool) {
        let position = |item: &Item| self.shape.position(*item);
        let order = |a: &Item, b: &Item| self.ranks.compare_tied(position(a), position(b));
        // In order of position, the suffixes of an exact tandem repeat are in order, or in reverse
        // order, which the sort notices in linear time. Large groups come that way.
        if is_large {
            items.par_sort_unstable_by(order);
        } else {
            items.sort_unstable();
            if items.len() > 2 {
                items.iter().take(256).for_each(|item| self.ranks.prefetch(position(item)));
            }
            items.sort_unstable_by(order);
        }
    }
}
