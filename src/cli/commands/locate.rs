use crate::console::Console;
use crate::failure::{Result, break_on_failure};
use crate::queries::{Queries, strand_sign};
use std::num::NonZeroU64;

/// List exact occurrences as BED
#[derive(clap::Args)]
#[command(after_help = "Columns: record, start (from 0), end, query, 0, strand, genome.\n\n\
    Example:\n  rotifer locate hg38.rot primers.fa --max-hits 100 -o primers.bed")]
pub struct Arguments {
    #[command(flatten)]
    queries: Queries,
    /// Match only the forward strand
    #[arg(long)]
    forward_only: bool,
    /// Print at most N hits for each query
    #[arg(long, value_name = "N")]
    max_hits: Option<NonZeroU64>,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let (index, stream) = self.queries.open(console)?;
        stream.run(|batch, text| {
            let search = index.search().forward_only(self.forward_only);
            let search = search.max_hits(self.max_hits.map_or(u64::MAX, NonZeroU64::get));
            let mut written = Ok(());
            search.for_each_hit(batch.sequences(), |query, hit| {
                let record = index.record(hit.record);
                text.push(record.name())
                    .number(hit.start)
                    .number(hit.end)
                    .column(batch.name(query));
                text.column("0").column(strand_sign(hit.strand)).column(record.genome());
                break_on_failure(text.end_line(), &mut written)
            })?;
            written
        })
    }
}
