use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::options::{BuildOptions, Files, index_output, is_standard_stream};
use crate::output::refuse_overwriting;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::value_parser;
use rotifer::{Builder, Format};
use std::path::{Path, PathBuf};

const FORMATS: [(&str, Format); 5] = [
    ("bwa", Format::Bwa),
    ("bwa-mem2", Format::BwaMem2),
    ("minibwa", Format::Minibwa),
    ("bowtie2", Format::Bowtie2),
    ("bowtie", Format::Bowtie),
];
const ALIGNERS: &str = "Other aligners' indexes";

/// Build an FM-index, or the index of another aligner
#[derive(clap::Args)]
#[command(
    after_help = "Each file is one genome.\n\nExample:\n  rotifer index hg38.fa.gz -o hg38.rot --memory 3G\n  \
    rotifer index hg38.fa --format bwa,bwa-mem2"
)]
pub struct Arguments {
    #[command(flatten)]
    files: Files,
    /// The index to write, or the prefix with --format [default: FILE.rot, or FILE with --format]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Keep one strand and sparse samples: under a third of the size, with slower queries
    #[arg(long, conflicts_with = "formats")]
    small: bool,
    /// Store the position of one row in N; locate takes time in proportion [default: 32; 256 with
    /// --small; 16 for minibwa, which needs a power of two]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=65536))]
    sample: Option<u32>,
    #[command(flatten)]
    options: BuildOptions,
    /// Write these aligners' own files instead, such as bwa,bowtie2
    #[arg(long = "format", value_name = "F", value_delimiter = ',', value_parser = format_parser(), conflicts_with = "uppercase", help_heading = ALIGNERS)]
    formats: Vec<Format>,
    /// Bowtie stores the position of one row in 2^N [default: 4 for bowtie2, 5 for bowtie]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(0..=30), help_heading = ALIGNERS)]
    offrate: Option<u32>,
    /// The length of the k-mers in Bowtie's lookup table [default: 10]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=15), help_heading = ALIGNERS)]
    ftabchars: Option<u32>,
    /// Write Bowtie's 64-bit files even for a reference under 4 Gbp
    #[arg(long, help_heading = ALIGNERS)]
    large_index: bool,
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    let format =
        |name: String| FORMATS.into_iter().find(|known| known.0 == name).map(|known| known.1);
    PossibleValuesParser::new(FORMATS.map(|known| known.0))
        .try_map(move |name| format(name).ok_or("no such format"))
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        if let Some(problem) = self.misfit() {
            return Err(Failure::Usage(problem.into()));
        }
        let (files, builder) = (self.files.paths()?, self.configure(self.options.builder(console)));
        let suffix = if self.formats.is_empty() { ".rot" } else { "" };
        let output = match self.output {
            Some(path) => index_output(path)?,
            None => default_output(&files[0], suffix)?,
        };
        if !self.formats.is_empty() {
            return Ok(builder.export(&files, &self.formats, output)?);
        }
        refuse_overwriting(&output, &files)?;
        Ok(builder.write(&files, output)?)
    }

    /// What is wrong with the options together.
    fn misfit(&self) -> Option<&'static str> {
        let (wants, is_export) =
            (|format| self.formats.contains(&format), !self.formats.is_empty());
        let has_bowtie_option =
            self.offrate.is_some() || self.ftabchars.is_some() || self.large_index;
        let is_for_stdout = self.output.as_deref().is_some_and(is_standard_stream);
        if has_bowtie_option && !wants(Format::Bowtie2) && !wants(Format::Bowtie) {
            Some("--offrate, --ftabchars and --large-index need --format bowtie2 or bowtie")
        } else if is_export
            && self.sample.is_some_and(|rate| !wants(Format::Minibwa) || !rate.is_power_of_two())
        {
            Some("with --format, --sample is only for minibwa, and must be a power of two")
        } else if is_for_stdout && is_export {
            Some("--format writes several files, so -o must be their prefix")
        } else {
            None
        }
    }

    fn configure(&self, builder: Builder) -> Builder {
        let builder = builder.small(self.small).large_index(self.large_index);
        let builder =
            self.sample.map(|rate| rate as usize).into_iter().fold(builder, Builder::sample);
        let builder = self.offrate.into_iter().fold(builder, Builder::offrate);
        self.ftabchars.into_iter().fold(builder, Builder::ftabchars)
    }
}

fn default_output(first: &Path, suffix: &str) -> Result<PathBuf> {
    let is_stream = first.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
    if is_standard_stream(first) || is_stream || first == Path::new("/dev/stdin") {
        return Err(Failure::Usage("the input is a pipe, so name the output with -o".into()));
    }
    let mut name = first.as_os_str().to_owned();
    name.push(suffix);
    Ok(name.into())
}
