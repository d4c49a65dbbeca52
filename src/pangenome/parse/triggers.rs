//! The places where phrases meet. A window is a trigger by a hash that its reverse complement
//! shares, so one strand's phrases give the other's.

use crate::cpu::{Cpu, dispatch_wide};
use crate::dna::{WORD_BASES, reverse};
use rayon::prelude::*;

/// The bases of a trigger, by which phrases overlap.
pub(super) const WINDOW: usize = 16;
/// One window in this many is a trigger. Longer phrases shorten the parse and lengthen the dictionary.
const MEAN_PHRASE: u32 = 128;
const MULTIPLIER: u32 = 0x9e37_79b1;
const WORDS_AT_ONCE: usize = 32;
const WORDS_A_TASK: usize = 1 << 13;

#[inline(always)]
fn hashes_low(forward: u32, reverse: u32) -> bool {
    forward.wrapping_add(reverse).wrapping_mul(MULTIPLIER) < u32::MAX / MEAN_PHRASE
}

/// Whether `word` starts with a trigger.
pub(super) fn is_trigger(word: u64) -> bool {
    hashes_low((word >> 32) as u32, !reverse(word) as u32)
}

/// Where triggers start, in order. Those that reach past the bases mean nothing.
pub(super) fn find(cpu: Cpu, words: &[u64]) -> Vec<usize> {
    let task = |task: usize| {
        let (first, mut found) = (task * WORDS_A_TASK, Vec::new());
        dispatch_wide!(cpu, |_| {
            for word in (first..words.len().min(first + WORDS_A_TASK)).step_by(WORDS_AT_ONCE) {
                for (pair, mut mask) in masks(&words[word..]).into_iter().enumerate() {
                    while mask != 0 {
                        found.push((word + 2 * pair) * WORD_BASES + mask.trailing_zeros() as usize);
                        mask &= mask - 1;
                    }
                }
            }
        });
        found
    };
    (0..words.len().div_ceil(WORDS_A_TASK)).into_par_iter().map(task).collect::<Vec<_>>().concat()
}

/// A bit for each base of the first words. Each half of a word is a lane, which the compiler
/// vectorises, and the lanes slide their windows together.
#[inline(always)]
fn masks(words: &[u64]) -> [u64; WORDS_AT_ONCE / 2] {
    const LANES: usize = 2 * WORDS_AT_ONCE;
    let (mut forward, mut backward) = ([0u32; LANES + 2], [0u32; LANES + 2]);
    for (i, &word) in words.iter().take(WORDS_AT_ONCE + 1).enumerate() {
        let other = !reverse(word);
        [forward[2 * i], forward[2 * i + 1]] = [(word >> 32) as u32, word as u32];
        [backward[2 * i], backward[2 * i + 1]] = [other as u32, (other >> 32) as u32];
    }
    let mut masks = [0u32; LANES];
    for base in (0..WINDOW as u32).rev() {
        let (near, far) = (2 * base, 31 - 2 * base);
        for (lane, mask) in masks.iter_mut().enumerate() {
            let ours = forward[lane] << near | forward[lane + 1] >> 1 >> far;
            let theirs = backward[lane] >> near | backward[lane + 1] << 1 << far;
            *mask = *mask << 1 | u32::from(hashes_low(ours, theirs));
        }
    }
    bytemuck::cast(masks.map(|mask| mask as u16))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dna::{window, window_before};

    #[test]
    fn every_kernel_finds_the_windows_that_are_triggers_on_both_strands() {
        let mut rng = fastrand::Rng::with_seed(8);
        let words: Vec<u64> = (0..WORDS_A_TASK + 77).map(|_| rng.u64(..)).collect();
        let bases = (words.len() - 1) * WORD_BASES;
        let expected: Vec<_> = (0..bases).filter(|&at| is_trigger(window(&words, at))).collect();
        assert!(expected.len() > bases / 150);
        assert!(expected.iter().all(|at| is_trigger(!window_before(&words, at + WINDOW))));
        for cpu in Cpu::supported() {
            let found = find(cpu, &words).into_iter().filter(|&at| at < bases);
            assert!(found.eq(expected.iter().copied()));
        }
    }

    /// If one were, its repeat would have a phrase for every few bases.
    #[test]
    fn no_repeat_of_up_to_three_bases_is_a_trigger() {
        for period in [2, 3] {
            for unit in 0..1u64 << (2 * period) {
                let word = (0..32).fold(0, |word, i| word << 2 | unit >> (2 * (i % period)) & 3);
                assert!(!is_trigger(word), "{word:x}");
            }
        }
    }
}
