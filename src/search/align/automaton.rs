//! A bit-parallel automaton that aligns parts of a read with a string as that grows.
//!
//! A state has a bit for each number of errors and each diagonal. After `depth` bases of the string,
//! diagonal `d` has taken `depth + d - CENTRE` letters of the read. A deletion between two parts
//! counts for the one that is searched later, which only defers an error.

use super::MOST_ERRORS;

const CENTRE: usize = MOST_ERRORS;
const DIAGONALS: usize = 2 * MOST_ERRORS + 1;
/// The bits of one number of errors.
const LEVEL: usize = 12;
const EACH_LEVEL: u64 = 1 | 1 << LEVEL | 1 << (2 * LEVEL) | 1 << (3 * LEVEL) | 1 << (4 * LEVEL);
const BAND: u64 = (1 << DIAGONALS) - 1;
const LAST_DIAGONAL: usize = DIAGONALS - 1;

/// A letter of the read, and the most errors that an alignment may have once it has taken it.
#[derive(Clone, Copy)]
pub(super) struct Letter {
    pub base: Option<u8>,
    pub most_errors: u8,
}

/// What is allowed at one depth.
#[derive(Clone, Copy, Default)]
pub(super) struct Layer {
    /// The diagonals whose last letter is each base, at a level for each base.
    matches: u64,
    /// The states that may be entered by taking a letter, and those that may be by a deletion.
    taking: u64,
    deleting: u64,
    /// The states that have taken all the letters.
    finished: u64,
}

/// Adds a layer for each depth from 0 to the first that no state reaches.
pub(super) fn add_layers(letters: &[Letter], has_gaps: bool, layers: &mut Vec<Layer>) {
    let slide =
        |bits: u64, new: u64| (bits >> 1 & ((BAND >> 1) * EACH_LEVEL)) | new << LAST_DIAGONAL;
    let allowed = |letter: Option<&Letter>| {
        letter.map_or(0, |letter| {
            EACH_LEVEL >> (LEVEL * (MOST_ERRORS - usize::from(letter.most_errors)))
        })
    };
    let mut layer = Layer::default();
    // `taken` is the number of letters of the last diagonal.
    for taken in 0..letters.len() + DIAGONALS + 1 {
        let last = letters.get(taken.wrapping_sub(1));
        let base =
            last.and_then(|last| last.base).map_or(0, |base| 1 << (LEVEL * usize::from(base)));
        layer = Layer {
            matches: slide(layer.matches, base),
            taking: slide(layer.taking, allowed(last)),
            deleting: slide(layer.deleting, allowed(letters.get(taken))),
            finished: slide(layer.finished, u64::from(taken == letters.len()) * EACH_LEVEL),
        };
        if taken >= CENTRE {
            let taking = layer.taking & EACH_LEVEL << CENTRE;
            layers.push(if has_gaps { layer } else { Layer { taking, deleting: 0, ..layer } });
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct State(u64);

/// A state, and those of its bits that a base was aligned with a letter to reach.
#[derive(Clone, Copy)]
pub(super) struct Entered {
    pub state: State,
    by_letter: u64,
}

impl Layer {
    /// The state at depth 0, with `errors` made before.
    #[inline(always)]
    pub fn start(&self, errors: u8) -> Entered {
        Entered {
            state: self.with_insertions(1 << (LEVEL * usize::from(errors) + CENTRE)),
            by_letter: 0,
        }
    }

    /// The state at this depth, from that at the one before.
    #[inline(always)]
    pub fn enter(&self, State(before): State, base: u8) -> Entered {
        let matches = (self.matches >> (LEVEL * usize::from(base)) & BAND) * EACH_LEVEL;
        let by_letter = (before & matches | before << LEVEL) & self.taking;
        let by_deletion = before << (LEVEL - 1) & self.deleting;
        Entered { state: self.with_insertions(by_letter | by_deletion), by_letter }
    }

    #[inline(always)]
    fn with_insertions(&self, bits: u64) -> State {
        const INSERTION: usize = LEVEL + 1;
        let mut more = bits | bits << INSERTION;
        more |= more << (2 * INSERTION);
        more |= more << (4 * INSERTION);
        State(bits | more & self.taking)
    }

    /// Whether the state has letters left to take.
    #[inline(always)]
    pub fn goes_on(&self, State(bits): State) -> bool {
        bits & !self.finished != 0
    }

    /// The fewest errors with which the state has taken all the letters.
    #[inline(always)]
    pub fn errors_at_end(&self, State(bits): State) -> Option<u8> {
        let finished = bits & self.finished;
        (finished != 0).then(|| (finished.trailing_zeros() as usize / LEVEL) as u8)
    }

    /// Whether those fewest errors do without an insertion at the end.
    #[inline(always)]
    pub fn ends_on_a_base(&self, entered: Entered) -> bool {
        let finished = entered.state.0 & self.finished;
        finished & finished.wrapping_neg() & entered.by_letter != 0
    }
}
