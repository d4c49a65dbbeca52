use crate::console::Console;
use crate::failure::Result;
use crate::queries::Queries;
use rotifer::KmerTable;
use std::sync::Once;

const KMERS_AT_ONCE: usize = 1 << 16;

/// Print the count of each k-mer of each query
#[derive(clap::Args)]
#[command(
    after_help = "Columns: the k-mer as the query has it, its count.\n\n\
        Example:\n  rotifer kmers query reads.kmers gene.fa",
    mut_args(|it| if it.get_id() == "path" { it.value_name("TABLE").help("A table of k-mers") } else { it })
)]
pub struct Arguments {
    #[command(flatten)]
    queries: Queries,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let (table, stream) =
            self.queries.open_with(console, |it| Ok(KmerTable::open(&it.path)?))?;
        let (k, warning) = (table.info().k, Once::new());
        stream.run(|batch, text| {
            for query in batch.sequences() {
                if query.len() < k {
                    warning.call_once(|| {
                        console
                            .warn(&format!("a query is shorter than k = {k}, so it has no k-mers"))
                    });
                }
                for start in (0..query.len()).step_by(KMERS_AT_ONCE) {
                    let letters = query[start..query.len().min(start + KMERS_AT_ONCE + k - 1)]
                        .to_ascii_uppercase();
                    let letters: Vec<_> =
                        letters.into_iter().map(|it| if it == b'U' { b'T' } else { it }).collect();
                    for (kmer, count) in letters.windows(k).zip(table.counts(&letters)?) {
                        count.map_or(Ok(()), |count| text.push(kmer).number(count).end_line())?;
                    }
                }
            }
            Ok(())
        })
    }
}
