//! Sorting items by key, inside the cache.

use super::item::{Item, MOST_KEY_BITS};

const DIGITS: usize = 3;
const DIGIT_BITS: u32 = MOST_KEY_BITS / DIGITS as u32;
const BINS: usize = 1 << DIGIT_BITS;
/// Below this, clearing and summing the bins costs more than comparing.
const FEWEST_FOR_RADIX: usize = 300;

/// Sorts by key. `spare` is grown to the length of `items`.
#[inline(always)]
pub(super) fn sort_by_key(items: &mut [Item], spare: &mut Vec<Item>) {
    if let [first, second] = items {
        (*first, *second) = (*first.min(second), *first.max(second));
    } else if items.len() < FEWEST_FOR_RADIX {
        items.sort_unstable();
    } else {
        if spare.len() < items.len() {
            spare.resize(items.len(), 0);
        }
        radix_sort(items, &mut spare[..items.len()]);
    }
}

#[inline(always)]
fn radix_sort(items: &mut [Item], spare: &mut [Item]) {
    // A narrow key is followed by position bits, and sorting by those too does no harm.
    let digit = |item: Item, place: usize| {
        (item >> (Item::BITS - MOST_KEY_BITS + place as u32 * DIGIT_BITS)) as usize % BINS
    };
    let mut starts = [[0u32; BINS]; DIGITS];
    for (&item, copy) in items.iter().zip(&mut *spare) {
        *copy = item;
        for (place, counts) in starts.iter_mut().enumerate() {
            counts[digit(item, place)] += 1;
        }
    }
    let mut totals = [0; DIGITS];
    for bin in 0..BINS {
        for (counts, total) in starts.iter_mut().zip(&mut totals) {
            *total += std::mem::replace(&mut counts[bin], *total);
        }
    }
    let mut scatter = |place: usize, from: &[Item], to: &mut [Item]| {
        for &item in from {
            let next = &mut starts[place][digit(item, place)];
            to[*next as usize] = item;
            *next += 1;
        }
    };
    scatter(0, spare, items);
    scatter(1, items, spare);
    scatter(2, spare, items);
}
