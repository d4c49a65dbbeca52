use crate::failure::Result;
use crate::output::OutputOption;
use rotifer::KmerTable;
use std::path::PathBuf;

/// Print the spectrum: each count, a space, and the number of k-mers that have it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer kmers histogram reads.kmers -o reads.histo")]
pub struct Arguments {
    /// A table of k-mers
    table: PathBuf,
    #[command(flatten)]
    output: OutputOption,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let output = self.output.create([&self.table])?;
        let histogram = KmerTable::open(&self.table)?.histogram()?;
        let text: String =
            histogram.iter().map(|(count, kmers)| format!("{count} {kmers}\n")).collect();
        output.finish_with(text)
    }
}
