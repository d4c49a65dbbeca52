use crate::console::Console;
use crate::failure::{Result, break_on_failure};
use crate::queries::Queries;
use crate::sam::{ReadGroup, Sam, Settings};
use rotifer::Distance;
use std::num::NonZeroU64;

/// List every end-to-end hit within K mismatches or edits, as SAM or BAM
#[derive(clap::Args)]
#[command(
    after_help = "The output is BAM if its name ends in .bam.\n\n\
        Example:\n  rotifer align hg38.rot reads.fq.gz --edits 4 -o reads.bam\n  \
        rotifer align hg38.rot -p GAGTCCGAGCAGAAGAAGAA --mismatches 3",
    group = clap::ArgGroup::new("distance").required(true)
)]
pub struct Arguments {
    #[command(flatten)]
    queries: Queries,
    /// Allow K mismatches, from 0 to 4
    #[arg(long, value_name = "K", group = "distance", value_parser = clap::value_parser!(u8).range(..=4))]
    mismatches: Option<u8>,
    /// Allow K mismatches, insertions and deletions in all, from 0 to 4
    #[arg(long, value_name = "K", group = "distance", value_parser = clap::value_parser!(u8).range(..=4))]
    edits: Option<u8>,
    /// Keep only each read's hits of the lowest distance
    #[arg(long)]
    best: bool,
    /// Print at most N hits for each read; if it has more, the tag XH says how many
    #[arg(long, value_name = "N")]
    max_hits: Option<NonZeroU64>,
    /// A read group for all reads: an ID, or a line such as '@RG\tID:run1\tSM:sample'
    #[arg(long, value_name = "GROUP")]
    read_group: Option<ReadGroup>,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let (distance, flag) = match (self.edits, self.mismatches.unwrap_or(0)) {
            (Some(edits), _) => (Distance::Edits(edits), format!("--edits {edits}")),
            (None, most) => (Distance::Mismatches(most), format!("--mismatches {most}")),
        };
        let (index, mut stream) = self.queries.open(console)?;
        let most_hits = self.max_hits.map_or(u64::MAX, NonZeroU64::get);
        let aligner = index.aligner(distance)?.best(self.best).max_hits(most_hits);
        // Only what decides the hits, so that threads and file names leave the bytes alone.
        let mut command = format!("rotifer align {flag}");
        command.extend(self.best.then_some(" --best"));
        command.extend(self.max_hits.map(|most| format!(" --max-hits {most}")));
        let settings =
            Settings { command, read_group: self.read_group, is_best_only: self.best, most_hits };
        let sam = Sam::start(&index, settings, &mut stream.output, console)?;
        stream.keep_qualities().run(|batch, text| {
            let (mut lines, mut written) = (sam.lines(batch, text), Ok(()));
            aligner.for_each_alignment(batch.sequences(), |read, alignment| {
                break_on_failure(lines.add(read, &alignment), &mut written)
            })?;
            written.and_then(|()| lines.finish())
        })
    }
}
