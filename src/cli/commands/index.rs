use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::options::{Files, builder, is_standard_stream, parse_size};
use crate::output::refuse_overwriting;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

/// Build an FM-index of one genome or more
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer index hg38.fa.gz -o hg38.rot --memory 3G")]
pub struct Arguments {
    #[command(flatten)]
    files: Files,
    /// The index to write [default: the first FILE, with .rot added]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Keep one strand and sparse samples: under a third of the size, with slower queries
    #[arg(long)]
    small: bool,
    /// Store the position of one row in N; locate takes time in proportion [default: 32, or 256 with
    /// --small]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=65536))]
    sample: Option<u32>,
    /// Forget which letters were in lower case
    #[arg(long)]
    uppercase: bool,
    /// Use at most this much memory, such as 500M or 3G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// The folder for temporary files, which are needed only if the output is a pipe
    #[arg(long, value_name = "DIR")]
    tmp_dir: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let files = self.files.paths()?;
        let output = match self.output {
            Some(path) if !is_standard_stream(&path) => path,
            Some(_) if !std::io::stdout().is_terminal() => "/dev/stdout".into(),
            Some(_) => {
                return Err(Failure::Usage("an index cannot be written to a terminal".into()));
            }
            None => default_output(&files[0])?,
        };
        refuse_overwriting(&output, &files)?;
        let mut builder = builder(console).small(self.small).uppercase(self.uppercase);
        if let Some(rate) = self.sample {
            builder = builder.sample(rate as usize);
        }
        if let Some(bytes) = self.memory {
            builder = builder.memory(bytes);
        }
        if let Some(folder) = self.tmp_dir {
            builder = builder.tmp_dir(folder);
        }
        Ok(builder.write(&files, output)?)
    }
}

fn default_output(first: &Path) -> Result<PathBuf> {
    let is_stream = first.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
    if is_standard_stream(first) || is_stream || first == Path::new("/dev/stdin") {
        return Err(Failure::Usage("the input is a pipe, so name the output with -o".into()));
    }
    let mut name = first.as_os_str().to_owned();
    name.push(".rot");
    Ok(name.into())
}
