use crate::console::Console;
use crate::failure::Result;
use crate::options::{Files, Resources};
use crate::output::{Output, OutputOption};
use crate::{graph, pipeline};
use rotifer::Lengths;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

const CONTIGS_A_JOB: usize = 64;

/// Assemble short reads into contigs
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rotifer assemble reads_1.fq.gz reads_2.fq.gz -o contigs.fa --gfa graph.gfa"
)]
pub struct Arguments {
    #[command(flatten)]
    files: Files,
    /// The length of the k-mers: odd, from 3 to 255 [default: half the length of the reads]
    #[arg(short, value_parser = clap::value_parser!(u8).range(1..))]
    k: Option<u8>,
    #[command(flatten)]
    output: OutputOption,
    /// Also write the cleaned graph, with the contigs as its paths
    #[arg(long, value_name = "FILE")]
    gfa: Option<PathBuf>,
    #[command(flatten)]
    resources: Resources,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let files = self.files.paths()?;
        let output = self.output.create(&files)?;
        let gfa = self.gfa.as_deref().map(|path| Output::create(Some(path), &files)).transpose()?;
        let builder = self.resources.builder_beside(&output, console);
        let assembly = builder.assemble(&files, self.k.map(usize::from))?;
        let (graph, lengths) = (&assembly.graph, Mutex::new(Lengths::default()));
        let jobs = (0..graph.paths()).step_by(CONTIGS_A_JOB).map(Ok);
        pipeline::run(jobs, output, |first, text| {
            (first..graph.paths().min(first + CONTIGS_A_JOB)).try_for_each(|contig| {
                let mut letters = Vec::new();
                graph.spell(graph.steps(contig), &mut letters);
                lengths
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .extend([letters.len() as u64]);
                graph::fasta("contig_", contig, &letters, assembly.contig_coverages[contig], text)
            })
        })?;
        gfa.map_or(Ok(()), |output| graph::write(graph, false, output, console))?;
        let lengths = lengths.into_inner().unwrap_or_else(PoisonError::into_inner);
        console.note(&format!(
            "k {}, k-mer coverage {}, cutoff {}",
            graph.k(),
            assembly.coverage,
            assembly.cutoff
        ));
        let (count, total) = (lengths.count(), lengths.total());
        console.note(&format!(
            "{count} contigs, {total} bases, longest {}, N50 {}",
            lengths.longest(),
            lengths.n50()
        ));
        Ok(())
    }
}
