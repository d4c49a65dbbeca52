//! Sorting items by key, inside the cache.

use super::item::{Item, MOST_KEY_BITS};

/// A load may have to wait for the address of an earlier store. So items are scattered this many at
/// a time, with all their loads before their stores.
pub(super) const BATCH: usize = 4;
const DIGITS: usize = 3;
const DIGIT_BITS: u32 = MOST_KEY_BITS / DIGITS as u32;
const BINS: usize = 1 << DIGIT_BITS;
/// Below this, clearing and summing the bins costs more than comparing.
const FEWEST_FOR_RADIX: usize = 300;

/// Sorts by key. `spare` is at least as long as `items`.
#[inline(always)]
pub(super) fn sort_by_key(items: &mut [Item], spare: &mut [Item]) {
    if let [first, second] = items {
        (*first, *second) = (*first.min(second), *first.max(second));
    } else if items.len() < FEWEST_FOR_RADIX {
        items.sort_unstable();
    } else {
        radix_sort(items, &mut spare[..items.len()]);
    }
}

#[inline(always)]
fn radix_sort(items: &mut [Item], spare: &mut [Item]) {
    let mut starts = [[0u32; BINS]; DIGITS];
    let (batches, rest) = items.as_chunks::<BATCH>();
    let (copies, copied_rest) = spare.as_chunks_mut::<BATCH>();
    for (&batch, copy) in batches.iter().zip(copies) {
        *copy = batch;
        batch.into_iter().for_each(|item| count(item, &mut starts));
    }
    copied_rest.copy_from_slice(rest);
    rest.iter().for_each(|&item| count(item, &mut starts));

    let mut totals = [0; DIGITS];
    for bin in 0..BINS {
        for (counts, total) in starts.iter_mut().zip(&mut totals) {
            *total += std::mem::replace(&mut counts[bin], *total);
        }
    }
    let (mut from, mut to) = (spare, items);
    for (place, starts) in starts.iter_mut().enumerate() {
        let (batches, rest) = from.as_chunks::<BATCH>();
        for &batch in batches {
            scatter(batch, place, starts, to);
        }
        for &item in rest {
            scatter([item], place, starts, to);
        }
        (from, to) = (to, from);
    }
}

/// A narrow key is followed by position bits, and sorting by those too does no harm.
#[inline(always)]
fn digit(item: Item, place: usize) -> usize {
    (item >> (Item::BITS - MOST_KEY_BITS + place as u32 * DIGIT_BITS)) as usize % BINS
}

#[inline(always)]
fn count(item: Item, counts: &mut [[u32; BINS]; DIGITS]) {
    for (place, counts) in counts.iter_mut().enumerate() {
        counts[digit(item, place)] += 1;
    }
}

#[inline(always)]
fn scatter<const N: usize>(
    items: [Item; N],
    place: usize,
    starts: &mut [u32; BINS],
    to: &mut [Item],
) {
    let mut targets = [0; N];
    for (target, item) in targets.iter_mut().zip(items) {
        let next = &mut starts[digit(item, place)];
        *target = std::mem::replace(next, *next + 1);
    }
    for (target, item) in targets.into_iter().zip(items) {
        to[target as usize] = item;
    }
}
