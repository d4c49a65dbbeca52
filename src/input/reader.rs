//! The parser of FASTA, FASTQ and lists of patterns.

use super::slabs::{Seam, Slabs};
use super::sniff::{BYTE_ORDER_MARK, Opening, ProteinWatch, opening};
use super::{Source, is_letter, is_space, name_of};
use crate::cpu::{Cpu, dispatch};
use crate::dna::leading_letters;
use crate::{Error, Result};
use std::path::Path;

const LONGEST_HEADER: usize = 1 << 20;
const NO_BREAK_SPACE: &[u8] = b"\xc2\xa0";
const LATIN1_NO_BREAK_SPACE: u8 = 0xa0;
/// Ctrl-Z, which `copy a+b` leaves at the end of a file on Windows.
const DOS_END_OF_FILE: u8 = 0x1a;
const EXPECTED: &str = "DNA as FASTA or FASTQ is expected";

/// What a file is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Reference,
    /// These may also be one pattern a line.
    Queries,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Fasta,
    Fastq,
    Pattern,
}

/// Records, with their letters in pieces, so that none has to fit in memory.
pub(crate) struct Reader {
    source: Source,
    cpu: Cpu,
    form: Form,
    line: u64,
    header: Vec<u8>,
    header_line: u64,
    record_letters: usize,
    protein: ProteinWatch,
    warnings: Vec<String>,
    has_ended: bool,
    /// Those of the current record, if they are wanted.
    pub qualities: Option<Vec<u8>>,
}

impl Reader {
    pub fn new(source: Source, role: Role, cpu: Cpu) -> Result<Self> {
        let opening = opening(source.buffered());
        let mut reader = Self {
            source,
            cpu,
            form: Form::Fasta,
            line: 1,
            header: Vec::new(),
            header_line: 0,
            record_letters: 0,
            protein: ProteinWatch::default(),
            warnings: Vec::new(),
            has_ended: false,
            qualities: None,
        };
        let refusal = |line, what: &str| {
            Error::input(reader.path(), line, format!("this looks like {what}; {EXPECTED}"))
        };
        match opening {
            Opening::Records => {}
            Opening::Title(last_line) => {
                while reader.line <= last_line {
                    reader.skip_line()?;
                }
                reader.warn("the text above the first header is taken as a title, and ignored");
            }
            Opening::Headerless { .. } if role == Role::Queries => reader.form = Form::Pattern,
            Opening::LateHeader(line) | Opening::Headerless { line, is_dna: true } => {
                return Err(refusal(Some(line), "sequence with no header (a line like >name)"));
            }
            Opening::Headerless { line, .. } => {
                return Err(refusal(Some(line), "text with no header (a line like >name)"));
            }
            Opening::Foreign(format) => return Err(refusal(None, format)),
        }
        Ok(reader)
    }

    pub fn path(&self) -> &Path {
        self.source.path()
    }

    /// The current record's header line, without its mark; empty for a bare pattern.
    pub fn header(&self) -> &[u8] {
        &self.header
    }

    pub fn header_line(&self) -> u64 {
        self.header_line
    }

    pub fn warn(&mut self, message: &str) {
        self.warnings.push(format!("{}: {message}", self.path().display()));
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// Between two FASTQ records of a plain file, lets others read on, until [`resume`](Self::resume).
    pub fn split(&self) -> Option<Slabs> {
        let may_split = self.form == Form::Fastq && self.protein.has_seen_enough();
        let (file, offset) = self.source.place().filter(|_| may_split)?;
        Some(Slabs::new(file, Seam { offset, line: self.line }, self.cpu))
    }

    /// Goes on from where the slabs end. It cannot be split again.
    pub fn resume(&mut self, slabs: Slabs) -> Result<()> {
        let stopped = || Error::input(self.path(), None, "reading stopped");
        let (file, Seam { offset, line }) = slabs.finish().ok_or_else(stopped)?;
        (self.source, self.line) = (Source::resume(self.path(), file, offset)?, line);
        Ok(())
    }

    /// Moves to the next record, if there is one. The last one's letters must have been read.
    pub fn next_record(&mut self) -> Result<bool> {
        self.record_letters = 0;
        self.qualities.iter_mut().for_each(Vec::clear);
        while let Some(byte) = self.source.peek()? {
            self.header_line = self.line;
            match (self.form, byte) {
                (Form::Pattern, _) if is_letter(byte) => return Ok(true),
                (Form::Fasta | Form::Fastq, b'>' | b'@') => {
                    self.form = if byte == b'>' { Form::Fasta } else { Form::Fastq };
                    self.source.consume(1);
                    self.read_header()?;
                    return Ok(true);
                }
                _ if self.skip_filler(byte)? => {}
                (Form::Fastq, _) => {
                    return Err(self.damaged("a FASTQ record should start here, with @"));
                }
                _ => return Err(self.unexpected(byte)),
            }
        }
        if !std::mem::replace(&mut self.has_ended, true) {
            if self.protein.is_protein() {
                return Err(self.is_protein());
            }
            if self.source.has_trailer() {
                self.warn("bytes after the last gzip member are ignored");
            }
        }
        Ok(false)
    }

    /// Appends the record's next letters to `letters`, until that holds about `enough`. Returns
    /// whether the record has ended.
    pub fn read_letters(&mut self, letters: &mut Vec<u8>, enough: usize) -> Result<bool> {
        let before = letters.len();
        let has_ended = dispatch!(self.cpu, |cpu| self.copy_letters(cpu, letters, enough))?;
        self.record_letters += letters.len() - before;
        if self.protein.see(&letters[before..]) {
            return Err(self.is_protein());
        }
        if has_ended && self.form == Form::Fastq {
            self.read_qualities()?;
        }
        Ok(has_ended)
    }

    #[inline(always)]
    fn copy_letters(&mut self, cpu: Cpu, letters: &mut Vec<u8>, enough: usize) -> Result<bool> {
        let is_wrapped = self.form != Form::Pattern;
        loop {
            let (text, mut at) = (self.source.buffered(), 0);
            while letters.len() < enough
                && let Some(chunk) = text[at..].first_chunk::<64>()
            {
                let count = leading_letters(cpu, chunk);
                letters.extend_from_slice(chunk);
                letters.truncate(letters.len() - chunk.len() + count);
                at += count;
                match chunk.get(count) {
                    None => {}
                    Some(b'\n') if is_wrapped => (at, self.line) = (at + 1, self.line + 1),
                    Some(_) => break,
                }
            }
            self.source.consume(at);
            if letters.len() >= enough {
                return Ok(false);
            }
            match (self.form, self.source.peek()?) {
                (_, Some(byte)) if is_letter(byte) => {
                    letters.push(byte);
                    self.source.consume(1);
                }
                (Form::Fasta, None | Some(b'>' | b'@'))
                | (Form::Fastq, Some(b'+'))
                | (Form::Pattern, None | Some(b'\n' | b'\r' | b';')) => return Ok(true),
                (Form::Fastq, None | Some(b'>' | b'@')) => {
                    return Err(self.damaged_record("has no qualities"));
                }
                (_, Some(byte)) if self.skip_filler(byte)? => {}
                (_, Some(byte)) => return Err(self.unexpected(byte)),
            }
        }
    }

    /// Qualities are counted, since a line of them may start with any mark.
    fn read_qualities(&mut self) -> Result<()> {
        const UNEQUAL: &str = "has unequal lengths of sequence and qualities";
        self.skip_line()?;
        let mut left = self.record_letters;
        while left > 0 {
            let text = self.source.fill()?;
            let text = &text[..left.min(text.len())];
            // Without an early exit, the usual case is vectorised.
            let count = match text.iter().fold(true, |all, byte| all & byte.is_ascii_graphic()) {
                true => text.len(),
                false => text.iter().take_while(|byte| byte.is_ascii_graphic()).count(),
            };
            if let Some(qualities) = &mut self.qualities {
                qualities.extend_from_slice(&text[..count]);
            }
            self.source.consume(count);
            left -= count;
            if count == 0 {
                match self.source.peek()? {
                    Some(byte) if self.skip_filler(byte)? => {}
                    _ => return Err(self.damaged_record(UNEQUAL)),
                }
            }
        }
        match self.source.peek()? {
            // An @ may start a file that was joined to one without a final line end.
            Some(byte) if self.record_letters > 0 && byte.is_ascii_graphic() && byte != b'@' => {
                Err(self.damaged_record(UNEQUAL))
            }
            _ => Ok(()),
        }
    }

    fn read_header(&mut self) -> Result<()> {
        self.header.clear();
        self.pass_line(|header, part| {
            header.extend_from_slice(part);
            header.len() <= LONGEST_HEADER
        })
    }

    /// Skips what starts with `byte` and means nothing, or returns false.
    fn skip_filler(&mut self, byte: u8) -> Result<bool> {
        match byte {
            b'\n' | b'\r' => self.skip_line_end()?,
            b';' => self.skip_line()?,
            _ if is_space(byte) || byte == LATIN1_NO_BREAK_SPACE || byte == DOS_END_OF_FILE => {
                self.source.consume(1);
            }
            _ if byte == BYTE_ORDER_MARK[0] => return self.skip_exactly(BYTE_ORDER_MARK),
            _ if byte == NO_BREAK_SPACE[0] => return self.skip_exactly(NO_BREAK_SPACE),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn skip_exactly(&mut self, bytes: &[u8]) -> Result<bool> {
        for &byte in bytes {
            if self.source.peek()? != Some(byte) {
                return Ok(false);
            }
            self.source.consume(1);
        }
        Ok(true)
    }

    fn skip_line(&mut self) -> Result<()> {
        self.pass_line(|_, _| true)
    }

    /// `keep` sees the header and each part of the rest of the line, and says whether they fit.
    fn pass_line(&mut self, keep: impl Fn(&mut Vec<u8>, &[u8]) -> bool) -> Result<()> {
        loop {
            let text = self.source.fill()?;
            let end = memchr::memchr2(b'\n', b'\r', text);
            let count = end.unwrap_or(text.len());
            if !keep(&mut self.header, &text[..count]) {
                let problem = "this header is longer than the limit of 1 MiB";
                return Err(self.at_fault(self.line, problem.into()));
            }
            self.source.consume(count);
            if end.is_some() || count == 0 {
                return self.skip_line_end();
            }
        }
    }

    #[inline]
    fn skip_line_end(&mut self) -> Result<()> {
        self.skip_exactly(b"\r")?;
        self.skip_exactly(b"\n")?;
        self.line += 1;
        Ok(())
    }

    fn unexpected(&self, byte: u8) -> Error {
        let shown = if byte.is_ascii_graphic() {
            format!("'{}'", char::from(byte))
        } else {
            format!("the byte {byte:#04x}")
        };
        let problem = format!("{shown} is not a sequence letter: the file is damaged, or not DNA");
        self.at_fault(self.line, problem)
    }

    fn damaged(&self, problem: &str) -> Error {
        self.at_fault(self.line, format!("the file is truncated or damaged: {problem}"))
    }

    fn damaged_record(&self, problem: &str) -> Error {
        let name = String::from_utf8_lossy(name_of(&self.header));
        let problem = format!("the file is truncated or damaged: FASTQ record {name} {problem}");
        self.at_fault(self.header_line, problem)
    }

    fn at_fault(&self, line: u64, problem: String) -> Error {
        Error::input(self.path(), Some(line), problem)
    }

    fn is_protein(&self) -> Error {
        Error::input(self.path(), None, format!("this looks like protein; {EXPECTED}"))
    }
}
