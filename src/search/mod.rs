//! Queries, written once for any encoding of the transform.

mod audit;
mod bwt;
mod climb;
mod extract;
mod find;
mod locate;
mod patterns;
mod walk;

pub(crate) use bwt::Bwt;
pub(crate) use find::Found;
pub(crate) use locate::{Limits, Occurrence};
pub(crate) use patterns::Patterns;
pub(crate) use walk::walk;

use crate::catalog::Catalog;
use crate::cpu::Cpu;

/// An index with its catalog.
pub(crate) struct Searcher<'a, B> {
    pub bwt: B,
    pub catalog: Catalog<'a>,
    pub cpu: Cpu,
}
