use crate::console::Console;
use crate::failure::Result;
use crate::output::OutputOption;
use rotifer::Index;
use serde_json::{Map, Value, json};
use std::path::PathBuf;

/// Describe an index: its kind, its contents and its size by part
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer info hg38.rot --json")]
pub struct Arguments {
    /// An index
    file: PathBuf,
    /// Print JSON, which also has the names of the genomes
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    output: OutputOption,
}

impl Arguments {
    pub fn run(self, _: &Console) -> Result<()> {
        let mut output = self.output.create([&self.file])?;
        let index = Index::open(&self.file)?;
        let info = index.info();
        let parts: Map<_, _> =
            info.parts.into_iter().map(|(name, bytes)| (name, bytes.into())).collect();
        let mut fields = json!({
            "kind": info.kind,
            "format_version": info.format_version,
            "genomes": info.genomes,
            "records": info.records,
            "bases": info.bases,
            "indexed_bases": info.indexed_bases,
            "strands": info.strands,
            "sample_rate": info.sample_rate,
            "runs": info.runs,
            "bytes": info.bytes,
            "bytes_per_base": ratio(info.bytes, info.bases),
            "bases_per_run": ratio(info.strands as u64 * info.indexed_bases, info.runs),
            "bytes_per_run": ratio(info.bytes, info.runs),
            "compression_ratio": ratio(info.bases, info.bytes),
            "parts": parts,
        });
        let text = if self.json {
            fields["genome_names"] = index.genomes().collect();
            format!("{fields:#}\n")
        } else {
            table("", &fields)
        };
        output.write(text.as_bytes())?;
        output.finish()
    }
}

fn ratio(dividend: u64, divisor: u64) -> f64 {
    (dividend as f64 / divisor as f64 * 1e3).round() / 1e3
}

/// A line for each value, with nested keys joined by dots.
fn table(key: &str, value: &Value) -> String {
    match value {
        Value::Object(fields) => {
            let dot = if key.is_empty() { "" } else { "." };
            fields.iter().map(|(name, value)| table(&format!("{key}{dot}{name}"), value)).collect()
        }
        Value::String(text) => format!("{key}\t{text}\n"),
        _ => format!("{key}\t{value}\n"),
    }
}
