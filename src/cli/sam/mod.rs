//! Alignments as SAM or BAM. Each batch of reads is encoded, and compressed, on its own thread.

mod header;
mod record;

pub use header::ReadGroup;

use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::pipeline::Text;
use header::References;
use noodles_sam::Header;
use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::io::Write as _;
use rotifer::{Alignment, Index, QueryBatch};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Once;

pub struct Settings {
    pub command: String,
    pub read_group: Option<ReadGroup>,
    pub is_best_only: bool,
    pub most_hits: u64,
}

pub struct Sam<'a> {
    header: Header,
    /// The place of each record among the header's references.
    references: Vec<usize>,
    settings: Settings,
    is_bam: bool,
    console: &'a Console,
    name_warning: Once,
}

impl<'a> Sam<'a> {
    /// Writes the header.
    pub fn start(
        index: &Index,
        settings: Settings,
        output: &mut Output,
        console: &'a Console,
    ) -> Result<Self> {
        let References { sequences, numbers: references } = References::of(index, console)?;
        let (header, is_bam) = (header::header(sequences, &settings), output.has_suffix("bam"));
        let mut bytes = Vec::new();
        Encoder::new(&mut bytes, is_bam).header(&header).map_err(failure)?;
        if is_bam {
            output.use_bgzf();
        }
        output.write(&bytes)?;
        Ok(Self { header, references, settings, is_bam, console, name_warning: Once::new() })
    }

    pub fn lines<'b>(&'b self, batch: &'b QueryBatch, text: &'b mut Text) -> Lines<'b> {
        let encoder = Encoder::new(text, self.is_bam);
        Lines { sam: self, batch, encoder, record: RecordBuf::default(), next: 0 }
    }
}

fn failure(error: io::Error) -> Failure {
    Failure::io(Path::new("cannot write an alignment"))(error)
}

/// The lines of one batch.
pub struct Lines<'a> {
    sam: &'a Sam<'a>,
    batch: &'a QueryBatch,
    encoder: Encoder<&'a mut Text>,
    record: RecordBuf,
    /// The first read that has no line yet.
    next: usize,
}

impl Lines<'_> {
    pub fn add(&mut self, read: usize, alignment: &Alignment) -> Result<()> {
        self.unmapped_before(read)?;
        let is_primary = std::mem::replace(&mut self.next, read + 1) == read;
        self.sam.describe_read(&mut self.record, self.batch, read, alignment.hit.strand);
        self.sam.describe_hit(&mut self.record, alignment, is_primary);
        self.encoder.record(&self.sam.header, &self.record).map_err(failure)
    }

    fn unmapped_before(&mut self, end: usize) -> Result<()> {
        while self.next < end {
            self.sam.describe_read(
                &mut self.record,
                self.batch,
                self.next,
                rotifer::Strand::Forward,
            );
            self.sam.describe_no_hit(&mut self.record);
            self.encoder.record(&self.sam.header, &self.record).map_err(failure)?;
            self.next += 1;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.unmapped_before(self.batch.len())
    }
}

enum Encoder<W: Write> {
    Sam(noodles_sam::io::Writer<W>),
    Bam(noodles_bam::io::Writer<W>),
}

impl<W: Write> Encoder<W> {
    fn new(target: W, is_bam: bool) -> Self {
        match is_bam {
            true => Self::Bam(target.into()),
            false => Self::Sam(noodles_sam::io::Writer::new(target)),
        }
    }

    fn header(&mut self, header: &Header) -> io::Result<()> {
        match self {
            Self::Sam(writer) => writer.write_header(header),
            Self::Bam(writer) => writer.write_header(header),
        }
    }

    fn record(&mut self, header: &Header, record: &RecordBuf) -> io::Result<()> {
        match self {
            Self::Sam(writer) => writer.write_alignment_record(header, record),
            Self::Bam(writer) => writer.write_alignment_record(header, record),
        }
    }
}
