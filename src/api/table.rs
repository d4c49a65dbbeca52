//! Reading a table of k-mers.

use super::open_container;
use crate::cpu::Cpu;
use crate::dna::{CAPITALS, Letters, WORD_BASES, code};
use crate::event::Observer;
use crate::kmer::{Cursor, Merge, SHARDS, Shape, StoredKmers, WIDEST, with_width};
use crate::{Event, Result};
use std::collections::BTreeMap;
use std::path::Path;

const BATCH_KMERS: usize = 1 << 14;

/// Exact counts of k-mers, in a file from [`Builder::count_kmers`](crate::Builder::count_kmers).
/// Any number of threads may read it at once.
pub struct KmerTable(pub(super) StoredKmers);

/// What a table of k-mers holds.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct KmerInfo {
    /// The version of the file's format.
    pub format_version: u32,
    /// The length of the k-mers.
    pub k: usize,
    /// Whether each k-mer stands for its reverse complement too.
    pub is_canonical: bool,
    /// The number of distinct k-mers.
    pub kmers: u64,
    /// The sum of their counts.
    pub total_count: u64,
    /// The size of the file.
    pub bytes: u64,
    /// The name and the size of each section of the file.
    pub parts: Vec<(String, u64)>,
}

/// Some k-mers of a table, with their counts.
#[derive(Debug, Clone)]
pub struct KmerBatch {
    shape: Shape,
    entries: Vec<u64>,
}

impl KmerBatch {
    /// Calls `visitor` with each k-mer's letters and its count, until it fails.
    pub fn try_for_each<E>(
        &self,
        mut visitor: impl FnMut(&[u8], u64) -> Result<(), E>,
    ) -> Result<(), E> {
        let (k, mut letters) = (self.shape.k, [[0; WORD_BASES]; WIDEST]);
        self.entries.chunks_exact(self.shape.width()).try_for_each(|entry| {
            let words = letters.iter_mut().zip(&entry[..k.div_ceil(WORD_BASES)]);
            words.for_each(|(letters, &word)| *letters = CAPITALS.spell(word));
            visitor(&letters.as_flattened()[..k], entry[entry.len() - 1])
        })
    }
}

/// Appends the next entries; none at the end.
type Source<'a> = Box<dyn FnMut(&mut Vec<u64>) -> Result<()> + Send + 'a>;

impl KmerTable {
    /// Maps a table, in constant time. Only its header and sizes are checked: see
    /// [`verify`](Self::verify). A pipe, a compressed table or `-` is read into memory instead.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        StoredKmers::open(open_container(path.as_ref())?, Cpu::choose()?).map(Self)
    }

    /// The table's totals and sizes.
    pub fn info(&self) -> KmerInfo {
        let StoredKmers { file, shape, parameters, .. } = &self.0;
        KmerInfo {
            format_version: file.version(),
            k: shape.k,
            is_canonical: shape.is_canonical,
            kmers: parameters.kmers,
            total_count: parameters.total,
            bytes: file.bytes().len() as u64,
            parts: file.sections().map(|(name, size)| (name, size as u64)).collect(),
        }
    }

    /// The count of the k-mer that starts at each letter of `sequence`, as far as there are k letters;
    /// `None` where one of them is no base.
    pub fn counts(&self, sequence: impl AsRef<[u8]>) -> Result<Vec<Option<u64>>> {
        let (sequence, k) = (sequence.as_ref(), self.0.shape.k);
        let words =
            sequence.chunks(WORD_BASES).map(|it| Letters::read(self.0.cpu, it, it.len()).word);
        let words: Vec<_> = words.chain([0; WIDEST]).collect();
        let (mut all, mut counts, mut start) = (Vec::new(), Vec::new(), 0);
        for stretch in sequence.split(|&letter| code(letter).is_none()) {
            if stretch.len() >= k {
                self.0.count_each(&words, start..start + stretch.len() + 1 - k, &mut counts)?;
                all.resize(start, None);
                all.extend(counts.drain(..).map(Some));
            }
            start += stretch.len() + 1;
        }
        all.resize((sequence.len() + 1).saturating_sub(k), None);
        Ok(all)
    }

    /// All the k-mers, in the order of the file.
    pub fn batches(&self) -> impl Iterator<Item = Result<KmerBatch>> + Send {
        self.batches_of(with_width!(self.0.shape, R => self.in_file_order::<R>()))
    }

    /// All the k-mers, in alphabetical order.
    pub fn sorted_batches(&self) -> impl Iterator<Item = Result<KmerBatch>> + Send {
        self.batches_of(with_width!(self.0.shape, R => self.in_order::<R>()))
    }

    fn batches_of(&self, source: Source) -> impl Iterator<Item = Result<KmerBatch>> + Send {
        let (shape, mut source) = (self.0.shape, Some(source));
        std::iter::from_fn(move || {
            let mut entries = Vec::new();
            if let Err(error) = source.as_mut()?(&mut entries) {
                source = None;
                return Some(Err(error));
            }
            (!entries.is_empty()).then_some(Ok(KmerBatch { shape, entries }))
        })
    }

    fn in_file_order<const R: usize>(&self) -> Source<'_> {
        let (mut shards, mut cursor) = (0..SHARDS, None::<Cursor<R>>);
        Box::new(move |entries| {
            while entries.len() < R * BATCH_KMERS {
                match cursor.as_mut().map(Cursor::next_block).transpose()? {
                    Some(block @ [_, ..]) => entries.extend_from_slice(block.as_flattened()),
                    _ => match shards.next() {
                        Some(shard) => cursor = Some(Cursor::new(&self.0, shard)?),
                        None => break,
                    },
                }
            }
            Ok(())
        })
    }

    fn in_order<const R: usize>(&self) -> Source<'_> {
        let mut merge = None;
        Box::new(move |entries| {
            let merge = match &mut merge {
                Some(merge) => merge,
                none => none.insert(Merge::<R>::new((0..SHARDS).map(|shard| (&self.0, shard)))?),
            };
            while entries.len() < R * BATCH_KMERS
                && let Some((entry, _)) = merge.next()?
            {
                entries.extend(entry);
            }
            Ok(())
        })
    }

    /// The number of k-mers with each count, on the current rayon pool.
    pub fn histogram(&self) -> Result<BTreeMap<u64, u64>> {
        self.0.histogram()
    }

    /// Up to `number` k-mers with their counts, the highest first and then alphabetically. It works
    /// on the current rayon pool.
    pub fn most_frequent(&self, number: usize) -> Result<Vec<(String, u64)>> {
        let (shape, mut all) = (self.0.shape, Vec::new());
        let entries = with_width!(shape, R => self.0.most_frequent::<R>(number)?.into_flattened());
        KmerBatch { shape, entries }
            .try_for_each(|kmer, count| {
                all.push((String::from_utf8_lossy(kmer).into(), count));
                Ok(())
            })
            .map(|()| all)
    }

    /// Checks every checksum and invariant, on the current rayon pool.
    pub fn verify(&self) -> Result<()> {
        self.verify_with(|_| ())
    }

    /// The same as [`verify`](Self::verify), and calls `callback` with its progress.
    pub fn verify_with(&self, callback: impl Fn(Event) + Sync) -> Result<()> {
        self.0.verify(Observer(&callback))
    }
}

impl std::fmt::Debug for KmerTable {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("KmerTable")
            .field("path", &self.0.file.path())
            .finish_non_exhaustive()
    }
}
