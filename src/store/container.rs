//! The container of every stored file: a header, a table, and checksummed sections.

use super::pages::HUGE_PAGE;
use super::{Pages, Spool, Stream, Target};
use crate::{Error, Fault, Result};
use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use memmap2::Mmap;
use rayon::prelude::*;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

const MAGIC: [u8; 8] = *b"\x89ROTIFER";
const VERSION: u32 = 1;
const ALIGNMENT: usize = 64;
const MOST_SECTIONS: usize = 64;

/// What a container holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    FmIndex = 1,
    RunIndex = 2,
    KmerTable = 3,
}

/// The name of a section, of up to 12 ASCII characters.
pub(crate) type Section = &'static str;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    kind: u32,
    file_size: usize,
    sections: u32,
    checksum: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    name: [u8; 12],
    checksum: u32,
    offset: usize,
    size: usize,
}

impl Entry {
    fn name(&self) -> &[u8] {
        self.name.split(|&byte| byte == 0).next().unwrap_or_default()
    }

    fn padded(&self) -> Range<usize> {
        self.offset..self.offset + self.size.next_multiple_of(ALIGNMENT)
    }
}

fn head_size(sections: usize) -> usize {
    (size_of::<Header>() + sections * size_of::<Entry>()).next_multiple_of(ALIGNMENT)
}

/// The checksum of the header and the table, which skips its own field.
fn head_checksum(head: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&head[..std::mem::offset_of!(Header, checksum)]);
    hasher.update(&head[size_of::<Header>()..]);
    hasher.finalize()
}

/// Whether a file that starts with `bytes` is a container, or the stump of one.
pub(crate) fn is_container(bytes: &[u8]) -> bool {
    !bytes.is_empty() && MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())])
}

pub(super) fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: the mapping is only read, and no value in it is trusted for an unchecked access.
    // rotifer replaces files by renaming, never in place, so its own writes cannot change one.
    let map = unsafe { Mmap::map(file) }?;
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Ok(map)
}

/// A container that is being written. Sizes come first, so that sections can grow side by side.
pub(crate) struct Layout {
    kind: Kind,
    entries: Vec<Entry>,
}

impl Layout {
    pub fn new(kind: Kind, sections: &[(Section, usize)]) -> Self {
        let mut offset = head_size(sections.len());
        let place = |&(section, size): &(Section, usize)| {
            let mut entry = Entry { offset, size, ..Entry::zeroed() };
            entry.name[..section.len()].copy_from_slice(section.as_bytes());
            offset = entry.padded().end;
            entry
        };
        Self { kind, entries: sections.iter().map(place).collect() }
    }

    pub fn file_size(&self) -> usize {
        self.entries.last().map_or(head_size(0), |last| last.padded().end)
    }

    fn index(&self, section: Section) -> usize {
        let found = self.entries.iter().position(|entry| entry.name() == section.as_bytes());
        found.expect("the section is in the layout")
    }

    pub fn range(&self, section: Section) -> Range<usize> {
        let entry = &self.entries[self.index(section)];
        entry.offset..entry.offset + entry.size
    }

    pub fn start(&self, spool: &Spool, to: &Target, section: Section) -> Stream {
        spool.stream(to, self.range(section).start)
    }

    /// Pads a section that has been written in full, and notes its checksum.
    pub fn end(&mut self, section: Section, mut stream: Stream) -> Result<()> {
        let index = self.index(section);
        let entry = &mut self.entries[index];
        assert_eq!(stream.position(), entry.offset + entry.size, "the size of {section}");
        stream.write(&[0u8; ALIGNMENT][..entry.padded().len() - entry.size])?;
        entry.checksum = stream.finish()?;
        Ok(())
    }

    /// Notes the checksum of a section that was written by other means, and whose padding is zeros.
    pub fn note_written(&mut self, section: Section, mut checksum: crc32fast::Hasher) {
        let index = self.index(section);
        let entry = &mut self.entries[index];
        checksum.update(&[0; ALIGNMENT][..entry.padded().len() - entry.size]);
        entry.checksum = checksum.finalize();
    }

    /// Writes whole sections.
    pub fn write(&mut self, to: &Target, sections: &[(Section, &[u8])]) -> Result<()> {
        Spool::with(0, |spool| {
            sections.iter().try_for_each(|&(section, bytes)| {
                let mut stream = self.start(spool, to, section);
                stream.write(bytes)?;
                self.end(section, stream)
            })
        })
    }

    /// Writes the header. It comes last, so that a file that was left unfinished has no magic.
    pub fn seal(self, target: &Target) -> Result<()> {
        let header = Header {
            magic: MAGIC,
            version: VERSION,
            kind: self.kind as u32,
            file_size: self.file_size(),
            sections: self.entries.len() as u32,
            checksum: 0,
        };
        let mut head = [bytes_of(&header), cast_slice(&self.entries)].concat();
        head.resize(head_size(self.entries.len()), 0);
        let header = Header { checksum: head_checksum(&head), ..header };
        head[..size_of::<Header>()].copy_from_slice(bytes_of(&header));
        target.write_at(0, &head)
    }
}

enum Bytes {
    Mapped(Mmap),
    Owned(Pages<u8>),
}

/// An open container, whose header is sound and whose sections lie inside it.
pub(crate) struct Container {
    path: PathBuf,
    bytes: Bytes,
    header: Header,
    entries: Vec<Entry>,
}

impl Container {
    pub fn map(path: &Path) -> Result<Self> {
        let bytes = File::open(path).and_then(|file| map(&file)).map_err(Error::io(path))?;
        Self::check(path, Bytes::Mapped(bytes))
    }

    pub fn in_memory(name: &Path, bytes: Pages<u8>) -> Result<Self> {
        Self::check(name, Bytes::Owned(bytes))
    }

    fn check(path: &Path, bytes: Bytes) -> Result<Self> {
        let mut container =
            Self { path: path.into(), bytes, header: Header::zeroed(), entries: Vec::new() };
        (container.header, container.entries) =
            read_head(container.bytes()).map_err(|fault| fault.of(path))?;
        Ok(container)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match &self.bytes {
            Bytes::Mapped(map) => map,
            Bytes::Owned(pages) => pages,
        }
    }

    /// Lets `bytes` of a mapped file, and the huge pages around them, stop counting as this
    /// process's memory.
    pub fn release(&self, bytes: &[u8]) {
        if let Bytes::Mapped(map) = &self.bytes {
            let offset = bytes.as_ptr().addr().wrapping_sub(map.as_ptr().addr()).min(map.len());
            let start = offset - offset % HUGE_PAGE;
            let len = (offset + bytes.len()).next_multiple_of(HUGE_PAGE).min(map.len()) - start;
            // SAFETY: the mapping is of a file and is never written, so it reads the same afterwards.
            let _ = unsafe {
                map.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, start, len)
            };
        }
    }

    pub fn version(&self) -> u32 {
        self.header.version
    }

    pub fn holds(&self, kind: Kind) -> bool {
        self.header.kind == kind as u32
    }

    /// The name and the size of each section.
    pub fn sections(&self) -> impl Iterator<Item = (String, usize)> {
        self.entries.iter().map(|entry| (String::from_utf8_lossy(entry.name()).into(), entry.size))
    }

    fn entry(&self, section: Section) -> Result<&Entry, Fault> {
        let found = self.entries.iter().find(|entry| entry.name() == section.as_bytes());
        found.ok_or_else(|| Fault::Damaged(format!("it has no section {section}")))
    }

    /// The place of a section that is an array of `T`, of `len` items if that is given.
    pub fn array<T: Pod>(&self, section: Section, len: Option<usize>) -> Result<Array<T>, Fault> {
        let entry = self.entry(section)?;
        let found = entry.size / size_of::<T>();
        let fits = entry.size % size_of::<T>() == 0 && len.is_none_or(|len| len == found);
        Fault::unless(fits, &format!("section {section} has the wrong size"))?;
        Ok(Array { range: entry.offset..entry.offset + entry.size, item: std::marker::PhantomData })
    }

    /// A small section, whose checksum is tested because sizes are computed from it.
    pub fn value<T: Pod>(&self, section: Section) -> Result<T, Fault> {
        let array = self.array::<T>(section, Some(1))?;
        let entry = self.entry(section)?;
        check_sum(entry, crc32fast::hash(&self.bytes()[entry.padded()]))?;
        Ok(array.of(self)[0])
    }

    pub fn verify_checksums(&self) -> Result<(), Fault> {
        self.entries.iter().try_for_each(|entry| {
            let pieces = self.bytes()[entry.padded()].par_chunks(4 << 20).map(|piece| {
                let mut hasher = crc32fast::Hasher::new();
                hasher.update(piece);
                self.release(piece);
                hasher
            });
            let whole = pieces.reduce(crc32fast::Hasher::new, |mut first, second| {
                first.combine(&second);
                first
            });
            check_sum(entry, whole.finalize())
        })
    }
}

fn check_sum(entry: &Entry, found: u32) -> Result<(), Fault> {
    let name = String::from_utf8_lossy(entry.name());
    Fault::unless(found == entry.checksum, &format!("section {name} fails its checksum"))
}

fn read_head(bytes: &[u8]) -> Result<(Header, Vec<Entry>), Fault> {
    if !bytes.is_empty() && !is_container(bytes) {
        return Err(Fault::Foreign);
    }
    let header: Header =
        bytemuck::pod_read_unaligned(bytes.get(..size_of::<Header>()).ok_or(Fault::Truncated)?);
    if header.version > VERSION {
        return Err(Fault::Newer(header.version));
    }
    let sections = header.sections as usize;
    Fault::unless(sections <= MOST_SECTIONS, "its header lists too many sections")?;
    let head = bytes.get(..head_size(sections)).ok_or(Fault::Truncated)?;
    Fault::unless(head_checksum(head) == header.checksum, "its header fails its checksum")?;
    if bytes.len() < header.file_size {
        return Err(Fault::Truncated);
    }
    let entries: &[Entry] = &cast_slice(&head[size_of::<Header>()..])[..sections];
    let mut end = head.len();
    for entry in entries {
        Fault::unless(entry.offset == end && entry.size <= bytes.len(), "a section is misplaced")?;
        end = entry.padded().end;
    }
    let whole = end == bytes.len() && end == header.file_size;
    Fault::unless(whole, "it does not end with its last section")?;
    Ok((header, entries.to_vec()))
}

/// The place of an array in a [`Container`], found once when that is opened.
pub(crate) struct Array<T> {
    range: Range<usize>,
    item: std::marker::PhantomData<T>,
}

impl<T: Pod> Array<T> {
    #[inline]
    pub fn of<'a>(&self, container: &'a Container) -> &'a [T] {
        cast_slice(&container.bytes()[self.range.clone()])
    }
}
