//! The commands on k-mers.

mod combine;
mod count;
mod dump;
mod histogram;
mod query;

use crate::console::Console;
use crate::failure::Result;
use rotifer::Combination;

/// Count k-mers exactly, and work with the tables
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer kmers count reads.fq.gz -k 31 -o reads.kmers\n  \
    rotifer kmers histogram reads.kmers")]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Count(count::Arguments),
    Dump(dump::Arguments),
    Histogram(histogram::Arguments),
    Query(query::Arguments),
    /// Keep the k-mers of any table, with the sum of their counts
    Union(combine::Arguments),
    /// Keep the k-mers of every table, with the least of their counts
    Intersect(combine::Arguments),
    /// Keep the k-mers of the first table that no other has
    Subtract(combine::Arguments),
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        match self.command {
            Command::Count(arguments) => arguments.run(console),
            Command::Dump(arguments) => arguments.run(),
            Command::Histogram(arguments) => arguments.run(),
            Command::Query(arguments) => arguments.run(console),
            Command::Union(arguments) => arguments.run(Combination::Union, console),
            Command::Intersect(arguments) => arguments.run(Combination::Intersect, console),
            Command::Subtract(arguments) => arguments.run(Combination::Subtract, console),
        }
    }
}
