//! Up to 512 k-mers in order, with their counts. `docs/formats.md` has the layout.
//!
//! A k-mer's first 32 bases are its *head*. Heads are Elias-Fano coded from the block's first; counts
//! have the width that suits most, and the few that do not fit are listed after them.

use super::Shape;
use crate::Fault;
use bytemuck::{Pod, Zeroable};

pub(super) const BLOCK_KMERS: usize = 1 << NUMBER_BITS;
const NUMBER_BITS: usize = 9;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sizes {
    kmers: u16,
    large_counts: u16,
    high_words: u8,
    low_bits: u8,
    count_bits: u8,
    /// The bits that a large count has above the others'.
    large_bits: u8,
}

impl Shape {
    /// The bits of the k-mer in each word that has any.
    #[inline(always)]
    fn word_bits(self) -> impl Iterator<Item = usize> {
        (0..2 * self.k).step_by(64).map(move |done| (2 * self.k - done).min(64))
    }

    #[inline(always)]
    pub(super) fn head(self, key: &[u64]) -> u64 {
        key[0] >> 64usize.saturating_sub(2 * self.k)
    }

    #[inline(always)]
    fn tail_bits(self) -> usize {
        (2 * self.k).saturating_sub(64)
    }
}

#[inline(always)]
fn lowest(value: u64, bits: usize) -> u64 {
    value & !u64::MAX.unbounded_shl(bits as u32)
}

struct BitWriter<'a> {
    words: &'a mut [u64],
    bit: usize,
    pending: u64,
}

impl BitWriter<'_> {
    #[inline(always)]
    fn put(&mut self, value: u64, bits: usize) {
        let used = self.bit % 64;
        let word = self.pending | value << used;
        self.words[self.bit / 64] = word;
        self.pending =
            std::hint::select_unpredictable(used + bits < 64, word, value >> 1 >> (63 - used));
        self.bit += bits;
    }
}

/// The width of counts that makes the block smallest, the number that need more, and how much more.
#[inline(always)]
fn count_widths<const R: usize>(entries: &[[u64; R]]) -> [usize; 3] {
    // Most counts have the same width, so four tallies keep the additions apart.
    let (mut tallies, mut all) = ([[0u16; 65]; 4], 0);
    for (number, entry) in entries.iter().enumerate() {
        tallies[number % 4][64 - (entry[R - 1] - 1).leading_zeros() as usize] += 1;
        all |= entry[R - 1] - 1;
    }
    let (widest, mut large) = (64 - all.leading_zeros() as usize, entries.len());
    let widths = (0..=widest).map(|bits| {
        large -= tallies.iter().map(|tally| usize::from(tally[bits])).sum::<usize>();
        [bits, large, widest - bits]
    });
    let size =
        |&[bits, large, more]: &[usize; 3]| entries.len() * bits + large * (NUMBER_BITS + more);
    widths.min_by_key(size).unwrap_or_default()
}

/// Appends the block of `entries`.
#[inline(always)]
pub(super) fn encode<const R: usize>(shape: Shape, entries: &[[u64; R]], words: &mut Vec<u64>) {
    let (kmers, first) = (entries.len(), shape.head(&entries[0]));
    let range = shape.head(&entries[kmers - 1]) - first;
    let low_bits = (range / kmers as u64).max(1).ilog2() as usize;
    let high_words = (kmers + (range >> low_bits) as usize).div_ceil(64);
    let [count_bits, large_counts, large_bits] = count_widths(entries);
    words.push(bytemuck::cast(Sizes {
        kmers: kmers as u16,
        large_counts: large_counts as u16,
        high_words: high_words as u8,
        low_bits: low_bits as u8,
        count_bits: count_bits as u8,
        large_bits: large_bits as u8,
    }));
    let bits = kmers * (low_bits + shape.tail_bits() + count_bits)
        + large_counts * (NUMBER_BITS + large_bits);
    let (start, len) = (words.len(), high_words + bits.div_ceil(64));
    words.resize(start + len + 1, 0);
    let (highs, rest) = words[start..].split_at_mut(high_words);
    let (mut writer, mut high_word) = (BitWriter { words: rest, bit: 0, pending: 0 }, (0, 0));
    for (number, entry) in entries.iter().enumerate() {
        let head = shape.head(entry) - first;
        let bit = (head >> low_bits) as usize + number;
        let earlier = std::hint::select_unpredictable(bit / 64 == high_word.0, high_word.1, 0);
        high_word = (bit / 64, earlier | 1 << (bit % 64));
        highs[high_word.0] = high_word.1;
        let (low, count) = (lowest(head, low_bits), lowest(entry[R - 1] - 1, count_bits));
        if R == 2 && low_bits + count_bits < 64 {
            writer.put(count << low_bits | low, low_bits + count_bits);
            continue;
        }
        writer.put(low, low_bits);
        for (word, bits) in entry[1..R - 1].iter().zip(shape.word_bits().skip(1)) {
            writer.put(word >> (64 - bits), bits);
        }
        writer.put(count, count_bits);
    }
    for (number, entry) in entries.iter().enumerate().filter(|_| large_counts > 0) {
        if let more @ 1.. = (entry[R - 1] - 1) >> count_bits {
            writer.put(number as u64, NUMBER_BITS);
            writer.put(more, large_bits);
        }
    }
    writer.put(0, 0);
    words.truncate(start + len);
}

/// A stored block. Damage gives a fault or wrong entries.
pub(super) struct Block<'a> {
    shape: Shape,
    first: u64,
    sizes: Sizes,
    highs: &'a [u64],
    rest: &'a [u64],
}

impl<'a> Block<'a> {
    /// `words` start with the block, whose first head is `first`.
    #[inline(always)]
    pub fn new(shape: Shape, first: u64, words: &'a [u64]) -> Result<Self, Fault> {
        let block = || {
            let (&sizes, words) = words.split_first()?;
            let sizes: Sizes = bytemuck::cast(sizes);
            let (highs, rest) = words.split_at_checked(sizes.high_words.into())?;
            let is_sound = (1..=BLOCK_KMERS).contains(&sizes.kmers.into())
                && sizes.large_counts <= sizes.kmers
                && sizes.low_bits < 64
                && sizes.count_bits.saturating_add(sizes.large_bits) <= 64;
            is_sound.then_some(Self { shape, first, sizes, highs, rest })
        };
        block().ok_or_else(|| Fault::Damaged("a block's sizes are out of range".into()))
    }

    #[inline(always)]
    fn bits(&self, at: usize, bits: usize) -> u64 {
        let bytes: &[u8] = bytemuck::cast_slice(self.rest);
        if let (..=56, Some(eight)) = (bits, bytes.get(at / 8..at / 8 + 8)) {
            return bytemuck::pod_read_unaligned::<u64>(eight) >> (at % 8) & ((1 << bits) - 1);
        }
        let word = |number: usize| u128::from(self.rest.get(number).copied().unwrap_or(0));
        lowest(((word(at / 64 + 1) << 64 | word(at / 64)) >> (at % 64)) as u64, bits)
    }

    #[inline(always)]
    fn entry_bits(&self) -> usize {
        usize::from(self.sizes.low_bits + self.sizes.count_bits) + self.shape.tail_bits()
    }

    /// The entry of this number, whose head has `high` above its low bits. A large count is cut short.
    #[inline(always)]
    pub fn entry<const R: usize>(&self, number: usize, high: usize) -> [u64; R] {
        let mut entry = [0; R];
        self.read_entry(number, high, &mut entry);
        entry
    }

    /// Writing in place spares a copy that would wait for the stores of the words.
    #[inline(always)]
    fn read_entry<const R: usize>(&self, number: usize, high: usize, entry: &mut [u64; R]) {
        let (low_bits, mut at) = (usize::from(self.sizes.low_bits), number * self.entry_bits());
        let head = self.first.wrapping_add((high as u64) << low_bits | self.bits(at, low_bits));
        entry[0] = head << 64usize.saturating_sub(2 * self.shape.k);
        at += low_bits;
        for (word, bits) in entry[1..R - 1].iter_mut().zip(self.shape.word_bits().skip(1)) {
            *word = self.bits(at, bits) << (64 - bits);
            at += bits;
        }
        entry[R - 1] = self.bits(at, self.sizes.count_bits.into()).saturating_add(1);
    }

    /// Reads the first entries, as far as each takes one load, and returns their number. Each starts
    /// as its high part.
    #[inline(always)]
    fn read_short_entries<const R: usize>(&self, entries: &mut [[u64; R]]) -> usize {
        let (bytes, bits): (&[u8], _) = (bytemuck::cast_slice(self.rest), self.entry_bits());
        if R > 2 || bits > 56 {
            return 0;
        }
        let (low_bits, unused) = (usize::from(self.sizes.low_bits), 64 - 2 * self.shape.k);
        for (number, entry) in entries.iter_mut().enumerate() {
            let Some(eight) = bytes.get(number * bits / 8..number * bits / 8 + 8) else {
                return number;
            };
            let value = bytemuck::pod_read_unaligned::<u64>(eight) >> (number * bits % 8);
            let head = entry[0] << low_bits | lowest(value, low_bits);
            entry[0] = self.first.wrapping_add(head) << unused;
            entry[R - 1] = (lowest(value, bits) >> low_bits) + 1;
        }
        entries.len()
    }

    /// The number of each entry with a large count, and what to add to it.
    #[inline(always)]
    fn large_counts(&self) -> impl Iterator<Item = (usize, u64)> {
        let Sizes { kmers, large_counts, count_bits, large_bits, .. } = self.sizes;
        (0..usize::from(large_counts)).map(move |large| {
            let at = usize::from(kmers) * self.entry_bits()
                + large * (NUMBER_BITS + usize::from(large_bits));
            let more = self.bits(at + NUMBER_BITS, large_bits.into());
            (self.bits(at, NUMBER_BITS) as usize, more.unbounded_shl(count_bits.into()))
        })
    }

    /// Replaces `entries` with its own.
    #[inline(always)]
    pub fn decode<const R: usize>(&self, entries: &mut Vec<[u64; R]>) {
        entries.resize(self.sizes.kmers.into(), [0; R]);
        let (slots, mut number) = (&mut entries[..], 0);
        for (word, mut highs) in self.highs.iter().copied().enumerate() {
            while highs != 0 && number < slots.len() {
                slots[number][0] = (64 * word + highs.trailing_zeros() as usize - number) as u64;
                (highs, number) = (highs & (highs - 1), number + 1);
            }
        }
        entries.truncate(number);
        let short = self.read_short_entries(entries);
        for (number, entry) in entries.iter_mut().enumerate().skip(short) {
            self.read_entry(number, entry[0] as usize, entry);
        }
        for (number, more) in self.large_counts() {
            if let Some(entry) = entries.get_mut(number) {
                entry[R - 1] = entry[R - 1].saturating_add(more);
            }
        }
    }

    /// The number of entries whose heads have less than `high` above their low bits.
    #[inline(always)]
    fn entries_below(&self, high: usize) -> usize {
        let Some(mut left) = high.checked_sub(1) else { return 0 };
        for (word, highs) in self.highs.iter().enumerate() {
            let mut zeros = !highs;
            if let Some(fewer) = left.checked_sub(zeros.count_ones() as usize) {
                left = fewer;
                continue;
            }
            (0..left).for_each(|_| zeros &= zeros - 1);
            return 64 * word + zeros.trailing_zeros() as usize + 1 - high;
        }
        self.sizes.kmers.into()
    }

    /// The count of the k-mer of `wanted`, which is not below the block's first.
    #[inline(always)]
    pub fn count<const R: usize>(&self, wanted: &[u64; R]) -> u64 {
        let high =
            (self.shape.head(wanted).wrapping_sub(self.first) >> self.sizes.low_bits) as usize;
        let (mut start, mut end) =
            (self.entries_below(high), self.entries_below(high.saturating_add(1)));
        while start < end {
            let middle = start.midpoint(end);
            let entry: [u64; R] = self.entry(middle, high);
            match super::key(&entry).cmp(super::key(wanted)) {
                std::cmp::Ordering::Less => start = middle + 1,
                std::cmp::Ordering::Greater => end = middle,
                std::cmp::Ordering::Equal => {
                    let large = self.large_counts().find(|&(number, _)| number >= middle);
                    let more = large.filter(|&(number, _)| number == middle).map_or(0, |it| it.1);
                    return entry[R - 1].saturating_add(more);
                }
            }
        }
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kmer::{key, with_width};

    fn round_trip<const R: usize>(shape: Shape, rng: &mut fastrand::Rng) {
        let (masks, sparseness, count_bits) = (shape.masks::<R>(), rng.u32(..64), rng.u32(..64));
        let mut random = |len| {
            let entry = |_| {
                let mut entry: [u64; R] = std::array::from_fn(|word| rng.u64(..) & masks[word]);
                entry[0] &= u64::MAX.rotate_left(sparseness) >> sparseness;
                entry[R - 1] =
                    (rng.u64(..) >> if rng.u8(..50) == 0 { 0 } else { count_bits }).max(1);
                entry
            };
            (0..len).map(entry).collect::<Vec<_>>()
        };
        let mut entries = random([1, 2, 70, BLOCK_KMERS][sparseness as usize % 4]);
        entries.sort_unstable();
        entries.dedup_by(|a, b| key(a) == key(b));
        let (mut words, mut decoded) = (Vec::new(), Vec::new());
        encode(shape, &entries, &mut words);
        let block = Block::new(shape, shape.head(&entries[0]), &words).unwrap();
        block.decode::<R>(&mut decoded);
        assert_eq!(decoded, entries);
        for wanted in entries.iter().chain(&random(50)).filter(|it| key(it) >= key(&entries[0])) {
            let found = entries.iter().find(|entry| key(entry) == key(wanted));
            assert_eq!(block.count(wanted), found.map_or(0, |entry| entry[R - 1]));
        }
    }

    #[test]
    fn entries_of_any_spread_and_any_count_come_back() {
        let rng = &mut fastrand::Rng::with_seed(1);
        for k in [1, 4, 31, 32, 33, 64, 65, 255].repeat(30) {
            let shape = Shape { k, is_canonical: false };
            with_width!(shape, R => round_trip::<R>(shape, rng));
        }
    }
}
