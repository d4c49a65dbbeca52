use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::fasta::{Wrapping, parts};
use crate::options::IndexArgument;
use crate::output::OutputOption;
use crate::pipeline;
use rotifer::{Index, Record};
use std::collections::HashMap;
use std::ffi::OsString;
use std::ops::Range;

const LETTERS_A_JOB: u64 = 1 << 20;

/// Print the indexed sequence as FASTA
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer extract hg38.rot chrM chr20:1,000,001-1,000,500")]
pub struct Arguments {
    #[command(flatten)]
    index: IndexArgument,
    /// NAME or NAME:FROM-TO, counted from 1 and inclusive [default: every record]
    #[arg(value_name = "REGION")]
    regions: Vec<OsString>,
    /// Take only from this genome
    #[arg(long, value_name = "NAME")]
    genome: Option<String>,
    #[command(flatten)]
    wrapping: Wrapping,
    #[command(flatten)]
    output: OutputOption,
}

type Numbered<'a> = (usize, Record<'a>);

/// One FASTA record to print.
#[derive(Clone)]
struct Region<'a> {
    record: usize,
    header: &'a [u8],
    range: Range<u64>,
}

impl<'a> Region<'a> {
    fn whole((number, record): Numbered<'a>) -> Self {
        Self { header: record.header(), range: 0..record.len(), record: number }
    }

    fn parts(self) -> impl Iterator<Item = (Self, Range<u64>)> {
        parts(self.range.clone()).map(move |part| (self.clone(), part))
    }
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let output = self.output.create([&self.index.path])?;
        let index = self.index.open(console)?;
        if let Some(genome) = &self.genome
            && !index.genomes().any(|name| name == genome)
        {
            return Err(self.failure(format!("no genome is named {genome}")));
        }
        let regions: Box<dyn Iterator<Item = Region> + Send> = match self.regions.is_empty() {
            true => Box::new(self.records(&index).map(Region::whole)),
            false => Box::new(self.find_regions(&index, console)?.into_iter()),
        };
        let mut parts = regions.flat_map(Region::parts);
        let jobs = std::iter::from_fn(|| {
            let (mut job, mut letters) = (Vec::new(), 0);
            while letters < LETTERS_A_JOB
                && let Some((region, part)) = parts.next()
            {
                letters += part.end - part.start + region.header.len() as u64 + 1;
                job.push((region, part));
            }
            (!job.is_empty()).then_some(Ok(job))
        });
        pipeline::run(jobs, output, |job, text| {
            let all = index.extract_many(job.iter().map(|(it, part)| (it.record, part.clone())))?;
            let mut rest = &all[..];
            job.into_iter().try_for_each(|(region, part)| {
                let letters;
                (letters, rest) = rest.split_at((part.end - part.start) as usize);
                let Range { start, end } = region.range;
                self.wrapping.print(region.header, (part.start - start, end - start), letters, text)
            })
        })
    }

    fn records<'a>(&'a self, index: &'a Index) -> impl Iterator<Item = Numbered<'a>> + Send {
        index
            .records()
            .enumerate()
            .filter(|(_, record)| self.genome.as_ref().is_none_or(|name| name == record.genome()))
    }

    fn find_regions<'a>(&'a self, index: &'a Index, console: &Console) -> Result<Vec<Region<'a>>> {
        let texts = || self.regions.iter().map(|text| text.as_encoded_bytes());
        let names =
            texts().flat_map(|text| [text, split_region(text).map_or(text, |(name, ..)| name)]);
        let mut named: HashMap<_, Vec<Numbered>> = names.map(|name| (name, Vec::new())).collect();
        for record in self.records(index) {
            named.entry(record.1.name()).and_modify(|records| records.push(record));
        }
        let only = |name: &[u8]| match (&named[name][..], String::from_utf8_lossy(name)) {
            ([record], _) => Ok(record.clone()),
            ([], name) => Err(self.failure(format!("no record is named {name}"))),
            ([(_, first), (_, second), ..], name) => Err(self.failure(format!(
                "both {} and {} have a record {name}; choose one with --genome",
                first.genome(),
                second.genome()
            ))),
        };
        let find = |text: &'a [u8]| {
            // A name may itself look like a region.
            let Some((name, from, to)) = split_region(text).filter(|_| named[text].is_empty())
            else {
                return only(text).map(Region::whole);
            };
            let ((number, record), shown) = (only(name)?, String::from_utf8_lossy(text));
            let (len, to) = (record.len(), to.unwrap_or(record.len()));
            if from == 0 || from > to.min(len) {
                return Err(self.failure(format!("{shown} is not a region of 1-{len}")));
            }
            if to > len {
                console.warn(&format!(
                    "{shown} is cut at the end of its record, which has {len} bases"
                ));
            }
            Ok(Region { record: number, header: text, range: from - 1..to.min(len) })
        };
        texts().map(find).collect()
    }

    fn failure(&self, problem: String) -> Failure {
        Failure::Failed(format!("{}: {problem}", self.index.path.display()))
    }
}

/// Reads `NAME:FROM-TO`, `NAME:FROM-` or `NAME:FROM`, where numbers may have commas.
fn split_region(text: &[u8]) -> Option<(&[u8], u64, Option<u64>)> {
    let colon = text.iter().rposition(|&byte| byte == b':')?;
    let numbers = str::from_utf8(&text[colon + 1..]).ok()?.replace(',', "");
    let (from, to) = numbers.split_once('-').unwrap_or((&numbers, ""));
    let to = if to.is_empty() { None } else { Some(to.parse().ok()?) };
    Some((&text[..colon], from.parse().ok()?, to))
}
