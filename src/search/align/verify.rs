//! Hits from the exact matches of a read's parts, by comparing it with the text around each.

use super::Budget;
use super::matches::{Matches, Shape};
use super::wavefront::Wavefront;
use crate::Fault;
use crate::cpu::{dispatch, prefetch};
use crate::dna::WORD_BASES;
use crate::search::reach::Goal;
use crate::search::reads::Read;
use crate::search::{Bwt, Found, Reads, Searcher};

/// With more matches of its parts than this for each, a read is searched faster in the index.
pub(super) const MOST_A_PART: usize = 32;
const AHEAD: usize = 8;

impl Budget {
    pub(super) fn parts_of(self, read: Read<'_>) -> impl Iterator<Item = Read<'_>> {
        (0..self.parts()).map(move |number| read.part(self.part(number, read.len())))
    }
}

impl<B: Bwt> Searcher<'_, B> {
    pub(super) fn find_parts(
        &self,
        reads: &Reads,
        parts: &mut dyn Iterator<Item = Read>,
        goal: Goal,
    ) -> Vec<Found> {
        let is_known = |part: Read| part.leading_bases() == part.len();
        let (spans, are_known): (Vec<_>, Vec<_>) = parts
            .map(|part| if is_known(part) { (part.span(), true) } else { (0..0, false) })
            .unzip();
        let reached = self.reach(reads.words(), &spans, goal).into_iter().zip(are_known);
        reached
            .map(|(reach, is_known)| if is_known { reach.whole() } else { Found::NOWHERE })
            .collect()
    }

    /// Adds the hits of the reads whose parts are rare. Returns the other reads that are not empty.
    pub(super) fn verify_rare(
        &self,
        reads: &Reads,
        budget: Budget,
        matches: &mut Matches,
    ) -> Result<Vec<usize>, Fault> {
        let numbers = (0..reads.len()).filter(|&number| reads.read(number).len() > 0);
        let Some(text) = self.catalog.bases else { return Ok(numbers.collect()) };
        let mut parts = numbers.clone().flat_map(|number| budget.parts_of(reads.read(number)));
        let found = self.find_parts(reads, &mut parts, Goal::ANY);
        let (mut others, mut anchors, mut wanted) = (Vec::new(), Vec::new(), Vec::new());
        for (number, parts) in numbers.zip(found.chunks(budget.parts())) {
            let (len, total) =
                (reads.read(number).len(), parts.iter().map(Found::count).sum::<usize>());
            if len < budget.parts() || total > MOST_A_PART * budget.parts() {
                others.push(number);
                continue;
            }
            for (part, found) in parts.iter().enumerate() {
                anchors.extend(std::iter::repeat_n(
                    (number, budget.part(part, len).start),
                    found.count(),
                ));
            }
            wanted.extend_from_slice(parts);
        }
        let positions = self.positions_of(wanted.into_iter())?;
        let mut starts = Vec::with_capacity(anchors.len());
        dispatch!(self.cpu, |_| {
            let mut sides = Vec::with_capacity(positions.len());
            sides.extend(positions.iter().map(|&position| self.catalog.sides(text, position)));
            for (i, &(number, offset)) in anchors.iter().enumerate() {
                if let Some(later) = sides.get(i + AHEAD) {
                    prefetch(text, later.base / WORD_BASES);
                }
                let before = reads.read(number).part(0..offset).reverse_complement();
                if let Some(front) = Wavefront::run(before, sides[i].before, budget) {
                    starts.push((number, positions[i].saturating_sub(front.len())));
                }
            }
        });
        starts.chunk_by_mut(|a, b| a.0 == b.0).for_each(<[_]>::sort_unstable);
        starts.dedup();
        dispatch!(self.cpu, |_| for (number, start) in starts {
            if let Some(shape) = self.hit_at(reads.read(number), text, start, budget) {
                matches.add(number, shape, [(Found::At(start), 0)]);
            }
        });
        Ok(others)
    }

    /// The cheapest alignment from `start`, if it is also the cheapest to its end.
    #[inline(always)]
    fn hit_at(&self, read: Read, text: &[u64], start: usize, budget: Budget) -> Option<Shape> {
        let forward = Wavefront::run(read, self.catalog.sides(text, start).after, budget)?;
        if forward.errors() == 0 {
            return Some(Shape::exact(read.len()));
        }
        let before_end = self.catalog.sides(text, start + forward.len()).before;
        let backward = Wavefront::run(read.reverse_complement(), before_end, budget)?;
        Shape::new(&forward, &backward)
    }
}
