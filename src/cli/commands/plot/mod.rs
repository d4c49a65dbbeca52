//! Pictures, as SVG.

mod canvas;
mod kmers;
mod skew;
mod spectrum;

use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::options::Resources;
use crate::output::{Output, OutputOption};
use rotifer::{Error, Fault, KmerTable, Kmers};
use std::path::{Path, PathBuf};

/// Draw GC skew, a k-mer spectrum or the most frequent k-mers, as SVG
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer plot skew ecoli.fa -o skew.svg\n  \
    rotifer plot spectrum reads.kmers -o spectrum.svg")]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Skew(skew::Arguments),
    Spectrum(spectrum::Arguments),
    Kmers(kmers::Arguments),
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        match self.command {
            Command::Skew(arguments) => arguments.run(console),
            Command::Spectrum(arguments) => arguments.run(console),
            Command::Kmers(arguments) => arguments.run(console),
        }
    }
}

fn create(output: &OutputOption, input: &PathBuf) -> Result<Output> {
    let output = output.create([input])?;
    match ["png", "jpg", "jpeg", "pdf"].into_iter().find(|suffix| output.has_suffix(suffix)) {
        Some(suffix) => {
            Err(Failure::Usage(format!("a plot is SVG, so its name cannot end in .{suffix}")))
        }
        None => Ok(output),
    }
}

/// A file's name for a title.
fn label(path: &Path) -> String {
    let name = crate::options::shown(path).file_name().unwrap_or_default();
    canvas::legible(&name.to_string_lossy())
}

/// What the plots of k-mers are drawn from, and to.
#[derive(clap::Args)]
struct Counts {
    /// A table of k-mers, or with -k a sequence file
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// Count the k-mers of this length in a sequence file
    #[arg(short, value_parser = clap::value_parser!(u8).range(1..))]
    k: Option<u8>,
    #[command(flatten)]
    output: OutputOption,
    #[command(flatten)]
    resources: Resources,
}

impl Counts {
    fn open(&self, console: &Console) -> Result<(KmerTable, Output)> {
        let output = create(&self.output, &self.path)?;
        let Some(k) = self.k.map(usize::from) else {
            return match KmerTable::open(&self.path) {
                Err(error @ Error::Stored { fault: Fault::Foreign, .. }) => Err(Failure::Failed(
                    format!("{error}; to count the k-mers of a sequence file, give -k"),
                )),
                table => Ok((table?, output)),
            };
        };
        let stored = self.path.is_file().then(|| KmerTable::open(&self.path).ok()).flatten();
        let table = match stored {
            Some(table) if table.info().k == k => table,
            Some(table) => {
                return Err(Failure::Failed(format!(
                    "{}: it has k = {}",
                    self.path.display(),
                    table.info().k
                )));
            }
            None => self
                .resources
                .builder_beside(&output, console)
                .build_kmers([&self.path], &Kmers::new(k))?,
        };
        Ok((table, output))
    }
}
