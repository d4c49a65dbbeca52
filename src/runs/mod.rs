//! The run-length index: the transform as runs in blocks, and positions sampled at their ends.

mod block;
mod dense;
mod encode;
mod samples;
mod scan;
mod stored;
mod transform;

pub(crate) use block::Run;
pub(crate) use encode::{Encoded, Encoder, Loaded, Rows};
pub(crate) use samples::{CELL, Mark, OwnedSamples, Rates, Samples, Span};
pub(crate) use stored::{Shape, StoredRuns};
pub(crate) use transform::{Ends, Spot, Transform};

use crate::catalog::MOST_POSITIONS as MOST_ROWS;

/// A run-length index in a file, or in memory.
#[derive(Clone, Copy)]
pub(crate) struct Runs<'a> {
    pub transform: Transform<'a>,
    pub samples: Samples<'a>,
}
