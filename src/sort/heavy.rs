//! Buckets that do not fit in a pass. More bases may never divide one (think of a run of A), so it
//! is cut at suffixes that are drawn from it.

use super::item::Item;
use super::ranks::Ranks;
use super::scan::{BLOCK, Every, Suffixes, blocks};
use crate::cpu::{Cpu, dispatch};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

const DRAWS_A_PART: usize = 256;
const TASK: usize = 32 * BLOCK;

/// The suffixes of a bucket from one of them up to, but not including, another.
#[derive(Clone, Copy)]
pub(super) struct Part {
    bucket: usize,
    from: Option<usize>,
    to: Option<usize>,
}

impl Part {
    pub fn whole(bucket: usize) -> Self {
        Self { bucket, from: None, to: None }
    }
}

pub(super) struct Splitter<'a> {
    pub suffixes: &'a Every<'a>,
    pub ranks: &'a Ranks<'a>,
    pub cpu: Cpu,
}

impl Splitter<'_> {
    /// Cuts a part of `size` suffixes in two or more, each of which is likely to fit `capacity`.
    pub fn split(&self, part: Part, size: usize, capacity: usize) -> Vec<Part> {
        let parts = (size + size / 4).div_ceil(capacity).max(2);
        let mut odds = (size / (parts * DRAWS_A_PART)).max(1) as u64;
        let mut drawn = Vec::new();
        while drawn.len() < 2 {
            let found = Mutex::new(Vec::new());
            let is_drawn =
                |at: usize| (at as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) <= u64::MAX / odds;
            self.scan(part, is_drawn, |items| {
                let positions = items.iter().map(|&item| self.suffixes.shape.position(item));
                found.lock().unwrap_or_else(PoisonError::into_inner).extend(positions);
            });
            drawn = found.into_inner().unwrap_or_else(PoisonError::into_inner);
            odds = odds.div_ceil(2);
        }
        drawn.par_sort_unstable_by(|&first, &second| self.ranks.compare(first, second));
        let step = drawn.len().div_ceil(parts);
        let cuts = drawn.into_iter().step_by(step).skip(1).map(Some);
        let bounds: Vec<_> = [part.from].into_iter().chain(cuts).chain([part.to]).collect();
        bounds.windows(2).map(|pair| Part { from: pair[0], to: pair[1], ..part }).collect()
    }

    /// Puts the suffixes of `part` at the start of `items`, if they fit, and counts them.
    pub fn gather(&self, part: Part, mut items: &mut [Item]) -> usize {
        let state = Mutex::new((&mut items, 0));
        self.scan(
            part,
            |_| true,
            |found| {
                let mut state = state.lock().unwrap_or_else(PoisonError::into_inner);
                state.1 += found.len();
                let place = state.0.split_off_mut(..found.len());
                drop(state);
                if let Some(place) = place {
                    place.copy_from_slice(found);
                }
            },
        );
        state.into_inner().unwrap_or_else(PoisonError::into_inner).1
    }

    fn scan(
        &self,
        part: Part,
        wants: impl Fn(usize) -> bool + Sync,
        take: impl Fn(&[Item]) + Sync,
    ) {
        let tasks: Vec<_> = blocks(0..self.suffixes.text.len(), TASK).collect();
        tasks.into_par_iter().for_each_init(Vec::new, |found, positions| {
            found.clear();
            dispatch!(self.cpu, |cpu| self.suffixes.visit(
                cpu,
                positions,
                part.bucket..part.bucket + 1,
                #[inline(always)]
                |_, item| {
                    let at = self.suffixes.shape.position(item);
                    if wants(at) && self.holds(part, at) {
                        found.push(item);
                    }
                }
            ));
            take(found);
        });
    }

    #[inline(always)]
    fn holds(&self, part: Part, position: usize) -> bool {
        if let Some(from) = part.from
            && self.ranks.compare(position, from).is_lt()
        {
            return false;
        }
        let Some(to) = part.to else { return true };
        self.ranks.compare(position, to).is_lt()
    }
}
