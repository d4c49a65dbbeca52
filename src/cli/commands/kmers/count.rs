use crate::console::Console;
use crate::failure::Result;
use crate::options::{CountRange, Files, Resources, index_output};
use crate::output::refuse_overwriting;
use rotifer::Kmers;
use std::path::PathBuf;

/// Count the k-mers of reads or genomes
#[derive(clap::Args)]
#[command(
    after_help = "Without --memory, it takes up to half of what the machine or its cgroup allows.\n\n\
        Example:\n  rotifer kmers count reads_1.fq.gz reads_2.fq.gz -k 31 --min-count 2 -o reads.kmers"
)]
pub struct Arguments {
    #[command(flatten)]
    files: Files,
    /// The length of the k-mers, from 1 to 255
    #[arg(short, value_parser = clap::value_parser!(u8).range(1..))]
    k: u8,
    /// The table to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Keep k-mers as they are read, not joined with their reverse complements
    #[arg(long)]
    forward_only: bool,
    #[command(flatten)]
    counts: CountRange,
    #[command(flatten)]
    resources: Resources,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let kmers =
            Kmers::new(self.k.into()).forward_only(self.forward_only).counts(self.counts.range()?);
        let (output, files) = (index_output(self.output)?, self.files.paths()?);
        refuse_overwriting(&output, &files)?;
        Ok(self.resources.builder(console).count_kmers(&files, &kmers, output)?)
    }
}
