//! A catalog's sections in a file.

use super::toggles::Toggles;
use super::{Catalog, Draft, Gap, MOST_POSITIONS, RecordEntry, StretchEntry, Totals};
use crate::Fault;
use crate::dna::WORD_BASES;
use crate::store::{Array, Container, Section};
use bytemuck::{bytes_of, cast_slice};

const TOTALS: Section = "totals";
const GENOMES: Section = "genomes";
const GENOME_NAMES: Section = "genome-names";
const RECORDS: Section = "records";
const HEADERS: Section = "headers";
const STRETCHES: Section = "stretches";
const GAPS: Section = "gaps";
const CASE_PAGES: Section = "case-pages";
const CASE: Section = "case";
const URACIL_PAGES: Section = "uracil-pages";
const URACIL: Section = "uracil";
const BASES: Section = "bases";
/// A gap's length has this many bits.
const LETTER_BITS: u32 = 56;

impl Draft {
    pub fn sections(&self, with_bases: bool) -> Vec<(Section, &[u8])> {
        vec![
            (TOTALS, bytes_of(&self.totals)),
            (GENOMES, cast_slice(&self.genomes)),
            (GENOME_NAMES, &self.genome_names),
            (RECORDS, cast_slice(&self.records)),
            (HEADERS, &self.headers),
            (STRETCHES, cast_slice(&self.stretches)),
            (GAPS, cast_slice(&self.gaps)),
            (CASE_PAGES, cast_slice(&self.lower_case.pages)),
            (CASE, cast_slice(&self.lower_case.offsets)),
            (URACIL_PAGES, cast_slice(&self.uracil.pages)),
            (URACIL, cast_slice(&self.uracil.offsets)),
            (BASES, if with_bases { cast_slice(self.bases()) } else { &[] }),
        ]
    }
}

pub(crate) struct StoredCatalog {
    totals: Totals,
    genomes: Array<usize>,
    genome_names: Array<u8>,
    records: Array<RecordEntry>,
    headers: Array<u8>,
    stretches: Array<StretchEntry>,
    gaps: Array<Gap>,
    lower_case: (Array<usize>, Array<u16>),
    uracil: (Array<usize>, Array<u16>),
    bases: Array<u64>,
}

impl StoredCatalog {
    pub fn open(file: &Container) -> Result<Self, Fault> {
        let stored = Self {
            totals: file.value(TOTALS)?,
            genomes: file.array(GENOMES, None)?,
            genome_names: file.array(GENOME_NAMES, None)?,
            records: file.array(RECORDS, None)?,
            headers: file.array(HEADERS, None)?,
            stretches: file.array(STRETCHES, None)?,
            gaps: file.array(GAPS, None)?,
            lower_case: (file.array(CASE_PAGES, None)?, file.array(CASE, None)?),
            uracil: (file.array(URACIL_PAGES, None)?, file.array(URACIL, None)?),
            bases: file.array(BASES, None)?,
        };
        let (catalog, Totals { letters, bases, strands }) = (stored.of(file), stored.totals);
        let is_sound = matches!(strands, 1 | 2)
            && bases <= letters.min(MOST_POSITIONS)
            && letters >> LETTER_BITS == 0
            && catalog.genomes.len().min(catalog.records.len()).min(catalog.stretches.len()) >= 2
            && catalog.bases.is_none_or(|words| words.len() == bases / WORD_BASES + 2);
        Fault::unless(is_sound, "its totals do not match its sections")?;
        Ok(stored)
    }

    #[inline]
    pub fn of<'a>(&self, file: &'a Container) -> Catalog<'a> {
        let toggles = |(pages, offsets): &(Array<usize>, Array<u16>)| Toggles {
            pages: pages.of(file),
            offsets: offsets.of(file),
        };
        Catalog {
            totals: self.totals,
            genomes: self.genomes.of(file),
            genome_names: self.genome_names.of(file),
            records: self.records.of(file),
            headers: self.headers.of(file),
            stretches: self.stretches.of(file),
            gaps: self.gaps.of(file),
            lower_case: toggles(&self.lower_case),
            uracil: toggles(&self.uracil),
            bases: Some(self.bases.of(file)).filter(|words| !words.is_empty()),
        }
    }
}
