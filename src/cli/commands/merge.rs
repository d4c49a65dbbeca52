use crate::console::Console;
use crate::failure::Result;
use crate::options::{BuildOptions, Files, index_output};
use crate::output::refuse_overwriting;
use rotifer::Index;
use std::path::PathBuf;

/// Join run-length indexes, or add genomes to one
#[derive(clap::Args)]
#[command(
    after_help = "The time follows the length of what is added, so put the largest index first.\n\n\
        Example:\n  rotifer merge strains.rot new.fa.gz more.rot -o strains.rot",
    mut_arg("files", |files| files.help("More run-length indexes, or FASTA or FASTQ, one genome each"))
)]
pub struct Arguments {
    /// A run-length index
    index: PathBuf,
    #[command(flatten)]
    files: Files,
    /// The index to write, which may be one of the inputs
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Group new records by their sample#haplotype prefix, and join genomes of one name
    #[arg(long)]
    pansn: bool,
    #[command(flatten)]
    options: BuildOptions,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let (output, files) = (index_output(self.output)?, self.files.paths()?);
        if output.is_file() && Index::open(&output).is_err() {
            refuse_overwriting(&output, &files)?;
        }
        Ok(self.options.builder(console).pansn(self.pansn).merge(&self.index, &files, output)?)
    }
}
