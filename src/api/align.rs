//! Hits with mismatches or edits.

use super::{Hit, Index, with_searcher};
use crate::search::{AlignRules, Aligned, Budget, Edits, MOST_ERRORS, Reads};
use crate::{Edit, Error, Result};
use std::ops::ControlFlow;

/// The most errors that an alignment may have, from 0 to 4.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distance {
    /// Only mismatches.
    Mismatches(u8),
    /// Mismatches, and inserted or deleted bases.
    Edits(u8),
}

/// A place where a whole read aligns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Alignment {
    /// The bases of the reference that it covers.
    pub hit: Hit,
    edits: Edits,
    counts: [u64; MOST_ERRORS + 1],
}

impl Alignment {
    /// Its differences from the forward strand, from left to right. Their number is its distance.
    pub fn edits(&self) -> &[Edit] {
        self.edits.as_slice()
    }

    /// How many hits the read has at `distance`, with those that [`Aligner::best`] and
    /// [`Aligner::max_hits`] leave out.
    pub fn read_hits_at(&self, distance: usize) -> u64 {
        self.counts.get(distance).copied().unwrap_or(0)
    }
}

/// A search for every end-to-end hit within a distance, on both strands. It runs on the calling thread.
///
/// A letter of a read that is no base is a mismatch. With edits, an alignment is a hit unless a better
/// one has the same start or the same end. Better is fewer edits, then fewer gaps, then shorter.
///
/// ```
/// use rotifer::{Distance, Edit};
///
/// let index = rotifer::Builder::new().build(["data/lambda.fa"])?;
/// let all = index.aligner(Distance::Edits(1))?.align_many(["GGGCGGCGACTCGCGGGTTTT"])?;
/// assert_eq!((all[0][0].hit.start, all[0][0].hit.end), (0, 22));
/// assert_eq!(all[0][0].edits(), [Edit::Deletion { offset: 9, reference: b'C' }]);
/// # Ok::<(), rotifer::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Aligner<'a> {
    index: &'a Index,
    rules: AlignRules,
}

impl Index {
    /// Starts a search for hits within `distance`. It needs an index that is not small.
    pub fn aligner(&self, distance: Distance) -> Result<Aligner<'_>> {
        self.require_both_strands()?;
        let (Distance::Mismatches(errors) | Distance::Edits(errors)) = distance;
        let budget =
            Budget { errors: errors.into(), has_gaps: distance == Distance::Edits(errors) };
        if budget.errors > MOST_ERRORS {
            return Err(Error::Request(format!("the limit is {MOST_ERRORS} errors, not {errors}")));
        }
        let rules = AlignRules { budget, is_best_only: false, most_hits: usize::MAX };
        Ok(Aligner { index: self, rules })
    }
}

impl Aligner<'_> {
    /// Keeps only a read's hits of the lowest distance.
    pub fn best(mut self, is_best_only: bool) -> Self {
        self.rules.is_best_only = is_best_only;
        self
    }

    /// Keeps at most this many hits of a read, of the lowest distances: the same ones in any index
    /// of the same input.
    pub fn max_hits(mut self, most: u64) -> Self {
        self.rules.most_hits = most as usize;
        self
    }

    /// The hits of each read, by distance. Up to 65,536 of them are then by record, start and strand.
    pub fn align_many(
        &self,
        reads: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<Vec<Vec<Alignment>>> {
        super::gather(reads, Vec::push, |reads, visitor| self.for_each_alignment(reads, visitor))
    }

    /// Calls `visitor` with a read's number and each of its hits, in the order of
    /// [`align_many`](Self::align_many), until it breaks. The hits are never all held at once.
    pub fn for_each_alignment(
        &self,
        reads: impl IntoIterator<Item: AsRef<[u8]>>,
        mut visitor: impl FnMut(usize, Alignment) -> ControlFlow<()>,
    ) -> Result<()> {
        self.visit(&mut Reads::batches(reads, self.index.cpu), &mut visitor)
    }

    fn visit(
        &self,
        batches: &mut dyn Iterator<Item = Reads>,
        visitor: &mut dyn FnMut(usize, Alignment) -> ControlFlow<()>,
    ) -> Result<()> {
        let catalog = self.index.catalog();
        self.index.each_batch(batches, |reads, first| {
            let visit = &mut |Aligned { read, occurrence, len, edits, counts }| {
                let hit = Hit::new(&catalog, occurrence, len);
                visitor(first + read, Alignment { hit, edits, counts })
            };
            with_searcher!(self.index, |searcher| searcher.align(reads, self.rules, visit))
        })
    }
}
