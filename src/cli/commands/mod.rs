//! One file for each command: parse, call the library, print.

mod align;
mod assemble;
mod bwt;
mod compress;
mod count;
mod extract;
mod graph;
mod index;
mod info;
mod kmers;
mod locate;
mod manual;
mod mems;
mod merge;
mod pangenome;
mod plot;
mod random;
mod revcomp;
mod stats;
mod verify;

use crate::console::Console;
use crate::failure::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    Index(index::Arguments),
    Pangenome(pangenome::Arguments),
    Merge(merge::Arguments),
    Count(count::Arguments),
    Locate(locate::Arguments),
    Mems(mems::Arguments),
    Align(align::Arguments),
    Extract(extract::Arguments),
    Kmers(kmers::Arguments),
    Graph(graph::Arguments),
    Assemble(assemble::Arguments),
    Info(info::Arguments),
    Verify(verify::Arguments),
    Stats(stats::Arguments),
    Plot(plot::Arguments),
    Revcomp(revcomp::Arguments),
    Random(random::Arguments),
    /// Print the Burrows-Wheeler transform of any text, and the tables behind it
    Bwt(bwt::Arguments),
    /// Print the text that has this Burrows-Wheeler transform
    Unbwt(bwt::Arguments),
    /// Compress any file with the Burrows-Wheeler transform
    Compress(compress::Arguments),
    /// Give back a file that `compress` was given
    Decompress(compress::Arguments),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    pub fn run(self, console: &Console) -> Result<()> {
        match self {
            Self::Index(arguments) => arguments.run(console),
            Self::Pangenome(arguments) => arguments.run(console),
            Self::Merge(arguments) => arguments.run(console),
            Self::Count(arguments) => arguments.run(console),
            Self::Locate(arguments) => arguments.run(console),
            Self::Mems(arguments) => arguments.run(console),
            Self::Align(arguments) => arguments.run(console),
            Self::Extract(arguments) => arguments.run(console),
            Self::Kmers(arguments) => arguments.run(console),
            Self::Graph(arguments) => arguments.run(console),
            Self::Assemble(arguments) => arguments.run(console),
            Self::Info(arguments) => arguments.run(console),
            Self::Verify(arguments) => arguments.run(console),
            Self::Stats(arguments) => arguments.run(console),
            Self::Plot(arguments) => arguments.run(console),
            Self::Revcomp(arguments) => arguments.run(console),
            Self::Random(arguments) => arguments.run(),
            Self::Bwt(arguments) => arguments.transform(console),
            Self::Unbwt(arguments) => arguments.invert(console),
            Self::Compress(arguments) => arguments.compress(console),
            Self::Decompress(arguments) => arguments.decompress(console),
            Self::Completions(arguments) => arguments.run(),
            Self::Man(arguments) => arguments.run(),
        }
    }
}
