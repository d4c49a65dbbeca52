//! Options that several commands share.

use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::output::Output;
use rotifer::{Builder, Index};
use std::ffi::OsStr;
use std::io::{IsTerminal, Read};
use std::ops::RangeInclusive;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// A file's name for messages.
pub fn shown(path: &Path) -> &Path {
    if is_standard_stream(path) { Path::new("standard input") } else { path }
}

/// A file or standard input, as it is.
pub fn open_bytes(path: &Path) -> Result<Box<dyn Read>> {
    Ok(match is_standard_stream(path) {
        true => Box::new(std::io::stdin()),
        false => Box::new(std::fs::File::open(path).map_err(Failure::io(path))?),
    })
}

pub fn builder(console: &Console) -> Builder {
    let console = console.clone();
    Builder::new().on_event(move |event| console.show(event))
}

/// What every command that builds an index takes.
#[derive(clap::Args)]
pub struct BuildOptions {
    /// Forget which letters were in lower case
    #[arg(long)]
    uppercase: bool,
    #[command(flatten)]
    resources: Resources,
}

impl BuildOptions {
    pub fn builder(&self, console: &Console) -> Builder {
        self.resources.builder(console).uppercase(self.uppercase)
    }
}

#[derive(clap::Args)]
pub struct Resources {
    /// Use at most this much memory, such as 500M or 3G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// The folder for temporary files [default: that of the output]
    #[arg(long, value_name = "DIR")]
    tmp_dir: Option<PathBuf>,
}

impl Resources {
    pub fn builder(&self, console: &Console) -> Builder {
        let builder = self.memory.into_iter().fold(builder(console), Builder::memory);
        self.tmp_dir.iter().fold(builder, Builder::tmp_dir)
    }

    /// For a job whose output the library does not know.
    pub fn builder_beside(&self, output: &Output, console: &Console) -> Builder {
        let folder = output.folder().filter(|_| self.tmp_dir.is_none());
        folder.into_iter().fold(self.builder(console), Builder::tmp_dir)
    }
}

#[derive(clap::Args)]
pub struct CountRange {
    /// Leave out k-mers with a lower count
    #[arg(long, value_name = "N", default_value_t = 1)]
    min_count: u64,
    /// Leave out k-mers with a higher count
    #[arg(long, value_name = "N")]
    max_count: Option<u64>,
}

impl CountRange {
    pub fn range(&self) -> Result<RangeInclusive<u64>> {
        let range = Some(self.min_count..=self.max_count.unwrap_or(u64::MAX));
        let wrong = || Failure::Usage("--min-count is above --max-count".into());
        range.filter(|range| !range.is_empty()).ok_or_else(wrong)
    }
}

/// The path to write an index or a table to, where `-` is standard output.
pub fn index_output(path: PathBuf) -> Result<PathBuf> {
    match is_standard_stream(&path) {
        true if std::io::stdout().is_terminal() => {
            Err(Failure::Usage("a binary file cannot be written to a terminal".into()))
        }
        true => Ok("/dev/stdout".into()),
        false => Ok(path),
    }
}

#[derive(clap::Args)]
pub struct IndexArgument {
    /// An index, or a sequence file to index in memory first
    #[arg(value_name = "INDEX")]
    pub path: PathBuf,
}

impl IndexArgument {
    pub fn open(&self, console: &Console) -> Result<Index> {
        let index = builder(console).open_or_build(&self.path)?;
        console.clear();
        Ok(index)
    }
}

#[derive(clap::Args)]
pub struct Files {
    /// FASTA or FASTQ, plain or compressed; - is standard input
    #[arg(value_name = "FILE", required_unless_present = "list")]
    files: Vec<PathBuf>,
    /// Read more file names from this file, one a line
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,
}

impl Files {
    pub fn paths(&self) -> Result<Vec<PathBuf>> {
        let mut paths = self.files.clone();
        if let Some(list) = &self.list {
            paths.extend(read_list(open_bytes(list)?).map_err(Failure::io(list))?);
            if paths.is_empty() {
                return Err(Failure::Failed(format!(
                    "{}: the list names no files",
                    list.display()
                )));
            }
        }
        Ok(paths)
    }
}

fn read_list(file: impl Read) -> std::io::Result<Vec<PathBuf>> {
    let mut text = Vec::new();
    let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    decoder.utf8_passthru(true).strip_bom(true).build(file).read_to_end(&mut text)?;
    let lines = text.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii);
    Ok(lines.filter(|line| !line.is_empty()).map(|line| OsStr::from_bytes(line).into()).collect())
}

/// Reads a size such as `500M`, `1.5G` or `3GB`. The units are powers of 1,024.
fn parse_size(text: &str) -> std::result::Result<u64, &'static str> {
    parse_scaled(text, 1024.0, ["IB", "B"]).ok_or("expected a size such as 500M or 3G")
}

/// Reads a number of bases such as `1,500`, `50k` or `3.1Gbp`. The units are powers of 1,000.
pub fn parse_length(text: &str) -> std::result::Result<u64, &'static str> {
    let is_grouped = text.split(',').skip(1).all(|group| group.len() == 3);
    let length = parse_scaled(&text.replace(',', ""), 1000.0, ["BP", "B"]).filter(|_| is_grouped);
    length.ok_or("expected a number of bases, such as 1500, 50k or 3.1G")
}

fn parse_scaled(text: &str, step: f64, endings: [&str; 2]) -> Option<u64> {
    let upper = text.trim().to_ascii_uppercase();
    let (number, unit) = upper.split_at(upper.find(char::is_alphabetic).unwrap_or(upper.len()));
    let unit = endings.iter().find_map(|ending| unit.strip_suffix(ending)).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit)?;
    let number = number.trim_end().parse::<f64>().ok().filter(|&number| number >= 0.0)?;
    Some((number * step.powi(power as i32)).round() as u64)
}

#[cfg(test)]
mod tests {
    use super::{parse_length, parse_size};

    #[test]
    fn sizes_are_read_as_people_write_them() {
        for text in ["1.5G", "1536m", "1536 MB", "1.5GiB", "1610612736", "1572864k"] {
            assert_eq!(parse_size(text), Ok(3 << 29), "{text}");
        }
        for text in ["1100", "1,100", "1.1k", "0.0011 Mbp", "1.1kb"] {
            assert_eq!(parse_length(text), Ok(1100), "{text}");
        }
        for text in ["", "G", "-1G", "3X", "inf", "1e9", "3GG"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
