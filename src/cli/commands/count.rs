use crate::console::Console;
use crate::failure::Result;
use crate::queries::Queries;

/// Count exact occurrences, on both strands
#[derive(clap::Args)]
#[command(
    after_help = "Columns: query, count.\n\nExample:\n  rotifer count hg38.rot guides.txt -p GAATTC"
)]
pub struct Arguments {
    #[command(flatten)]
    queries: Queries,
    /// Match only the forward strand
    #[arg(long)]
    forward_only: bool,
    /// Print query, genome and count for each genome that holds the query
    #[arg(long)]
    per_genome: bool,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let (index, stream) = self.queries.open(console)?;
        stream.run(|batch, text| {
            let search = index.search().forward_only(self.forward_only);
            if self.per_genome {
                let genomes: Vec<_> = index.genomes().collect();
                for (query, counts) in
                    search.count_per_genome(batch.sequences())?.into_iter().enumerate()
                {
                    for (genome, count) in counts {
                        text.push(batch.name(query))
                            .column(genomes[genome])
                            .number(count)
                            .end_line()?;
                    }
                }
            } else {
                for (query, count) in search.count_many(batch.sequences())?.into_iter().enumerate()
                {
                    text.push(batch.name(query)).number(count).end_line()?;
                }
            }
            Ok(())
        })
    }
}
