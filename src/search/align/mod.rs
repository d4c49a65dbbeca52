//! Every end-to-end hit of a read within a few errors.
//!
//! With K errors, one of a read's K + 1 parts is exact. Where the parts are rare and the index has the
//! text, their matches are [verified](verify) there. Otherwise a search [scheme] is [explored](explore)
//! in the index. Both report an alignment unless one that is [cheaper](wavefront) shares its start or
//! its end, so the hits do not depend on the route.

mod automaton;
mod explore;
mod matches;
mod scheme;
mod settle;
mod verify;
mod wavefront;

pub(crate) use matches::Aligned;
pub use wavefront::Edit;
pub(crate) use wavefront::Edits;

use super::{Bwt, Reads, Searcher};
use crate::Fault;
use explore::Explorer;
use matches::Matches;
use std::ops::ControlFlow;

pub(crate) const MOST_ERRORS: usize = 4;

/// The errors that an alignment may have.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    pub errors: usize,
    pub has_gaps: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct AlignRules {
    pub budget: Budget,
    pub is_best_only: bool,
    pub most_hits: usize,
}

impl<B: Bwt> Searcher<'_, B> {
    /// Visits the hits of each read in turn, those with the fewest errors first.
    pub fn align(
        &self,
        reads: &Reads,
        rules: AlignRules,
        visitor: &mut dyn FnMut(Aligned) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Fault> {
        let mut matches = Matches::default();
        let unverified = self.verify_rare(reads, rules.budget, &mut matches)?;
        let mut explorer = Explorer::new(self, reads, &unverified, rules.budget);
        let mut next = 0;
        while next < reads.len() {
            // A few reads at a time, since each may match very many strings.
            next = explorer.explore(|read, pair, string| {
                self.settle(reads, read, pair, string, rules.budget, &mut matches);
            });
            if self.report(&matches.take_before(next), rules, visitor)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}
