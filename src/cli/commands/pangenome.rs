use crate::console::Console;
use crate::failure::Result;
use crate::options::{BuildOptions, Files, index_output};
use crate::output::refuse_overwriting;
use std::path::PathBuf;

/// Build a run-length index of many similar genomes
#[derive(clap::Args)]
#[command(
    after_help = "Each file is one genome.\n\nExample:\n  rotifer pangenome strains/*.fa.gz -o strains.rot\n  \
    rotifer pangenome --pansn haplotypes.fa.gz -o haplotypes.rot"
)]
pub struct Arguments {
    #[command(flatten)]
    files: Files,
    /// The index to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Keep one strand and the sparsest samples: far smaller, and much slower to locate in
    #[arg(long)]
    small: bool,
    /// Group records into genomes by their sample#haplotype prefix, not by file
    #[arg(long)]
    pansn: bool,
    #[command(flatten)]
    options: BuildOptions,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let (output, files) = (index_output(self.output)?, self.files.paths()?);
        refuse_overwriting(&output, &files)?;
        let builder = self.options.builder(console).small(self.small).pansn(self.pansn);
        Ok(builder.pangenome(&files, output)?)
    }
}
