//! A flag for every letter, stored as the places where it changes. Half of a soft-masked genome is
//! lower case, in millions of runs, so a change takes only two bytes.

use std::ops::Range;

const PAGE_BITS: u32 = u16::BITS;

#[derive(Clone, Copy)]
pub(super) struct Toggles<'a> {
    /// For each page of letters up to the last with a change, the changes before it.
    pub pages: &'a [usize],
    /// Each change's offset in its page.
    pub offsets: &'a [u16],
}

impl Toggles<'_> {
    /// The number of changes before `page`, and those in it.
    fn page(&self, page: usize) -> (usize, &[u16]) {
        let before = |page: usize| self.pages.get(page).copied().unwrap_or(self.offsets.len());
        (before(page), self.offsets.get(before(page)..before(page + 1)).unwrap_or_default())
    }

    /// The flag at `letter`, and a later letter up to which it stays so.
    fn run_from(&self, letter: usize) -> (bool, usize) {
        let (before, offsets) = self.page(letter >> PAGE_BITS);
        let offset = letter as u16;
        let passed = offsets.partition_point(|&change| change <= offset);
        let next = offsets.get(passed).map_or(1 << PAGE_BITS, |&change| usize::from(change));
        ((before ^ passed) % 2 == 1, letter + next.saturating_sub(offset.into()).max(1))
    }

    /// Cuts `letters` wherever the flag changes.
    pub fn runs(
        self,
        mut letters: Range<usize>,
    ) -> impl Iterator<Item = (Range<usize>, bool)> + Clone {
        std::iter::from_fn(move || {
            let start = letters.clone().next()?;
            let (flag, mut end) = self.run_from(start);
            while end < letters.end
                && end.is_multiple_of(1 << PAGE_BITS)
                && let (next_flag, next_end) = self.run_from(end)
                && next_flag == flag
            {
                end = next_end;
            }
            letters.start = end.min(letters.end);
            Some((start..letters.start, flag))
        })
    }

    pub fn is_sound(&self, letters: usize) -> bool {
        self.pages.len() <= letters.div_ceil(1 << PAGE_BITS)
            && self.page(0).0 == 0
            && self.pages.iter().chain([&self.offsets.len()]).is_sorted()
            && (0..self.pages.len()).all(|page| self.page(page).1.is_sorted_by(|a, b| a < b))
    }
}

#[derive(Default)]
pub(super) struct ToggleWriter {
    pub pages: Vec<usize>,
    pub offsets: Vec<u16>,
}

impl ToggleWriter {
    pub fn toggles(&self) -> Toggles<'_> {
        Toggles { pages: &self.pages, offsets: &self.offsets }
    }

    #[inline(always)]
    pub fn is_set(&self) -> bool {
        self.offsets.len() % 2 == 1
    }

    /// Notes a change at each letter from `start` that has its bit in `changes`.
    #[inline(always)]
    pub fn toggle(&mut self, start: usize, mut changes: u32) {
        while changes != 0 {
            let letter = start + changes.trailing_zeros() as usize;
            self.pages.resize((letter >> PAGE_BITS) + 1, self.offsets.len());
            self.offsets.push(letter as u16);
            changes &= changes - 1;
        }
    }
}
