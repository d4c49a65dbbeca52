//! Hits from the exact matches of a read's parts, by comparing it with the text around each.

use super::Budget;
use super::matches::{Matches, Shape};
use super::wavefront::Wavefront;
use crate::Fault;
use crate::cpu::{dispatch, prefetch};
use crate::dna::{WORD_BASES, common_length};
use crate::search::reach::{Goal, Reach, Single};
use crate::search::reads::Read;
use crate::search::{Bwt, Found, Reads, Searcher};

/// With more matches of its parts than this for each, a read is searched faster in the index.
pub(super) const MOST_A_PART: usize = 16;
const AHEAD: usize = 8;

/// Letters of a read that are in the text.
struct Anchor {
    read: usize,
    offsets: std::ops::Range<usize>,
    found: Found,
}

impl Budget {
    pub(super) fn parts_of(self, read: Read<'_>) -> impl Iterator<Item = Read<'_>> {
        (0..self.parts()).map(move |number| read.part(self.part(number, read.len())))
    }
}

impl<B: Bwt> Searcher<'_, B> {
    pub(super) fn reach_parts(
        &self,
        reads: &Reads,
        parts: &mut dyn Iterator<Item = Read>,
        single: Single,
    ) -> Vec<Reach> {
        let (spans, are_known): (Vec<_>, Vec<_>) = parts
            .map(|part| {
                if part.leading_bases() == part.len() { (part.span(), true) } else { (0..0, false) }
            })
            .unzip();
        let mut reached = self.reach(reads.words(), &spans, Goal { single, ..Goal::ANY });
        for (reach, _) in reached.iter_mut().zip(are_known).filter(|(_, is_known)| !is_known) {
            reach.found = Found::NOWHERE;
        }
        reached
    }

    /// The anchors of the reads whose parts are rare, and the other reads. An anchor is a whole part,
    /// or as much of its end as occurs once.
    fn anchors(
        &self,
        reads: &Reads,
        numbers: &[usize],
        budget: Budget,
    ) -> (Vec<Anchor>, Vec<usize>) {
        let mut parts = numbers.iter().flat_map(|&number| budget.parts_of(reads.read(number)));
        let reached = self.reach_parts(reads, &mut parts, Single::Stop);
        let (mut anchors, mut others) = (Vec::with_capacity(reached.len()), Vec::new());
        for (&read, parts) in numbers.iter().zip(reached.chunks(budget.parts())) {
            let (len, first) = (reads.read(read).len(), anchors.len());
            for (number, Reach { left, found }) in parts.iter().cloned().enumerate() {
                let part = budget.part(number, len);
                if left == 0 || found.count() == 1 {
                    anchors.push(Anchor { read, offsets: part.start + left..part.end, found });
                }
            }
            let total: usize = anchors[first..].iter().map(|anchor| anchor.found.count()).sum();
            if len < budget.parts() || total > MOST_A_PART * budget.parts() {
                anchors.truncate(first);
                others.push(read);
            }
        }
        (anchors, others)
    }

    /// Locates one of each read's anchors that occur once. The others mostly lie in line with it,
    /// which a look at the text shows sooner than their own walks would.
    fn place_in_line(
        &self,
        reads: &Reads,
        text: &[u64],
        anchors: &mut [Anchor],
    ) -> Result<(), Fault> {
        let is_single = |anchor: &&mut Anchor| anchor.found.count() == 1;
        let mut leaders = Vec::new();
        for of_read in anchors.chunk_by_mut(|a, b| a.read == b.read) {
            let mut singles = of_read.iter_mut().filter(is_single);
            leaders.extend(singles.next().map(|leader| (leader, singles)));
        }
        let positions =
            self.positions_of(leaders.iter().map(|(leader, _)| leader.found.clone()))?;
        let sides: Vec<_> = positions.iter().map(|&at| self.catalog.sides(text, at)).collect();
        dispatch!(
            self.cpu,
            |_| for (number, (leader, followers)) in leaders.into_iter().enumerate() {
                if let Some(later) = sides.get(number + AHEAD) {
                    prefetch(text, later.base.saturating_sub(2 * WORD_BASES) / WORD_BASES);
                    prefetch(text, later.base / WORD_BASES + 3);
                }
                let (read, after) = (reads.read(leader.read), sides[number].after);
                leader.found = Found::At(positions[number]);
                for Anchor { offsets, found, .. } in followers {
                    let (distance, len) = (offsets.start - leader.offsets.start, offsets.len());
                    let differences =
                        |at| read.differences(offsets.start + at, after.window(distance + at));
                    if distance + len <= after.len() && common_length(len, differences) == len {
                        *found = Found::At(positions[number] + distance);
                    }
                }
            }
        );
        Ok(())
    }

    /// Adds the hits of the reads whose parts are rare. Returns the other reads that are not empty.
    pub(super) fn verify_rare(
        &self,
        reads: &Reads,
        budget: Budget,
        matches: &mut Matches,
    ) -> Result<Vec<usize>, Fault> {
        let numbers: Vec<_> =
            (0..reads.len()).filter(|&number| reads.read(number).len() > 0).collect();
        let Some(text) = self.catalog.bases else { return Ok(numbers) };
        let (mut anchors, others) = self.anchors(reads, &numbers, budget);
        self.place_in_line(reads, text, &mut anchors)?;
        let positions = self.positions_of(anchors.iter().map(|anchor| anchor.found.clone()))?;
        let mut starts = Vec::with_capacity(positions.len());
        dispatch!(self.cpu, |_| {
            let sides: Vec<_> = positions.iter().map(|&at| self.catalog.sides(text, at)).collect();
            let mut number = 0;
            for Anchor { read, offsets, found } in &anchors {
                let before = reads.read(*read).part(0..offsets.start).reverse_complement();
                for _ in 0..found.count() {
                    if let Some(later) = sides.get(number + AHEAD) {
                        prefetch(text, later.base / WORD_BASES);
                    }
                    if let Some(front) = Wavefront::run(before, sides[number].before, budget) {
                        starts.push((*read, positions[number].saturating_sub(front.len())));
                    }
                    number += 1;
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
