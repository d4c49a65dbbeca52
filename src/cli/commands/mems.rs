use crate::console::Console;
use crate::failure::{Result, break_on_failure};
use crate::names::reference_names;
use crate::queries::{Queries, strand_sign};
use std::num::{NonZeroU64, NonZeroUsize};

/// List the super-maximal exact matches of reads
#[derive(clap::Args)]
#[command(
    after_help = "Columns: read, start (from 0), end, count, then any positions as record:strand:start.\n\n\
    Example:\n  rotifer mems hg38.rot reads.fq.gz --min-length 31 --positions 5"
)]
pub struct Arguments {
    #[command(flatten)]
    queries: Queries,
    /// Leave out shorter matches
    #[arg(long, value_name = "N", default_value = "19")]
    min_length: NonZeroUsize,
    /// Take a part of a read as matching only if it occurs at least N times
    #[arg(long, value_name = "N", default_value = "1")]
    min_count: NonZeroU64,
    /// Print up to N positions of each match
    #[arg(long, value_name = "N", default_value = "0")]
    positions: u64,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let (index, stream) = self.queries.open(console)?;
        let search = index.mems()?.min_length(self.min_length.get());
        let search = search.min_count(self.min_count.get()).positions(self.positions);
        let names = if self.positions > 0 { reference_names(&index) } else { Vec::new() };
        stream.run(|batch, text| {
            let mut written = Ok(());
            search.for_each_mem(batch.sequences(), |read, mem| {
                text.push(batch.name(read)).number(mem.start as u64).number(mem.end as u64);
                text.number(mem.count);
                for hit in mem.hits {
                    text.column(&names[hit.record]).push(":").push(strand_sign(hit.strand));
                    text.push(":").digits(hit.start);
                }
                break_on_failure(text.end_line(), &mut written)
            })?;
            written
        })
    }
}
