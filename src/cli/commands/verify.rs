use crate::console::Console;
use crate::failure::Result;
use rotifer::Index;
use std::path::PathBuf;

/// Check every checksum and invariant of an index
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer verify hg38.rot")]
pub struct Arguments {
    /// An index
    file: PathBuf,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        Ok(Index::open(&self.file)?.verify_with(|event| console.show(event))?)
    }
}
