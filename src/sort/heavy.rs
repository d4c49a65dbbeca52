//! Buckets that do not fit in a pass. More bases may never divide one (think of a run of A), so it
//! is cut at suffixes that are drawn from it.

use super::block::{BLOCK, blocks};
use super::buckets::take;
use super::item::Item;
use super::prefix::common_prefix;
use super::ranks::Ranks;
use super::scan::{Every, Found, Suffixes};
use crate::cpu::{Cpu, dispatch};
use rayon::prelude::*;
use std::ops::Range;

const DRAWS_A_PART: usize = 256;
const MOST_REGIONS: usize = 1024;

/// The suffixes of a bucket from one of them up to, but not including, another.
pub(super) struct Part {
    bucket: usize,
    from: Option<usize>,
    to: Option<usize>,
    pub size: usize,
    regions: Vec<Region>,
}

/// Positions that hold some of a part. Comparing is slow in a repeat, but there suffixes rise or fall
/// with their positions, so most regions lie inside one part and need no more of it.
#[derive(Clone)]
struct Region {
    positions: Range<usize>,
    size: usize,
    /// Whether every suffix of the bucket that starts here is in the part.
    is_inside: bool,
}

pub(super) struct Splitter<'a> {
    pub suffixes: &'a Every<'a>,
    pub ranks: &'a Ranks<'a>,
    pub cpu: Cpu,
}

impl Splitter<'_> {
    /// A whole bucket of `size` suffixes, which must be split before it is gathered.
    pub fn whole(&self, bucket: usize, size: usize) -> Part {
        let len = self.suffixes.text.len();
        let regions = blocks(0..len, len.div_ceil(MOST_REGIONS).next_multiple_of(BLOCK));
        let regions =
            regions.map(|positions| Region { positions, size: 0, is_inside: true }).collect();
        Part { bucket, from: None, to: None, size, regions }
    }

    /// Cuts a part in two or more, each of which is likely to fit `capacity`.
    pub fn split(&self, part: &Part, capacity: usize) -> Vec<Part> {
        let cuts = self.draw_cuts(part, (part.size + part.size / 4).div_ceil(capacity).max(2));
        let count = |region: &Region| {
            let mut sizes = vec![0; cuts.len() + 1];
            self.scan(
                part,
                region,
                |_| true,
                |items| dispatch!(self.cpu, |_| self.count(items, &cuts, &mut sizes)),
            );
            sizes
        };
        let sizes: Vec<_> = part.regions.par_iter().map(count).collect();
        let totals: Vec<usize> = sizes.iter().map(|sizes| sizes.iter().sum()).collect();
        let smaller = |number: usize| {
            let regions = part.regions.iter().enumerate().filter_map(|(i, region)| {
                let size = sizes[i][number];
                let is_inside = region.is_inside && size == totals[i];
                (size > 0).then(|| Region { size, is_inside, ..region.clone() })
            });
            Part {
                bucket: part.bucket,
                from: number.checked_sub(1).map(|last| cuts[last]).or(part.from),
                to: cuts.get(number).copied().or(part.to),
                size: sizes.iter().map(|sizes| sizes[number]).sum(),
                regions: regions.collect(),
            }
        };
        (0..=cuts.len()).map(smaller).collect()
    }

    /// Fills `items` with the suffixes of `part`.
    pub fn gather(&self, part: &Part, mut items: &mut [Item]) {
        let places: Vec<_> =
            part.regions.iter().map(|region| take(&mut items, region.size)).collect();
        part.regions.par_iter().zip(places).for_each(|(region, mut places)| {
            self.scan(
                part,
                region,
                |_| true,
                |items| take(&mut places, items.len()).copy_from_slice(items),
            );
        });
    }

    /// Suffixes that divide `part` about evenly, in order. None is its first.
    fn draw_cuts(&self, part: &Part, parts: usize) -> Vec<usize> {
        let mut odds = (part.size / (parts * DRAWS_A_PART)).max(1) as u64;
        let mut drawn = Vec::new();
        while drawn.len() < 2 {
            let bar = u64::MAX / odds;
            let is_drawn =
                |position: usize| (position as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) <= bar;
            let draw = |region| {
                let mut positions = Vec::new();
                self.scan(part, region, is_drawn, |items| {
                    positions.extend(items.iter().map(|&item| self.position(item)))
                });
                positions
            };
            drawn = part.regions.par_iter().flat_map_iter(draw).collect();
            odds = odds.div_ceil(2);
        }
        drawn.par_sort_unstable_by(|&first, &second| self.ranks.compare(first, second));
        let step = drawn.len().div_ceil(parts);
        drawn.into_iter().step_by(step).skip(1).collect()
    }

    #[inline(always)]
    fn position(&self, item: Item) -> usize {
        self.suffixes.shape.position(item)
    }

    /// Adds each of `items` to the size of its place among `cuts`.
    #[inline(always)]
    fn count(&self, items: &[Item], cuts: &[usize], sizes: &mut [usize]) {
        let (Some(&first), Some(&last)) = (items.first(), items.last()) else { return };
        let mut place = self.cuts_before(cuts, self.position(first), 0);
        if self.is_tandem(items) && self.cuts_before(cuts, self.position(last), place) == place {
            sizes[place] += items.len();
            return;
        }
        for &item in items {
            place = self.cuts_before(cuts, self.position(item), place);
            sizes[place] += 1;
        }
    }

    /// Whether each suffix is the same bases followed by the next, so that all rise or all fall.
    #[inline(always)]
    fn is_tandem(&self, items: &[Item]) -> bool {
        let &[first, second, .., last] = items else { return false };
        let (text, first) = (self.suffixes.text, self.position(first));
        let (step, span) = (self.position(second) - first, self.position(last) - first);
        items.windows(2).all(|pair| self.position(pair[1]) - self.position(pair[0]) == step)
            && text.room(first) >= span
            && common_prefix(text.words(), first, first + step, span - step) == span - step
    }

    /// The number of `cuts` that sort no later than a suffix, which is often `guess`.
    #[inline(always)]
    fn cuts_before(&self, cuts: &[usize], position: usize, guess: usize) -> usize {
        let (mut low, mut high) = (0, cuts.len());
        let mut hints = [guess.wrapping_sub(1), guess].into_iter();
        while low < high {
            let probe = hints.find(|hint| (low..high).contains(hint)).unwrap_or(low.midpoint(high));
            if self.ranks.compare(position, cuts[probe]).is_lt() {
                high = probe;
            } else {
                low = probe + 1;
            }
        }
        low
    }

    /// Visits the suffixes of `part` in `region` that are wanted, a block at a time, by position.
    fn scan(
        &self,
        part: &Part,
        region: &Region,
        wants: impl Fn(usize) -> bool,
        mut visitor: impl FnMut(&[Item]),
    ) {
        let (buckets, mut found, mut kept) =
            (part.bucket..part.bucket + 1, Found::new(), Vec::new());
        for block in blocks(region.positions.clone(), BLOCK) {
            dispatch!(self.cpu, |cpu| {
                self.suffixes.find(cpu, block, &buckets, &mut found);
                kept.clear();
                for &item in found.items() {
                    let position = self.position(item);
                    if wants(position) && (region.is_inside || self.holds(part, position)) {
                        kept.push(item);
                    }
                }
            });
            visitor(&kept);
        }
    }

    fn holds(&self, part: &Part, position: usize) -> bool {
        part.from.is_none_or(|from| self.ranks.compare(position, from).is_ge())
            && part.to.is_none_or(|to| self.ranks.compare(position, to).is_lt())
    }
}
