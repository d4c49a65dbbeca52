//! The FM-index: the transform in blocks, a table of k-mers, and sampled positions.

mod block;
mod sampling;
mod seeds;
mod stored;
mod transform;
mod verify;
mod write;

pub(crate) use stored::{Parameters, StoredFm};
pub(crate) use transform::Step;
pub(crate) use write::write;

use crate::store::PackedInts;
use sampling::Sampling;
use seeds::Seeds;
use transform::Transform;

pub(crate) const SPARSEST_SAMPLING: usize = Sampling::SPARSEST;

/// An FM-index in a file.
#[derive(Clone, Copy)]
pub(crate) struct Fm<'a> {
    pub parameters: Parameters,
    pub transform: Transform<'a>,
    pub seeds: Seeds<'a>,
    pub sampling: Sampling,
    /// The position of each sampled row.
    pub samples: PackedInts<'a>,
    /// The row of each position that is a multiple of the spacing.
    pub checkpoints: &'a [usize],
}
