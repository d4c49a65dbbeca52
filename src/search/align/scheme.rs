//! Search schemes: orders in which to match a read's parts, with a bound on the errors so far, such
//! that some search allows any spread of K errors.
//!
//! They follow Columba's minU schemes, with upper bounds only. So a hit may be found twice, but an
//! automaton's states need not keep exact counts for each part.

use super::Budget;
use std::ops::Range;

/// Each part in turn, with the most errors up to its end. The first is exact.
pub(super) type Search = &'static [(usize, u8)];

const SCHEMES: [&[Search]; super::MOST_ERRORS + 1] = [
    &[&[(0, 0)]],
    &[&[(0, 0), (1, 1)], &[(1, 0), (0, 1)]],
    &[&[(0, 0), (1, 2), (2, 2)], &[(1, 0), (0, 1), (2, 2)], &[(2, 0), (1, 1), (0, 2)]],
    &[
        &[(0, 0), (1, 1), (2, 3), (3, 3)],
        &[(1, 0), (0, 1), (2, 3), (3, 3)],
        &[(2, 0), (3, 1), (1, 3), (0, 3)],
        &[(3, 0), (2, 1), (1, 3), (0, 3)],
    ],
    &[
        &[(0, 0), (1, 2), (2, 2), (3, 4), (4, 4)],
        &[(1, 0), (2, 1), (0, 2), (3, 4), (4, 4)],
        &[(2, 0), (1, 1), (0, 2), (3, 4), (4, 4)],
        &[(3, 0), (4, 1), (2, 4), (1, 4), (0, 4)],
        &[(4, 0), (3, 1), (2, 4), (1, 4), (0, 4)],
    ],
];

impl Budget {
    pub(super) fn scheme(self) -> &'static [Search] {
        SCHEMES[self.errors]
    }

    pub(super) fn parts(self) -> usize {
        self.errors + 1
    }

    /// The offsets of a part in a read of `len` letters.
    pub(super) fn part(self, number: usize, len: usize) -> Range<usize> {
        number * len / self.parts()..(number + 1) * len / self.parts()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn some_search_allows_every_spread_of_errors() {
        for (errors, scheme) in SCHEMES.iter().enumerate() {
            let parts = errors + 1;
            for spread in 0..parts.pow(errors as u32) {
                let mut in_part = vec![0; parts];
                (0..errors as u32)
                    .for_each(|error| in_part[spread / parts.pow(error) % parts] += 1);
                let allows = |search: &Search| {
                    let mut so_far = 0;
                    search.iter().all(|&(part, most)| {
                        so_far += in_part[part];
                        so_far <= most
                    })
                };
                assert!(scheme.iter().any(allows), "{in_part:?}");
            }
        }
    }
}
