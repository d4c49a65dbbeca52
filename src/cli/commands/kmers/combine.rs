use crate::console::Console;
use crate::failure::Result;
use crate::options::{CountRange, Files, Resources, index_output};
use rotifer::Combination;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(mut_arg("files", |files| files.help("Tables of one k, and of the same strands")))]
pub struct Arguments {
    #[command(flatten)]
    tables: Files,
    /// The table to write, which may be one of the inputs
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    counts: CountRange,
    #[command(flatten)]
    resources: Resources,
}

impl Arguments {
    pub fn run(self, combination: Combination, console: &Console) -> Result<()> {
        let (counts, output) = (self.counts.range()?, index_output(self.output)?);
        Ok(self.resources.builder(console).combine_kmers(
            self.tables.paths()?,
            combination,
            counts,
            output,
        )?)
    }
}
