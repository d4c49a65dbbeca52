//! Sorting a shard's entries in the cache.

const DIGIT_BITS: u32 = 12;
const DIGITS: usize = 1 << DIGIT_BITS;
const FEWEST_FOR_RADIX: usize = 400;
const MOST_FOR_INSERTION: usize = 24;

/// Two radix passes sort by the first twelve bases, which leaves little out of place.
#[inline(always)]
pub(super) fn sort<const R: usize>(entries: &mut [[u64; R]], spare: &mut [[u64; R]]) {
    if entries.len() < FEWEST_FOR_RADIX {
        return entries.sort_unstable();
    }
    let prefix = |entry: &[u64; R]| (entry[0] >> (64 - 2 * DIGIT_BITS)) as usize;
    let (mut low, mut high) = ([0u32; DIGITS], [0u32; DIGITS]);
    for entry in &*entries {
        low[prefix(entry) % DIGITS] += 1;
        high[prefix(entry) / DIGITS] += 1;
    }
    let mut sums = [0; 2];
    for (low, high) in low.iter_mut().zip(&mut high) {
        sums =
            [sums[0] + std::mem::replace(low, sums[0]), sums[1] + std::mem::replace(high, sums[1])];
    }
    for entry in &*entries {
        let next = &mut low[prefix(entry) % DIGITS];
        spare[*next as usize] = *entry;
        *next += 1;
    }
    for entry in &*spare {
        let next = &mut high[prefix(entry) / DIGITS];
        entries[*next as usize] = *entry;
        *next += 1;
    }
    let is_before = |a: &[u64; R], b: &[u64; R]| if R == 2 { a[0] < b[0] } else { a < b };
    let mut next = 1;
    while let Some(&entry) = entries.get(next) {
        let mut at = next;
        while at > 0 && is_before(&entry, &entries[at - 1]) {
            entries[at] = entries[at - 1];
            at -= 1;
        }
        entries[at] = entry;
        next += 1;
        if next - at > MOST_FOR_INSERTION {
            let alike = |other: &&[u64; R]| prefix(other) == prefix(&entry);
            let start = at - entries[..at].iter().rev().take_while(alike).count();
            next += entries[next..].iter().take_while(alike).count();
            entries[start..next].sort_unstable();
        }
    }
}
