//! One file for each command: parse, call the library, print.

mod align;
mod assemble;
mod count;
mod extract;
mod graph;
mod index;
mod info;
mod kmers;
mod locate;
mod mems;
mod merge;
mod pangenome;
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
        }
    }
}
