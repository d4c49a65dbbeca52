use crate::failure::{Failure, Result};
use crate::options::CountRange;
use crate::output::OutputOption;
use crate::pipeline;
use rotifer::KmerTable;
use std::path::PathBuf;

/// Print each k-mer and its count
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer kmers dump reads.kmers --sorted --min-count 10")]
pub struct Arguments {
    /// A table of k-mers
    table: PathBuf,
    /// In alphabetical order
    #[arg(long)]
    sorted: bool,
    #[command(flatten)]
    counts: CountRange,
    #[command(flatten)]
    output: OutputOption,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let (counts, output) = (self.counts.range()?, self.output.create([&self.table])?);
        let table = KmerTable::open(&self.table)?;
        let batches: Box<dyn Iterator<Item = _> + Send> = match self.sorted {
            true => Box::new(table.sorted_batches()),
            false => Box::new(table.batches()),
        };
        pipeline::run(batches.map(|batch| batch.map_err(Failure::from)), output, |batch, text| {
            batch.try_for_each(|kmer, count| match counts.contains(&count) {
                true => text.push(kmer).number(count).end_line(),
                false => Ok(()),
            })
        })
    }
}
