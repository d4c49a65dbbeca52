//! Counting and listing occurrences on both strands, whichever of them the index holds.

use super::patterns::Patterns;
use super::reach::Goal;
use super::{Bwt, Found, Searcher};
use crate::Fault;
use rayon::prelude::*;
use std::ops::ControlFlow;

const MOST_ROWS_A_ROUND: usize = 1 << 20;
const ROWS_A_TASK: usize = 1 << 14;
/// Only a very common pattern gives this many rows at once, and they are shared between threads.
const MOST_ALONE: usize = 1 << 16;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub is_forward_only: bool,
    pub most_hits: usize,
}

/// The first letter of a match, above a bit that is set for the reverse strand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Occurrence(usize);

impl Occurrence {
    pub fn letter(self) -> usize {
        self.0 >> 1
    }

    pub fn is_reverse(self) -> bool {
        self.0 & 1 == 1
    }

    /// That of the reverse complement.
    pub fn opposite(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// One pattern on its way to a list of hits.
struct Task {
    len: usize,
    /// What is left to locate of the pattern's matches, and then of its reverse complement's.
    matches: [Found; 2],
    /// Whether only matches in the text's forward strands count. That gives the same first hits
    /// whether or not the text has reverse strands too.
    is_by_strand: bool,
    wanted: usize,
    /// A round takes this many rows more than are wanted, since some may not count.
    spare_rows: usize,
    hits: Hits,
}

impl Task {
    fn most_hits(&self) -> usize {
        self.wanted.min(self.matches[0].count() + self.matches[1].count())
    }
}

/// Occurrences in any order. A bit for each that is possible bounds their memory.
enum Hits {
    Listed(Vec<Occurrence>),
    Marked(Vec<u64>),
}

impl Hits {
    fn add(&mut self, hit: Occurrence, letters: usize) {
        match self {
            Self::Listed(hits) if hits.len() <= letters / 32 => hits.push(hit),
            Self::Listed(hits) => {
                let hits = std::mem::take(hits);
                *self = Self::Marked(vec![0; letters / 32 + 1]);
                hits.into_iter().chain([hit]).for_each(|hit| self.add(hit, letters));
            }
            Self::Marked(words) => words[hit.0 / 64] |= 1 << (hit.0 % 64),
        }
    }

    fn visit_in_order(
        self,
        mut visitor: impl FnMut(Occurrence) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        match self {
            Self::Listed(mut hits) => {
                hits.sort_unstable();
                hits.into_iter().try_for_each(visitor)
            }
            Self::Marked(words) => words.into_iter().enumerate().try_for_each(|(i, mut word)| {
                while word != 0 {
                    visitor(Occurrence(64 * i + word.trailing_zeros() as usize))?;
                    word &= word - 1;
                }
                ControlFlow::Continue(())
            }),
        }
    }
}

impl<B: Bwt> Searcher<'_, B> {
    fn has_both_strands(&self) -> bool {
        self.catalog.totals.strands == 2
    }

    fn find(&self, patterns: &Patterns) -> impl Iterator<Item = Found> {
        let reached = self.reach(patterns.words(), patterns.spans(), Goal::ANY);
        let found = reached.into_iter().zip(patterns.spans());
        found.map(|(reach, span)| if span.is_empty() { Found::NOWHERE } else { reach.whole() })
    }

    /// The matches of each pattern, and of its reverse complement if `needs_reverse` says so.
    fn find_both(
        &self,
        patterns: &Patterns,
        needs_reverse: impl Fn(&Found) -> bool,
    ) -> Vec<[Found; 2]> {
        let mut both: Vec<_> = self.find(patterns).map(|found| [found, Found::NOWHERE]).collect();
        let chosen: Vec<_> =
            (0..both.len()).filter(|&pattern| needs_reverse(&both[pattern][0])).collect();
        if !chosen.is_empty() {
            let mut reversed = Patterns::default();
            chosen.iter().for_each(|&pattern| reversed.push_reverse_complement(patterns, pattern));
            for (pattern, found) in chosen.into_iter().zip(self.find(&reversed)) {
                both[pattern][1] = found;
            }
        }
        both
    }

    pub fn count(
        &self,
        batches: &mut dyn Iterator<Item = Patterns>,
        is_forward_only: bool,
    ) -> Result<Vec<u64>, Fault> {
        let mut counts = Vec::new();
        for batch in batches {
            if is_forward_only && self.has_both_strands() {
                // The strands share an interval, and only a row's position tells which it is on.
                let first = counts.len();
                counts.resize(first + batch.spans().len(), 0);
                let limits = Limits { is_forward_only, most_hits: usize::MAX };
                let _ = self.visit(self.tasks(&batch, limits), |pattern, _, _| {
                    counts[first + pattern] += 1;
                    ControlFlow::Continue(())
                })?;
            } else {
                let both = self.find_both(&batch, |_| !is_forward_only && !self.has_both_strands());
                counts.extend(
                    both.iter().map(|[ours, reverse]| (ours.count() + reverse.count()) as u64),
                );
            }
        }
        Ok(counts)
    }

    /// Visits each pattern's number and length with each of its occurrences, in order.
    pub fn locate(
        &self,
        batches: &mut dyn Iterator<Item = Patterns>,
        limits: Limits,
        mut visitor: impl FnMut(usize, usize, Occurrence) -> ControlFlow<()>,
    ) -> Result<(), Fault> {
        let mut first = 0;
        for batch in batches {
            let tasks = self.tasks(&batch, limits);
            if self.visit(tasks, |pattern, len, hit| visitor(first + pattern, len, hit))?.is_break()
            {
                break;
            }
            first += batch.spans().len();
        }
        Ok(())
    }

    /// The occurrences of the `len` bases that `found` holds, in an index of both strands.
    pub fn occurrences(&self, found: Found, len: usize) -> Result<Vec<Occurrence>, Fault> {
        let (matches, hits, mut all) =
            ([found, Found::NOWHERE], Hits::Listed(Vec::new()), Vec::new());
        let task =
            Task { len, matches, is_by_strand: false, wanted: usize::MAX, spare_rows: 0, hits };
        let _ = self.visit(vec![task], |_, _, hit| {
            all.push(hit);
            ControlFlow::Continue(())
        })?;
        Ok(all)
    }

    fn tasks(&self, patterns: &Patterns, limits: Limits) -> Vec<Task> {
        let is_by_strand = |found: &Found| {
            limits.is_forward_only || !self.has_both_strands() || found.count() > limits.most_hits
        };
        let both = self.find_both(patterns, |found| !limits.is_forward_only && is_by_strand(found));
        let task = |(matches, span): ([Found; 2], &std::ops::Range<usize>)| Task {
            len: span.len(),
            is_by_strand: is_by_strand(&matches[0]),
            matches,
            wanted: limits.most_hits,
            spare_rows: 0,
            hits: Hits::Listed(Vec::new()),
        };
        both.into_iter().zip(patterns.spans()).map(task).collect()
    }

    /// Finishes as many tasks at a time as have a modest number of hits together.
    fn visit(
        &self,
        mut tasks: Vec<Task>,
        mut visitor: impl FnMut(usize, usize, Occurrence) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Fault> {
        let mut first = 0;
        while first < tasks.len() {
            let mut hits = 0;
            let fit = tasks[first..].iter().take_while(|task| {
                hits += task.most_hits();
                hits <= MOST_ALONE
            });
            let group = first..first + fit.count().max(1);
            while self.round(&mut tasks[group.clone()])? {}
            for (pattern, task) in group.clone().zip(&mut tasks[first..]) {
                let hits = std::mem::replace(&mut task.hits, Hits::Listed(Vec::new()));
                if hits.visit_in_order(|hit| visitor(pattern, task.len, hit)).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            first = group.end;
        }
        Ok(ControlFlow::Continue(()))
    }

    /// The positions of all the matches, in the order of their rows.
    pub(super) fn positions_of(
        &self,
        matches: impl Iterator<Item = Found>,
    ) -> Result<Vec<usize>, Fault> {
        let (mut rows, mut known) = (Vec::new(), Vec::new());
        for found in matches {
            match found {
                Found::Rows(more) => rows.extend(more),
                Found::At(position) => known.push((rows.len(), position)),
            }
        }
        let task = |rows: &mut [usize]| self.bwt.positions(self.cpu, rows);
        let is_sound = match rows.len() > MOST_ALONE {
            true => rows.par_chunks_mut(ROWS_A_TASK).all(task),
            false => rows.chunks_mut(ROWS_A_TASK).all(task),
        };
        Fault::unless(is_sound, "a walk reaches no sampled position")?;
        let (mut positions, mut done) = (Vec::with_capacity(rows.len() + known.len()), 0);
        for (before, position) in known {
            positions.extend_from_slice(&rows[done..before]);
            positions.push(position);
            done = before;
        }
        positions.extend_from_slice(&rows[done..]);
        Ok(positions)
    }

    #[inline]
    pub(super) fn occurrence(&self, position: usize, len: usize) -> Result<Occurrence, Fault> {
        let outside = || Fault::Damaged("a match lies outside every record".into());
        let place = self.catalog.place(position, len).ok_or_else(outside)?;
        Ok(Occurrence(place.letter << 1 | usize::from(place.is_reverse)))
    }

    /// Locates the next matches of each task, and returns whether there were any.
    fn round(&self, tasks: &mut [Task]) -> Result<bool, Fault> {
        let (share, mut taken) = (MOST_ROWS_A_ROUND / tasks.len(), Vec::new());
        for task in tasks.iter_mut().filter(|task| task.most_hits() > 0) {
            let strand = usize::from(task.matches[0].count() == 0);
            let most = task.wanted.saturating_add(task.spare_rows).min(share);
            let found = task.matches[strand].split_off_first(most);
            task.spare_rows = 2 * found.count();
            taken.push((task, strand, found));
        }
        let mut positions = self.positions_of(taken.iter().map(|it| it.2.clone()))?.into_iter();
        for (task, strand, found) in &mut taken {
            for position in positions.by_ref().take(found.count()) {
                let hit = self.occurrence(position, task.len)?;
                if task.wanted > 0 && !(task.is_by_strand && hit.is_reverse()) {
                    let hit = if *strand == 0 { hit } else { hit.opposite() };
                    task.hits.add(hit, self.catalog.totals.letters);
                    task.wanted -= 1;
                }
            }
        }
        Ok(!taken.is_empty())
    }
}
