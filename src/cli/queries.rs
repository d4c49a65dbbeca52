//! What the commands that search for patterns share.

use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::options::{IndexArgument, is_standard_stream};
use crate::output::{Output, OutputOption};
use crate::pipeline::{self, Text};
use rotifer::{Index, QueryBatch, QueryReader, Strand};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Queries {
    #[command(flatten)]
    index: IndexArgument,
    /// FASTA, FASTQ or one pattern a line, plain or compressed; - is standard input
    #[arg(required_unless_present = "patterns")]
    queries: Option<PathBuf>,
    /// A pattern to search for, before any in QUERIES; may be repeated
    #[arg(short, long = "pattern", value_name = "SEQ", value_parser = parse_pattern)]
    patterns: Vec<String>,
    #[command(flatten)]
    output: OutputOption,
}

fn parse_pattern(text: &str) -> std::result::Result<String, String> {
    let pattern: String = text.split_whitespace().collect();
    match pattern.chars().find(|&letter| !letter.is_ascii_alphabetic() && !"-*.".contains(letter)) {
        Some(letter) => Err(format!("{letter:?} is not a sequence letter")),
        None => Ok(pattern),
    }
}

pub fn strand_sign(strand: Strand) -> &'static str {
    if strand == Strand::Forward { "+" } else { "-" }
}

impl Queries {
    pub fn open(self, console: &Console) -> Result<(Index, Stream<'_>)> {
        self.open_with(console, |index| index.open(console))
    }

    /// `open` comes last, since it may take long.
    pub fn open_with<T>(
        self,
        console: &Console,
        open: impl FnOnce(&IndexArgument) -> Result<T>,
    ) -> Result<(T, Stream<'_>)> {
        let inputs = || [&self.index.path].into_iter().chain(&self.queries);
        if inputs().filter(|path| is_standard_stream(path)).count() > 1 {
            return Err(Failure::Usage("INDEX and QUERIES cannot both be standard input".into()));
        }
        let output = self.output.create(inputs())?;
        let reader = self.queries.as_ref().map(QueryReader::open).transpose()?;
        let patterns = self.patterns.iter().collect();
        Ok((open(&self.index)?, Stream { patterns, reader, output, console }))
    }
}

/// Queries on their way to the output.
pub struct Stream<'a> {
    patterns: QueryBatch,
    reader: Option<QueryReader>,
    pub output: Output,
    console: &'a Console,
}

impl Stream<'_> {
    pub fn keep_qualities(self) -> Self {
        Self { reader: self.reader.map(|reader| reader.keep_qualities(true)), ..self }
    }

    /// Gives every batch of queries to `answer`, on all threads.
    pub fn run(self, answer: impl Fn(&QueryBatch, &mut Text) -> Result<()> + Sync) -> Result<()> {
        let Self { patterns, mut reader, output, console } = self;
        let (shows_progress, mut done) = (!output.is_terminal(), 0);
        let from_file = std::iter::from_fn(|| {
            let batch = console.next_batch(reader.as_mut()?);
            if let (Some(Ok(batch)), true) = (&batch, shows_progress) {
                done += batch.len() as u64;
                console.progress("queries", done, None);
            }
            batch
        });
        let batches = [Ok(patterns)].into_iter().chain(from_file);
        pipeline::run(batches, output, |batch, text| answer(&batch, text))
    }
}
