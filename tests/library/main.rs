//! The library against plain search, on generated genomes.

mod damage;
mod genomes;
mod merging;
mod queries;
mod reads;
mod stored;
