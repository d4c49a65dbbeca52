use crate::console::Console;
use crate::failure::Result;
use rotifer::Stored;
use std::path::PathBuf;

/// Check every checksum and invariant of an index or a k-mer table
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer verify hg38.rot")]
pub struct Arguments {
    /// An index or a table of k-mers
    file: PathBuf,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        Ok(match Stored::open(&self.file)? {
            Stored::Index(index) => index.verify_with(|event| console.show(event)),
            Stored::Kmers(table) => table.verify_with(|event| console.show(event)),
        }?)
    }
}
