use crate::console::Console;
use crate::failure::Result;
use crate::queries::Queries;
use rotifer::Strand;
use std::num::NonZeroU64;
use std::ops::ControlFlow;

/// List exact occurrences as BED
#[derive(clap::Args)]
#[command(after_help = "Columns: record, start (from 0), end, query, 0, strand, genome.\n\n\
    Example:\n  rotifer locate hg38.rot primers.fa --max-hits 100 -o primers.bed")]
pub struct Arguments {
    #[command(flatten)]
    queries: Queries,
    /// Print at most N hits for each query
    #[arg(long, value_name = "N")]
    max_hits: Option<NonZeroU64>,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        self.queries.run(console, |index, batch, text| {
            let search = index.search().forward_only(self.queries.forward_only);
            let search = search.max_hits(self.max_hits.map_or(u64::MAX, NonZeroU64::get));
            let mut written = Ok(());
            search.for_each_hit(batch.sequences(), |query, hit| {
                let record = index.record(hit.record);
                let strand = if hit.strand == Strand::Forward { "+" } else { "-" };
                text.push(record.name())
                    .number(hit.start)
                    .number(hit.end)
                    .column(batch.name(query));
                written = text.column("0").column(strand).column(record.genome()).end_line();
                if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })?;
            written
        })
    }
}
