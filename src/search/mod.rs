//! Queries, written once for any encoding of the transform.

mod align;
mod audit;
mod bwt;
mod climb;
mod extract;
mod locate;
mod mems;
mod pair;
mod patterns;
mod reach;
mod reads;
mod walk;

pub use align::Edit;
pub(crate) use align::{AlignRules, Aligned, Budget, Edits, MOST_ERRORS};
pub(crate) use bwt::Bwt;
pub(crate) use locate::{Limits, Occurrence};
pub(crate) use mems::MemRules;
pub(crate) use pair::Pair;
pub(crate) use patterns::Patterns;
pub(crate) use reach::Found;
pub(crate) use reads::Reads;
pub(crate) use walk::walk;

use crate::catalog::Catalog;
use crate::cpu::Cpu;

/// An index with its catalog.
pub(crate) struct Searcher<'a, B> {
    pub bwt: B,
    pub catalog: Catalog<'a>,
    pub cpu: Cpu,
}
