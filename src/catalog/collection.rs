//! The catalog of a collection, joined from parcels and from other indexes. It holds no bases.

use super::origins::{Origins, repeated_genome};
use super::{Catalog, Draft, Parcel};
use crate::event::Observer;
use crate::input::{genome_name, name_of};
use crate::{Error, Result};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

pub(crate) struct Collection {
    pub draft: Draft,
    is_pansn: bool,
    origins: Origins,
    /// Each genome's number, and the file that first named it.
    genomes: HashMap<String, (usize, PathBuf)>,
    /// The first record of the file that is being read.
    file_start: Option<usize>,
}

impl Collection {
    pub fn new(strands: usize, keeps_case: bool, is_pansn: bool) -> Result<Self> {
        let (draft, origins) = (Draft::new(strands, keeps_case)?, Origins::default());
        Ok(Self { draft, is_pansn, origins, genomes: HashMap::new(), file_start: None })
    }

    pub fn add_index(&mut self, path: &Path, catalog: &Catalog) -> Result<()> {
        let names = (0..catalog.genome_count()).map(|genome| catalog.genome_name(genome));
        let numbers: Vec<_> = names.map(|name| self.genome(name, path)).collect::<Result<_>>()?;
        self.origins.start_file(path);
        self.append(catalog, |record| (numbers[catalog.genome_of(record)], 0))
    }

    pub fn add_parcel(&mut self, path: &Path, parcel: &Parcel, observer: Observer) -> Result<()> {
        if self.file_start.is_none() {
            self.file_start = Some(self.origins.lines.len());
            self.origins.start_file(&parcel.path);
            if !self.is_pansn {
                self.genome(&genome_name(path), path)?;
            }
        }
        if parcel.draft.is_dropped() {
            self.draft.drop_contents()?;
        } else {
            let genomes = self.genomes_of(parcel)?;
            self.append(&parcel.draft.catalog(), |record| (genomes[record], parcel.lines[record]))?;
        }
        let Some(warnings) = &parcel.warnings else { return Ok(()) };
        warnings.iter().for_each(|warning| observer.warn(warning));
        match self.file_start.take().filter(|_| !self.is_pansn) {
            Some(first) => self.origins.check_names(&self.draft, first, true),
            None => Ok(()),
        }
    }

    /// `origin` gives a record's genome and line.
    fn append(&mut self, catalog: &Catalog, origin: impl Fn(usize) -> (usize, u64)) -> Result<()> {
        self.draft.append(catalog, |record| origin(record).0);
        if self.draft.is_dropped() {
            return self.draft.drop_contents();
        }
        self.origins.lines.extend((0..catalog.record_count()).map(|record| origin(record).1));
        Ok(())
    }

    fn genomes_of(&mut self, parcel: &Parcel) -> Result<Vec<usize>> {
        if !self.is_pansn {
            return Ok(vec![self.genomes.len() - 1; parcel.lines.len()]);
        }
        let genome = |(record, &line): (usize, &u64)| {
            let name = String::from_utf8_lossy(name_of(parcel.draft.header(record)));
            let Some(prefix) = pansn_prefix(&name) else {
                let problem = format!("{name} is not a PanSN name, such as sample#1#contig");
                return Err(Error::input(&parcel.path, Some(line), problem));
            };
            self.genome(&prefix.replace(char::is_control, "_"), &parcel.path)
        };
        parcel.lines.iter().enumerate().map(genome).collect()
    }

    /// The number of a genome. Only PanSN names may lead to one that is already there.
    fn genome(&mut self, name: &str, path: &Path) -> Result<usize> {
        match self.genomes.get(name) {
            Some(&(number, _)) if self.is_pansn => Ok(number),
            Some((_, earlier)) => Err(repeated_genome(name, earlier, path)),
            None => {
                self.draft.start_genome(name);
                self.genomes.insert(name.into(), (self.genomes.len(), path.into()));
                Ok(self.genomes.len() - 1)
            }
        }
    }

    pub fn close(&mut self) -> Result<()> {
        if self.genomes.is_empty() && !self.draft.is_dropped() {
            return Err(Error::Request("there are no files to index".into()));
        }
        if self.is_pansn {
            self.origins.check_names(&self.draft, 0, true)?;
        }
        self.draft.close();
        Ok(())
    }
}

/// `sample#haplotype` of `sample#haplotype#contig`, or `sample` of `sample#contig`.
fn pansn_prefix(name: &str) -> Option<&str> {
    let (end, _) = name.match_indices('#').take(2).last()?;
    Some(&name[..end]).filter(|prefix| !prefix.is_empty())
}
