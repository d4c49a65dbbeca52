//! The library against plain search, on generated genomes.

mod damage;
mod genomes;
mod graphs;
mod kmers;
mod loom;
mod merging;
mod probe;
mod queries;
mod reads;
mod stored;
mod text;
