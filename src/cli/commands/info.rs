use crate::console::Console;
use crate::failure::Result;
use crate::fields::{ratio, table};
use crate::output::OutputOption;
use rotifer::Stored;
use rotifer::{Index, KmerInfo};
use serde_json::{Value, json};
use std::path::PathBuf;

/// Describe an index or a k-mer table: its kind, its contents and its size by part
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer info hg38.rot --json")]
pub struct Arguments {
    /// An index or a table of k-mers
    file: PathBuf,
    /// Print JSON, which also has the names of the genomes
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    output: OutputOption,
}

impl Arguments {
    pub fn run(self, _: &Console) -> Result<()> {
        let output = self.output.create([&self.file])?;
        let fields = match Stored::open(&self.file)? {
            Stored::Index(index) => index_fields(&index, self.json),
            Stored::Kmers(table) => kmer_fields(table.info()),
        };
        output.finish_with(if self.json { format!("{fields:#}\n") } else { table(&[fields]) })
    }
}

fn index_fields(index: &Index, has_names: bool) -> Value {
    let info = index.info();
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
        "parts": Value::from_iter(info.parts),
    });
    if has_names {
        fields["genome_names"] = index.genomes().collect();
    }
    fields
}

fn kmer_fields(info: KmerInfo) -> Value {
    json!({
        "kind": "kmers",
        "format_version": info.format_version,
        "k": info.k,
        "canonical": info.is_canonical,
        "kmers": info.kmers,
        "total_count": info.total_count,
        "bytes": info.bytes,
        "bytes_per_kmer": ratio(info.bytes, info.kmers),
        "parts": Value::from_iter(info.parts),
    })
}
