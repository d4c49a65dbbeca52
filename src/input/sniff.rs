//! What a file is, from its first block.

use super::is_space;
use crate::store::is_container;

pub(super) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// How a file opens.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Opening {
    /// With a header, or nothing but comments and blank lines.
    Records,
    /// With a header, after a title that ends on this line.
    Title(u64),
    /// With sequence on this line, and a header below it.
    LateHeader(u64),
    /// With this line, and no header.
    Headerless { line: u64, is_dna: bool },
    /// As another format does.
    Foreign(&'static str),
}

const SIGNATURES: &[(&[u8], &str)] = &[
    (b"LOCUS ", "GenBank"),
    (b"ID   ", "EMBL"),
    (b"BAM\x01", "BAM"),
    (b"CRAM", "CRAM"),
    (b"BCF\x02", "BCF"),
    (b"@HD\tVN:", "SAM"),
    (b"@SQ\tSN:", "SAM"),
    (b"@RG\tID:", "SAM"),
    (b"@PG\tID:", "SAM"),
    (b"##fileformat=VCF", "VCF"),
    (b"##gff-version", "GFF"),
    (b"##maf", "MAF"),
    (b"H\tVN:", "GFA"),
    (b"S\t", "GFA"),
    (b"CLUSTAL", "a Clustal alignment"),
    (b"# STOCKHOLM", "a Stockholm alignment"),
    (b"#NEXUS", "NEXUS"),
    (b"\x43\x27\x41\x1a", "2bit"),
    (b"\x1a\x41\x27\x43", "2bit"),
    (b"\x89ROTZIP", "a file for `rotifer decompress`"),
    (b"NCBI.sra", "an SRA archive"),
    (b"PK\x03\x04", "a zip archive or an Office document"),
    (b"{\\rtf", "a rich-text document"),
    (b"%PDF", "a PDF document"),
    (b"<!DOCTYPE", "a web page"),
    (b"<!doctype", "a web page"),
    (b"<html", "a web page"),
    (b"<?xml", "XML"),
    (b"version https://git-lfs", "a Git LFS pointer"),
];

pub(super) fn opening(block: &[u8]) -> Opening {
    if let Some(format) = foreign_format(block) {
        return Opening::Foreign(format);
    }
    let (mut first_text, mut last_text, mut first_dna) = (None, None, None);
    for (line, number) in lines(block).zip(1..) {
        match line.first() {
            None | Some(b';') => {}
            Some(b'>' | b'@') => {
                return match (first_dna, last_text) {
                    (Some(line), _) => Opening::LateHeader(line),
                    (None, Some(line)) => Opening::Title(line),
                    (None, None) => Opening::Records,
                };
            }
            Some(_) if line.contains(&0) => return Opening::Foreign("binary data"),
            Some(_) => {
                first_text.get_or_insert(number);
                last_text = Some(number);
                first_dna = first_dna.or_else(|| is_dna(line).then_some(number));
            }
        }
    }
    first_text.map_or(Opening::Records, |line| Opening::Headerless {
        line,
        is_dna: first_dna == Some(line),
    })
}

fn foreign_format(block: &[u8]) -> Option<&'static str> {
    if is_container(block) {
        return Some("a rotifer index or k-mer table");
    }
    if block.get(257..262) == Some(b"ustar") && block[..257].contains(&0) {
        return Some("a tar archive");
    }
    let first = lines(block).find(|line| !line.is_empty())?;
    if first.get(1) == Some(&0) && first.get(3) == Some(&0) && first[0].is_ascii_graphic() {
        return Some("UTF-16 without a byte-order mark");
    }
    let known =
        SIGNATURES.iter().find(|(magic, _)| block.starts_with(magic) || first.starts_with(magic));
    known.map(|&(_, format)| format)
}

/// The lines of `block`, without byte-order marks and the spaces around them.
fn lines(mut block: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        if block.is_empty() {
            return None;
        }
        let (line, rest) =
            block.split_at(memchr::memchr2(b'\n', b'\r', block).unwrap_or(block.len()));
        block = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
        Some(line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line).trim_ascii())
    })
}

/// Tells sequence from a title, which may be made of letters too.
fn is_dna(line: &[u8]) -> bool {
    let letters = line.iter().filter(|&&byte| !is_space(byte)).map(u8::to_ascii_uppercase);
    let (mut common, mut rare) = (0, 0);
    for letter in letters {
        match letter {
            b'A' | b'C' | b'G' | b'T' | b'U' | b'N' => common += 1,
            _ if b"RYSWKMBDHVX-*.".contains(&letter) => rare += 1,
            _ => return false,
        }
    }
    common > 3 * rare
}

/// Watches a file's first letters for those that only proteins have.
#[derive(Default)]
pub(super) struct ProteinWatch {
    seen: usize,
    amino_acids: usize,
}

impl ProteinWatch {
    const ENOUGH: usize = 4096;

    /// Takes the next letters, and says whether the file has shown itself to be protein.
    pub fn see(&mut self, letters: &[u8]) -> bool {
        if self.has_seen_enough() {
            return false;
        }
        let letters = &letters[..letters.len().min(Self::ENOUGH - self.seen)];
        self.seen += letters.len();
        self.amino_acids += letters
            .iter()
            .filter(|letter| b"EFILPQ".contains(&letter.to_ascii_uppercase()))
            .count();
        self.has_seen_enough() && self.is_protein()
    }

    pub fn has_seen_enough(&self) -> bool {
        self.seen == Self::ENOUGH
    }

    /// These six letters are a third of a typical protein.
    pub fn is_protein(&self) -> bool {
        self.amino_acids >= 3 && self.amino_acids * 10 >= self.seen
    }
}
