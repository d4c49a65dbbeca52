//! The indexes of other aligners, byte for byte. `docs/aligners.md` lists their files.

mod bowtie;
mod bwa;
mod bwa_mem2;
mod files;
mod minibwa;
mod reference;
mod rows;

use crate::catalog::{Catalog, Draft};
use crate::cpu::Cpu;
use crate::event::Observer;
use crate::sort::{MOST_SUFFIXES, Plan, Text};
use crate::store::Spool;
use crate::{Error, Result};
use bowtie::Bowtie;
pub(crate) use files::Files;
use reference::Filled;
use rows::Sink;

/// An aligner whose index rotifer can write.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `.amb .ann .bwt .pac .sa`
    Bwa,
    /// `.0123 .amb .ann .bwt.2bit.64 .pac`
    BwaMem2,
    /// `.l2b .mbw`
    Minibwa,
    /// Six files that end in `.bt2`, or `.bt2l`
    Bowtie2,
    /// Six files that end in `.ebwt`, or `.ebwtl`
    Bowtie,
}

/// The aligners' own options. `None` is each one's default.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Options {
    pub minibwa_sample_rate: Option<usize>,
    pub offrate: Option<u32>,
    pub ftabchars: Option<u32>,
    pub is_large: bool,
}

impl Options {
    pub fn check(&self, formats: &[Format]) -> Result<()> {
        let problem = if formats.is_empty() {
            "no format is given"
        } else if self.minibwa_sample_rate.is_some_and(|rate| !rate.is_power_of_two()) {
            "minibwa's sample rate must be a power of two"
        } else if self.offrate.is_some_and(|bits| bits > 30) {
            "the offrate must be from 0 to 30"
        } else if self.ftabchars.is_some_and(|bases| !(1..=15).contains(&bases)) {
            "ftabchars must be from 1 to 15"
        } else {
            return Ok(());
        };
        Err(Error::Request(problem.into()))
    }
}

pub(crate) struct Export<'a> {
    pub formats: &'a [Format],
    pub options: Options,
    pub cpu: Cpu,
    pub observer: Observer<'a>,
}

impl Export<'_> {
    fn wants(&self, format: Format) -> bool {
        self.formats.contains(&format)
    }

    fn bowties(&self, draft: &Draft) -> impl Iterator<Item = Bowtie> {
        let (totals, formats) = (draft.totals(), [Format::Bowtie2, Format::Bowtie].into_iter());
        formats
            .filter(|&format| self.wants(format))
            .map(move |format| Bowtie::new(format, self.options, totals))
    }

    /// The groups of formats that share a text of both strands, in the order of their sorts.
    fn families(&self) -> Vec<Format> {
        let wants_bwa = self.wants(Format::Bwa) || self.wants(Format::BwaMem2);
        [self.wants(Format::Minibwa).then_some(Format::Minibwa), wants_bwa.then_some(Format::Bwa)]
            .into_iter()
            .flatten()
            .collect()
    }

    /// The memory that is held while the longest text is sorted, and the least needed beside that.
    pub fn memory(&self, draft: &Draft) -> (usize, usize) {
        let (totals, threads, families) =
            (draft.totals(), rayon::current_num_threads(), self.families().len());
        let len = 1 + if families > 0 { 2 * totals.letters } else { totals.bases };
        let tables = self.bowties(draft).map(|bowtie| bowtie.memory(threads)).max();
        // The input's bases outlive a sort only if another follows.
        let (bases, are_kept) = (totals.bases / 4, families > 1 || tables.is_some());
        let held = Text::memory(len, draft.breaks())
            + rows::memory(len, threads)
            + tables.unwrap_or(0)
            + if are_kept { bases } else { 0 };
        (held, Plan::least_memory(len, threads).max(len / 8))
    }

    /// Refuses input that a format cannot hold.
    pub fn check(&self, catalog: &Catalog) -> Result<()> {
        let limits = [
            (Format::Bwa, "bwa", i32::MAX as usize),
            (Format::BwaMem2, "bwa-mem2", i32::MAX as usize),
            (Format::Bowtie, "Bowtie", u32::MAX as usize),
        ];
        for (_, aligner, limit) in limits.into_iter().filter(|&(format, ..)| self.wants(format)) {
            if let Some(record) =
                reference::records(catalog).find(|record| record.letters.len() > limit)
            {
                let (name, len) = (String::from_utf8_lossy(record.name), record.letters.len());
                return Err(Error::Request(format!(
                    "record {name} has {len} bases, which is over {aligner}'s limit of {limit}"
                )));
            }
        }
        if !self.families().is_empty() && 2 * catalog.totals.letters >= MOST_SUFFIXES {
            return Err(Error::Request(
                "the input passes the limit of 2^37 bases, N included".into(),
            ));
        }
        Ok(())
    }

    /// Writes every format. `memory` is what each sort may use beside what is held.
    pub fn write(&self, mut draft: Draft, memory: Option<usize>, files: &mut Files) -> Result<()> {
        let plan = |text: &Text| Plan::new(text.len(), memory, self.cpu);
        let bowties: Vec<_> = self.bowties(&draft).collect();
        bowtie::write(&bowties, &draft, &plan, files, self.observer)?;
        let families = self.families();
        for (number, &family) in families.iter().enumerate() {
            let filled = match family {
                Format::Minibwa => Filled::new(&draft, minibwa::bases_for_gaps())?,
                _ => Filled::new(&draft, bwa::bases_for_gaps())?,
            };
            if number + 1 == families.len() {
                draft.free_bases()?;
            }
            match family {
                Format::Minibwa => minibwa::write_reference(&draft.catalog(), &filled, files)?,
                _ => bwa::write_reference(&draft.catalog(), &filled, files)?,
            }
            let text = filled.into_both_strands()?;
            self.write_transforms(family, &text, &plan(&text), files)?;
        }
        Ok(())
    }

    fn write_transforms(
        &self,
        family: Format,
        text: &Text,
        plan: &Plan,
        files: &mut Files,
    ) -> Result<()> {
        let len = text.len() - 1;
        let rate = self.options.minibwa_sample_rate.unwrap_or(minibwa::USUAL_SAMPLE_RATE);
        Spool::with(rows::backlog(len), |spool| {
            let mut sinks: Vec<Box<dyn Sink>> = Vec::new();
            if family == Format::Minibwa {
                sinks.push(Box::new(minibwa::Writer::new(len, rate, files, spool)?));
            }
            if family == Format::Bwa && self.wants(Format::Bwa) {
                sinks.push(Box::new(bwa::Writer::new(len, files, spool)?));
            }
            if family == Format::Bwa && self.wants(Format::BwaMem2) {
                sinks.push(Box::new(bwa_mem2::Writer::new(text, files, spool)?));
            }
            rows::sort_into(text, plan, 0, sinks, self.observer)
        })
    }
}
