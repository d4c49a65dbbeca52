use crate::console::Console;
use crate::failure::Result;
use crate::fields::{ratio, table};
use crate::options::{Files, builder};
use crate::output::OutputOption;
use rayon::prelude::*;
use rotifer::Composition;
use serde_json::{Value, json};
use std::path::Path;

/// Each has a descriptor.
const MOST_FILES_AT_ONCE: usize = 16;

/// Count the records and letters of sequence files: lengths, N50, base frequencies and GC
#[derive(clap::Args)]
#[command(after_help = "Each line has a key, then a value for each file.\n\n\
        Example:\n  rotifer stats contigs.fa reads.fq.gz")]
pub struct Arguments {
    #[command(flatten)]
    files: Files,
    /// Print JSON: a list with an object for each file
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    output: OutputOption,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let (files, builder) = (self.files.paths()?, builder(console));
        let output = self.output.create(&files)?;
        let survey = |path| builder.composition(path).map(|composition| fields(path, &composition));
        let mut all = Vec::new();
        for files in files.chunks(MOST_FILES_AT_ONCE) {
            let surveyed: Vec<_> = files.par_iter().map(|path| survey(path.as_path())).collect();
            all.extend(surveyed.into_iter().collect::<rotifer::Result<Vec<_>>>()?);
        }
        output.finish_with(if self.json {
            format!("{:#}\n", Value::from(all))
        } else {
            table(&all)
        })
    }
}

fn fields(path: &Path, composition: &Composition) -> Value {
    let (lengths, [a, c, g, t], n) = (&composition.lengths, composition.bases, composition.unknown);
    let (letters, bases) = (lengths.total(), a + c + g + t);
    let share = |part: u64, whole: u64| (part as f64 / whole as f64 * 1e6).round() / 1e6;
    let counts = [("A", a), ("C", c), ("G", g), ("T", t), ("N", n), ("other", letters - bases - n)];
    json!({
        "file": path.to_string_lossy(),
        "records": lengths.count(),
        "bases": letters,
        "min_length": lengths.shortest(),
        "mean_length": ratio(letters, lengths.count()),
        "max_length": lengths.longest(),
        "n50": lengths.n50(),
        "gc": share(g + c, bases),
        "lower_case": share(composition.lower_case, letters),
        "counts": Value::from_iter(counts),
        "frequencies": Value::from_iter(counts.map(|(letter, count)| (letter, share(count, letters)))),
    })
}
