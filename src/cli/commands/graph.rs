use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::options::{CountRange, Files, Resources};
use crate::output::OutputOption;
use rotifer::{GraphOptions, KmerTable, Kmers};

/// Build the compacted de Bruijn graph of reads, genomes or a k-mer table
#[derive(clap::Args)]
#[command(
    after_help = "The output is GFA 1, or by its suffix: .fa for the unitigs, .dot or .svg for a drawing.\n\n\
        Example:\n  rotifer graph reads.fq.gz -k 31 --min-count 3 -o reads.gfa\n  \
        rotifer graph toy.fa -k 4 --forward-only --no-compact --paths -o toy.svg",
    mut_arg("files", |files| files.help("FASTA or FASTQ, plain or compressed, or one table of k-mers"))
)]
pub struct Arguments {
    #[command(flatten)]
    files: Files,
    /// The length of the k-mers: odd, from 3 to 255 [default: that of a table]
    #[arg(short, value_parser = clap::value_parser!(u8).range(1..))]
    k: Option<u8>,
    /// Add each input sequence as a path, and the number of crossings to each link
    #[arg(long)]
    paths: bool,
    /// Make each k-mer a segment
    #[arg(long)]
    no_compact: bool,
    /// Keep k-mers as they are read, not joined with their reverse complements; any k will do
    #[arg(long)]
    forward_only: bool,
    #[command(flatten)]
    counts: CountRange,
    #[command(flatten)]
    output: OutputOption,
    #[command(flatten)]
    resources: Resources,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let (counts, files) = (self.counts.range()?, self.files.paths()?);
        let is_one_file = files.len() == 1 && files[0].is_file();
        let table =
            is_one_file.then(|| KmerTable::open(&files[0]).ok()).flatten().map(|it| it.info());
        let no_k = || Failure::Usage("-k is needed, unless the input is a table of k-mers".into());
        let k = self.k.map(usize::from).or(table.as_ref().map(|table| table.k)).ok_or_else(no_k)?;
        let is_forward_only = self.forward_only || table.is_some_and(|table| !table.is_canonical);
        let options = GraphOptions::new(Kmers::new(k).forward_only(is_forward_only).counts(counts));
        let output = self.output.create(&files)?;
        let builder = self.resources.builder_beside(&output, console);
        let graph = builder.graph(&files, &options.compact(!self.no_compact).paths(self.paths))?;
        crate::graph::write(&graph, self.paths, output, console)
    }
}
