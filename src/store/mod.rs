//! Memory and files: large arrays, atomic output, and the container of `docs/formats.md`.

mod bits;
mod container;
mod machine;
mod pages;
mod sorted;
mod spill;
mod spool;
mod staged;

pub(crate) use bits::{PackedInts, PackedWriter, bit_width};
pub(crate) use container::{Array, Container, Kind, Layout, Section, is_container};
pub(crate) use machine::available_memory;
pub(crate) use pages::Pages;
pub(crate) use sorted::{OwnedSet, SetSize, SortedSet};
pub(crate) use spill::Spill;
pub(crate) use spool::{Spool, Stream, Target};
pub use staged::{StagedFile, remove_staged_files};
