//! Queries in batches of whole records.

use super::{Reader, Role, Source, name_of};
use crate::Result;
use crate::cpu::Cpu;
use std::path::Path;

const BATCH_QUERIES: usize = 4096;
const BATCH_BYTES: usize = 1 << 20;

/// Reads queries from FASTA, FASTQ or a list with one pattern a line, compressed or not.
///
/// ```
/// let mut reader = rotifer::QueryReader::open("data/lambda.fa")?;
/// let batch = reader.next_batch()?.expect("one record");
/// assert_eq!(batch.sequence(0).len(), 48_502);
/// assert!(reader.next_batch()?.is_none());
/// # Ok::<(), rotifer::Error>(())
/// ```
pub struct QueryReader {
    reader: Reader,
    /// A warning, until the first batch is read.
    if_empty: Option<String>,
}

impl QueryReader {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_as(path.as_ref(), Role::Queries)
    }

    /// The same, for FASTA and FASTQ alone: letters with no header are an error.
    pub fn open_records(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_as(path.as_ref(), Role::Reference)
    }

    fn open_as(path: &Path, role: Role) -> Result<Self> {
        let reader = Reader::new(Source::open(path)?, role, Cpu::choose()?)?;
        let wanted = if role == Role::Queries { "queries" } else { "records" };
        Ok(Self { reader, if_empty: Some(format!("there are no {wanted} in it")) })
    }

    /// Keeps the qualities of FASTQ records, for [`QueryBatch::qualities`].
    #[must_use]
    pub fn keep_qualities(mut self, keeps_them: bool) -> Self {
        self.reader.qualities = keeps_them.then(Vec::new);
        self
    }

    /// The next few thousand queries, or `None` at the end of the file.
    pub fn next_batch(&mut self) -> Result<Option<QueryBatch>> {
        let mut batch = QueryBatch::default();
        while batch.len() < BATCH_QUERIES
            && batch.bytes.len() < BATCH_BYTES
            && self.reader.next_record()?
        {
            let header = batch.bytes.len();
            batch.bytes.extend_from_slice(self.reader.header());
            let sequence = batch.bytes.len();
            self.reader.read_letters(&mut batch.bytes, usize::MAX)?;
            batch.bounds.push([header, sequence, batch.bytes.len()]);
            batch.bytes.extend_from_slice(self.reader.qualities.as_deref().unwrap_or_default());
        }
        if let Some(warning) = self.if_empty.take().filter(|_| batch.is_empty()) {
            self.reader.warn(&warning);
        }
        Ok((!batch.is_empty()).then_some(batch))
    }

    /// What was odd about the part of the file that has been read since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.reader.take_warnings()
    }
}

/// Named queries. Collecting sequences makes a batch in which each is its own name.
#[derive(Debug, Clone, Default)]
pub struct QueryBatch {
    bytes: Vec<u8>,
    /// Where each query's header starts, where its sequence starts, and where that ends. Any qualities
    /// follow.
    bounds: Vec<[usize; 3]>,
}

impl QueryBatch {
    /// The number of queries.
    pub fn len(&self) -> usize {
        self.bounds.len()
    }

    /// Whether there are no queries.
    pub fn is_empty(&self) -> bool {
        self.bounds.is_empty()
    }

    /// The name of query `query`: the first word of its header, or else its sequence.
    pub fn name(&self, query: usize) -> &[u8] {
        Some(name_of(self.header(query)))
            .filter(|name| !name.is_empty())
            .unwrap_or(self.sequence(query))
    }

    /// The header line of query `query`, without its `>` or `@`; empty for a bare pattern.
    pub fn header(&self, query: usize) -> &[u8] {
        let [header, sequence, _] = self.bounds[query];
        &self.bytes[header..sequence]
    }

    /// The letters of query `query`.
    pub fn sequence(&self, query: usize) -> &[u8] {
        let [_, sequence, end] = self.bounds[query];
        &self.bytes[sequence..end]
    }

    /// The qualities of query `query` as FASTQ has them; none unless it had some and they were kept.
    pub fn qualities(&self, query: usize) -> &[u8] {
        let next = self.bounds.get(query + 1).map_or(self.bytes.len(), |[header, ..]| *header);
        &self.bytes[self.bounds[query][2]..next]
    }

    /// The letters of each query, in order.
    pub fn sequences(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|query| self.sequence(query))
    }
}

impl<S: AsRef<[u8]>> FromIterator<S> for QueryBatch {
    fn from_iter<I: IntoIterator<Item = S>>(sequences: I) -> Self {
        let mut batch = Self::default();
        for sequence in sequences {
            let start = batch.bytes.len();
            batch.bytes.extend_from_slice(sequence.as_ref());
            batch.bounds.push([start, start, batch.bytes.len()]);
        }
        batch
    }
}
