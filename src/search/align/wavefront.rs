//! The cheapest alignment of a whole read with the start of a text, 32 bases a comparison.
//!
//! Cheaper is fewer errors, then fewer of them in gaps, then fewer deletions. For each tally of errors,
//! in that order, it finds how far the read can get; the first to get to its end has won.

use super::{Budget, MOST_ERRORS};
use crate::dna::{Bases, LETTERS, common_length};
use crate::search::reads::Read;

/// One difference between a read and the forward strand. An offset counts the reference's bases from
/// the start of the hit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Edit {
    /// The read has another letter than the reference's.
    Mismatch {
        /// The place of the reference's base.
        offset: u32,
        /// That base: A, C, G or T.
        reference: u8,
    },
    /// The read has one more letter.
    Insertion {
        /// The place of the reference's next base.
        offset: u32,
    },
    /// The read lacks a base.
    Deletion {
        /// The place of the reference's base.
        offset: u32,
        /// That base: A, C, G or T.
        reference: u8,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Edits {
    list: [Edit; MOST_ERRORS],
    len: u8,
}

impl Edits {
    pub const NONE: Self = Self { list: [Edit::Insertion { offset: 0 }; _], len: 0 };

    pub fn as_slice(&self) -> &[Edit] {
        &self.list[..self.len.into()]
    }
}

const MISMATCH: usize = 0;
const INSERTION: usize = 1;
const DELETION: usize = 2;
const TALLY_COUNT: usize = 35;
/// The number of tallies with up to each number of errors.
const WITHIN: [usize; MOST_ERRORS + 1] = [1, 4, 10, 20, TALLY_COUNT];
/// How far a tally gets that no alignment has.
const NOWHERE: usize = usize::MAX;

#[derive(Clone, Copy)]
struct Tally {
    /// The errors of each kind.
    errors: [usize; 3],
    /// The tally with one error less of each kind; `TALLY_COUNT` if there is none.
    before: [usize; 3],
}

static TALLIES: [Tally; TALLY_COUNT] = {
    let mut tallies = [Tally { errors: [0; 3], before: [TALLY_COUNT; 3] }; TALLY_COUNT];
    let mut code = 0;
    while code < 125 {
        let (errors, gaps, deletions) = (code / 25, code / 5 % 5, code % 5);
        if deletions <= gaps && gaps <= errors {
            let tally = &mut tallies[number(errors, gaps, deletions)];
            tally.errors = [errors - gaps, gaps - deletions, deletions];
            if gaps < errors {
                tally.before[MISMATCH] = number(errors - 1, gaps, deletions);
            }
            if deletions < gaps {
                tally.before[INSERTION] = number(errors - 1, gaps - 1, deletions);
            }
            if deletions > 0 {
                tally.before[DELETION] = number(errors - 1, gaps - 1, deletions - 1);
            }
        }
        code += 1;
    }
    tallies
};

const fn number(errors: usize, gaps: usize, deletions: usize) -> usize {
    errors * (errors + 1) * (errors + 2) / 6 + gaps * (gaps + 1) / 2 + deletions
}

impl Tally {
    /// The bases of the text that go with so many letters of the read.
    #[inline(always)]
    fn bases(&self, letters: usize) -> usize {
        letters + self.errors[DELETION] - self.errors[INSERTION]
    }
}

pub(super) struct Wavefront<'a> {
    read: Read<'a>,
    text: Bases<'a>,
    /// The letters of the read that each tally gets through.
    reached: [usize; TALLY_COUNT + 1],
    winner: usize,
    /// Whether more text could make another alignment the cheapest.
    pub is_open: bool,
}

impl<'a> Wavefront<'a> {
    #[inline(always)]
    pub fn run(read: Read<'a>, text: Bases<'a>, budget: Budget) -> Option<Self> {
        let mut front = Self { read, text, reached: [NOWHERE; _], winner: 0, is_open: false };
        for (number, tally) in TALLIES[..WITHIN[budget.errors]].iter().enumerate() {
            if !budget.has_gaps && tally.errors[INSERTION] + tally.errors[DELETION] > 0 {
                continue;
            }
            let start = if number == 0 { Some(0) } else { front.last_error(tally).map(|it| it.1) };
            let Some(start) = start else { continue };
            let letters = start + front.common(start, tally.bases(start));
            if letters == read.len() {
                front.winner = number;
                return Some(front);
            }
            front.reached[number] = letters;
            front.is_open |= tally.bases(letters) == text.len();
        }
        None
    }

    #[inline(always)]
    fn common(&self, letter: usize, base: usize) -> usize {
        common_length(
            (self.read.len() - letter).min(self.text.len() - base),
            #[inline(always)]
            |offset| self.read.differences(letter + offset, self.text.window(base + offset)),
        )
    }

    /// The kind of error that leads furthest into `tally`, and the letters taken with it.
    #[inline(always)]
    fn last_error(&self, tally: &Tally) -> Option<(usize, usize)> {
        let mut furthest = None;
        for kind in [MISMATCH, INSERTION, DELETION] {
            let before = self.reached[tally.before[kind]];
            let letters = before.wrapping_add(usize::from(kind != DELETION));
            if before != NOWHERE
                && tally.bases(letters) <= self.text.len()
                && furthest.is_none_or(|(_, most)| letters >= most)
            {
                furthest = Some((kind, letters));
            }
        }
        furthest
    }

    /// The bases of the text that the cheapest alignment covers.
    #[inline(always)]
    pub fn len(&self) -> usize {
        TALLIES[self.winner].bases(self.read.len())
    }

    #[inline(always)]
    pub fn errors(&self) -> usize {
        TALLIES[self.winner].errors.iter().sum()
    }

    /// The edits between the reverse complements of the read and the text. Matching greedily puts
    /// gaps last, so there they come first, as variant callers expect.
    pub fn mirrored_edits(&self) -> Edits {
        // Each error's kind, and the letters and the bases before it.
        let (mut errors, mut tally) = ([[0; 3]; MOST_ERRORS], &TALLIES[self.winner]);
        let errors = &mut errors[..self.errors()];
        for error in errors.iter_mut().rev() {
            let (kind, _) =
                self.last_error(tally).expect("a tally that was reached has a last error");
            let letters = self.reached[tally.before[kind]];
            tally = &TALLIES[tally.before[kind]];
            *error = [kind, letters, tally.bases(letters)];
        }
        self.join_gaps(errors);
        let mut edits = Edits { len: errors.len() as u8, ..Edits::NONE };
        for (edit, &[kind, _, base]) in edits.list.iter_mut().zip(errors.iter().rev()) {
            let offset = (self.len() - base - usize::from(kind != INSERTION)) as u32;
            let reference = || LETTERS[usize::from(3 - self.text.base(base))];
            *edit = match kind {
                MISMATCH => Edit::Mismatch { offset, reference: reference() },
                INSERTION => Edit::Insertion { offset },
                _ => Edit::Deletion { offset, reference: reference() },
            };
        }
        edits
    }

    /// Greed splits a long gap wherever a base in it happens to match.
    fn join_gaps(&self, errors: &mut [[usize; 3]]) {
        for first in 0..errors.len() {
            let [kind, letter, base] = errors[first];
            let after = |gaps: usize| match kind {
                INSERTION => [kind, letter + gaps, base],
                _ => [kind, letter, base + gaps],
            };
            let alike = errors[first..].iter().take_while(|it| it[0] == kind && kind != MISMATCH);
            let joins = |&gaps: &usize| {
                let ([_, letter, base], last) = (after(gaps), errors[first + gaps - 1]);
                letter + self.common(letter, base) >= last[1] + usize::from(kind == INSERTION)
            };
            if let Some(gaps) = (2..=alike.count()).rev().find(joins) {
                (1..gaps).for_each(|gap| errors[first + gap] = after(gap));
            }
        }
    }
}
