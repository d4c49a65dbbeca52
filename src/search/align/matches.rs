//! Hits as ranges of rows, and then as places. However many a read has, few are held as places.

use super::wavefront::{Edits, Wavefront};
use super::{AlignRules, MOST_ERRORS};
use crate::Fault;
use crate::search::{Bwt, Found, Occurrence, Searcher};
use std::ops::ControlFlow;

const HITS_AT_ONCE: usize = 1 << 16;
/// Under a cap, up to this many hits are still all located, and the first by place are kept. No read
/// that is verified in the text has more, so the choice is the same on both kinds of index.
const MOST_SORTED: usize = 80;
const _: () = assert!(super::verify::MOST_A_PART * (MOST_ERRORS + 1) <= MOST_SORTED);

/// An alignment of a read with a string.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    len: usize,
    /// As the forward strand shows it, if the string is on that strand and if it is on the other.
    edits: [Edits; 2],
}

impl Shape {
    pub fn exact(len: usize) -> Self {
        Self { len, edits: [Edits::NONE; 2] }
    }

    /// From the cheapest alignments from a string's start and to its end, if they are the same.
    pub fn new(forward: &Wavefront, backward: &Wavefront) -> Option<Self> {
        let edits = || [backward.mirrored_edits(), forward.mirrored_edits()];
        (forward.len() == backward.len()).then(|| Self { len: forward.len(), edits: edits() })
    }

    fn errors(&self) -> usize {
        self.edits[0].as_slice().len()
    }
}

pub(super) struct Match {
    read: usize,
    shape: Shape,
    found: Found,
    /// The bases from each position to the start of its hit.
    offset: usize,
}

#[derive(Default)]
pub(super) struct Matches(Vec<Match>);

impl Matches {
    pub fn add(
        &mut self,
        read: usize,
        shape: Shape,
        all: impl IntoIterator<Item = (Found, usize)>,
    ) {
        self.0.extend(all.into_iter().map(|(found, offset)| Match { read, shape, found, offset }));
    }

    /// Takes those of the reads before `end`, by read and errors.
    pub fn take_before(&mut self, end: usize) -> Vec<Match> {
        let mut taken: Vec<_> = self.0.extract_if(.., |it| it.read < end).collect();
        taken.sort_by_key(|it| (it.read, it.shape.errors()));
        taken
    }
}

pub(crate) struct Aligned {
    pub read: usize,
    pub occurrence: Occurrence,
    pub len: usize,
    pub edits: Edits,
    /// All the read's hits, by their errors.
    pub counts: [u64; MOST_ERRORS + 1],
}

/// Hits that wait to be located together.
struct Queue<'a, 'b> {
    waiting: Vec<(&'a Match, Found, [u64; MOST_ERRORS + 1])>,
    hits: usize,
    /// The last read that was visited, and how many times.
    visited: (usize, usize),
    most_hits: usize,
    visitor: &'b mut dyn FnMut(Aligned) -> ControlFlow<()>,
}

impl<B: Bwt> Searcher<'_, B> {
    pub(super) fn report(
        &self,
        matches: &[Match],
        AlignRules { is_best_only, most_hits, .. }: AlignRules,
        visitor: &mut dyn FnMut(Aligned) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Fault> {
        let mut queue = Queue { waiting: Vec::new(), hits: 0, visited: (0, 0), most_hits, visitor };
        for of_read in matches.chunk_by(|a, b| a.read == b.read) {
            let mut counts = [0; _];
            of_read.iter().for_each(|it| counts[it.shape.errors()] += it.found.count() as u64);
            let total =
                if is_best_only { counts[of_read[0].shape.errors()] } else { counts.iter().sum() };
            let mut wanted = total as usize;
            if wanted > MOST_SORTED {
                wanted = wanted.min(most_hits);
            }
            // Where a read's hits are cut into lots must not depend on the reads before it.
            if queue.hits + wanted > HITS_AT_ONCE && self.drain(&mut queue)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            for it in of_read {
                let mut left = it.found.clone();
                while wanted > 0 && left.count() > 0 {
                    if queue.hits == HITS_AT_ONCE && self.drain(&mut queue)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                    let found = left.split_off_first(wanted.min(HITS_AT_ONCE - queue.hits));
                    (wanted, queue.hits) = (wanted - found.count(), queue.hits + found.count());
                    queue.waiting.push((it, found, counts));
                }
            }
        }
        self.drain(&mut queue)
    }

    fn drain(&self, queue: &mut Queue) -> Result<ControlFlow<()>, Fault> {
        let mut positions =
            self.positions_of(queue.waiting.iter().map(|it| it.1.clone()))?.into_iter();
        let mut hits = Vec::with_capacity(std::mem::take(&mut queue.hits));
        for (number, (it, found, _)) in queue.waiting.iter().enumerate() {
            for position in positions.by_ref().take(found.count()) {
                let occurrence = self.occurrence(position + it.offset, it.shape.len)?;
                hits.push((it.read, it.shape.errors(), occurrence, number));
            }
        }
        hits.chunk_by_mut(|a, b| a.0 == b.0).for_each(<[_]>::sort_unstable);
        let flow = hits.into_iter().try_for_each(|(read, _, occurrence, number)| {
            let (&Match { shape, .. }, _, counts) = queue.waiting[number];
            let earlier = if queue.visited.0 == read { queue.visited.1 } else { 0 };
            queue.visited = (read, earlier + 1);
            if earlier >= queue.most_hits {
                return ControlFlow::Continue(());
            }
            let edits = shape.edits[usize::from(occurrence.is_reverse())];
            (queue.visitor)(Aligned { read, occurrence, len: shape.len, edits, counts })
        });
        queue.waiting.clear();
        Ok(flow)
    }
}
