//! The kernel that measures how far two suffixes agree.

use crate::dna::{WORD_BASES, window};

const LANES: usize = 8;

/// How many bases agree from `first` and from `second`, up to `limit`. Breaks read as A.
#[inline(always)]
pub(super) fn common_prefix(words: &[u64], first: usize, second: usize, limit: usize) -> usize {
    let agreeing = |difference: u64| difference.leading_zeros() as usize / 2;
    let difference = window(words, first) ^ window(words, second);
    if difference != 0 {
        return limit.min(agreeing(difference));
    }
    // From the next whole word of the first suffix, only the second needs shifting.
    let skipped = WORD_BASES - first % WORD_BASES;
    let len = limit.div_ceil(LANES * WORD_BASES) * LANES;
    let (second, shift) = ((second + skipped) / WORD_BASES, 2 * ((second + skipped) % WORD_BASES));
    let chunks = |word: usize| words[word..word + len].as_chunks::<LANES>().0;
    let rows = chunks(first / WORD_BASES + 1).iter().zip(chunks(second)).zip(chunks(second + 1));
    for (row, ((ours, theirs), next)) in rows.enumerate() {
        let difference =
            |lane: usize| ours[lane] ^ (theirs[lane] << shift | next[lane] >> 1 >> (63 - shift));
        let mut any = 0;
        for lane in 0..LANES {
            any |= difference(lane);
        }
        if any != 0 {
            // Going by memory again keeps the loop above in vector registers.
            let mut offset = skipped + row * LANES * WORD_BASES;
            loop {
                let theirs = second * WORD_BASES + shift / 2 + offset - skipped;
                let difference = words[(first + offset) / WORD_BASES] ^ window(words, theirs);
                if difference != 0 {
                    return limit.min(offset + agreeing(difference));
                }
                offset += WORD_BASES;
            }
        }
    }
    limit
}
