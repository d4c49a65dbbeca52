//! Stretches as phrases: each reaches from a trigger, or the start, through the next, or to the end.

use super::triggers::{self, WINDOW};
use crate::catalog::Draft;
use crate::cpu::{Cpu, dispatch};
use crate::dna::{WORD_BASES, keep_first, window};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

pub(super) const PHRASES_A_TASK: usize = 1 << 11;

/// Bases in some array of words.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Phrase {
    pub start: usize,
    pub len: usize,
    pub hash: u64,
}

impl Phrase {
    /// The bases, padded with A.
    #[inline(always)]
    pub fn words(self, words: &[u64]) -> impl Iterator<Item = u64> {
        let offsets = (0..self.len.div_ceil(WORD_BASES)).map(|word| word * WORD_BASES);
        offsets.map(move |done| keep_first(window(words, self.start + done), self.len - done))
    }
}

pub(crate) struct Cut {
    pub(super) phrases: Vec<Phrase>,
    /// The number of phrases up to the end of each stretch.
    pub(super) ends: Vec<usize>,
    pub(super) bases: usize,
}

impl Cut {
    pub fn new(draft: &Draft, cpu: Cpu) -> Self {
        let words = draft.bases();
        let triggers = triggers::find(cpu, words);
        let mut phrases = Vec::with_capacity(triggers.len() + draft.stretches().len());
        let (mut triggers, mut ends) = (triggers.into_iter().peekable(), Vec::new());
        for stretch in draft.stretches() {
            let mut start = stretch.start;
            while let Some(trigger) = triggers.next_if(|trigger| trigger + WINDOW <= stretch.end) {
                if trigger >= stretch.start {
                    phrases.push(Phrase { start, len: trigger + WINDOW - start, hash: 0 });
                    start = trigger;
                }
            }
            phrases.push(Phrase { start, len: stretch.end - start, hash: 0 });
            ends.push(phrases.len());
        }
        phrases.par_chunks_mut(PHRASES_A_TASK).for_each(|phrases| {
            dispatch!(cpu, |_| for phrase in phrases {
                phrase.hash = phrase.len as u64;
                for word in phrase.words(words) {
                    phrase.hash = mix(phrase.hash, word);
                }
            })
        });
        Self { phrases, ends, bases: draft.totals().bases }
    }

    /// The hash and the length of each phrase.
    pub fn hashes(&self) -> impl Iterator<Item = (u64, usize)> {
        self.phrases.iter().map(|phrase| (phrase.hash, phrase.len))
    }
}

#[inline(always)]
fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}
