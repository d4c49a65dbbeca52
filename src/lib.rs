//! Exact Burrows-Wheeler indexes of DNA, built fast and in little memory.
//!
//! A [`Builder`] turns FASTA or FASTQ files into an [`Index`], on disk or in memory, which counts
//! and locates patterns on both strands, [aligns](Index::aligner) reads and gives the sequence back. A
//! [pangenome](Builder::pangenome) does the same for many similar genomes. The builder also
//! [exports](Builder::export) the indexes of bwa, Bowtie and their kin, and
//! [counts k-mers](Builder::count_kmers) into a [`KmerTable`], and builds de Bruijn
//! [graphs](Builder::graph). [`TextTransform`] has the textbook transforms of any text.
//!
//! ```
//! let index = rotifer::Builder::new().build(["data/lambda.fa"])?;
//! for hit in index.locate("GAATTC")? {
//!     let name = String::from_utf8_lossy(index.record(hit.record).name());
//!     println!("{name} {}..{} {:?}", hit.start, hit.end, hit.strand);
//! }
//! # Ok::<(), rotifer::Error>(())
//! ```
//!
//! The library never prints or exits. It chooses vector kernels at run time; the environment variable
//! `ROTIFER_CPU` forces `portable`, `avx2` or `avx512`.

#[cfg(not(all(target_pointer_width = "64", target_endian = "little")))]
compile_error!("rotifer maps its files as they are, so it needs a 64-bit little-endian processor");
#[cfg(not(unix))]
compile_error!("rotifer needs a Unix-like system, such as Linux or Windows's WSL");

mod api;
mod catalog;
mod composition;
mod cpu;
mod dna;
mod error;
mod event;
mod export;
mod fm;
mod graph;
mod input;
mod kmer;
mod lanes;
mod order;
mod pangenome;
mod runs;
mod search;
mod sort;
mod store;
mod text;

pub use api::{
    Aligner, Alignment, Builder, Cursor, Distance, Hit, Index, Info, Mem, MemSearch, Record,
    Search, Strand,
};
pub use api::{Assembly, Graph, GraphOptions, Oriented, PathSource};
pub use api::{KmerBatch, KmerInfo, KmerTable, Kmers};
#[doc(hidden)]
pub use api::{Stored, bench};
pub use composition::{Composition, Lengths, Skew, SkewWindow};
pub use error::{Error, Fault, Result};
pub use event::Event;
pub use export::Format;
pub use input::{QueryBatch, QueryReader};
pub use kmer::Combination;
pub use search::Edit;
pub use store::{StagedFile, remove_staged_files};
pub use text::{RankTable, TextTransform, compress, decompress};
