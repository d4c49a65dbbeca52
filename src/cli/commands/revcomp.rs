use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::fasta::{Wrapping, parts};
use crate::options::Files;
use crate::output::OutputOption;
use crate::pipeline;
use rotifer::QueryReader;

/// Print the reverse complement of each record as FASTA
#[derive(clap::Args)]
#[command(
    after_help = "Headers and case are kept, and IUPAC codes complemented. A record with U and no T stays RNA.\n\n\
        Example:\n  rotifer revcomp genes.fa -o other_strand.fa"
)]
pub struct Arguments {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    wrapping: Wrapping,
    #[command(flatten)]
    output: OutputOption,
}

/// The complement of each byte, with `of_a` as that of A.
fn complements(of_a: u8) -> [u8; 256] {
    let mut table = std::array::from_fn(|byte| byte as u8);
    let pairs = b"CGTURYKMBVDH".iter().zip(b"GCAAYRMKVBHD").chain([(&b'A', &of_a)]);
    for (letter, other) in pairs {
        table[usize::from(*letter)] = *other;
        table[usize::from(letter.to_ascii_lowercase())] = other.to_ascii_lowercase();
    }
    table
}

fn is_rna(letters: &[u8]) -> bool {
    memchr::memchr2(b'T', b't', letters).is_none() && memchr::memchr2(b'U', b'u', letters).is_some()
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let files = self.files.paths()?;
        let (output, [dna, rna]) = (self.output.create(&files)?, [b'T', b'U'].map(complements));
        let batches = files.iter().flat_map(|path| {
            let (mut reader, failure) = match QueryReader::open_records(path) {
                Ok(reader) => (Some(reader), None),
                Err(error) => (None, Some(Err(Failure::from(error)))),
            };
            failure
                .into_iter()
                .chain(std::iter::from_fn(move || console.next_batch(reader.as_mut()?)))
        });
        pipeline::run(batches, output, |batch, text| {
            let mut other = Vec::new();
            for (record, letters) in batch.sequences().enumerate() {
                let (table, len) =
                    (if is_rna(letters) { &rna } else { &dna }, letters.len() as u64);
                for part in parts(0..len) {
                    let mirrored = &letters[(len - part.end) as usize..(len - part.start) as usize];
                    other.clear();
                    other.extend(mirrored.iter().rev().map(|&letter| table[usize::from(letter)]));
                    self.wrapping.print(batch.header(record), (part.start, len), &other, text)?;
                }
            }
            Ok(())
        })
    }
}
