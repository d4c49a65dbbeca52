//! Sequence files as people have them, to records. `docs/input.md` says what is accepted.

mod bgzf;
mod decode;
mod queries;
mod reader;
mod slabs;
mod sniff;
mod source;

pub use queries::{QueryBatch, QueryReader};
pub(crate) use reader::{Reader, Role};
pub(crate) use slabs::Slabs;
pub(crate) use source::Source;

use std::path::Path;

/// A record's name: the first word of its header.
pub(crate) fn name_of(header: &[u8]) -> &[u8] {
    header.split(|&byte| is_space(byte)).find(|word| !word.is_empty()).unwrap_or_default()
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// Whether `byte` holds a position in a sequence.
fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'-' | b'*' | b'.')
}

/// A genome's name: its file's, without compression and sequence suffixes.
pub(crate) fn genome_name(path: &Path) -> String {
    const COMPRESSION: &[&str] = &["gz", "gzip", "bgz", "bgzf", "zst", "zstd", "bz2", "xz"];
    const SEQUENCE: &[&str] =
        &["fa", "fasta", "fna", "fas", "fsa", "ffn", "frn", "mfa", "seq", "fq", "fastq", "txt"];
    if path == Path::new("-") {
        return "stdin".into();
    }
    let file = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
    let mut name = file.as_ref();
    for suffixes in [COMPRESSION, SEQUENCE] {
        while let Some((stem, suffix)) = name.rsplit_once('.')
            && !stem.is_empty()
            && suffixes.iter().any(|known| suffix.eq_ignore_ascii_case(known))
        {
            name = stem;
        }
    }
    // A tab or a line end would break the columns that the name is printed in.
    name.replace(|letter: char| letter.is_control(), "_")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_genome_is_named_by_its_file() {
        for (path, name) in [
            ("refs/hg38.fa.gz", "hg38"),
            ("GCF_000005845.2_genomic.FNA", "GCF_000005845.2_genomic"),
            ("strain.1", "strain.1"),
            ("saved.fasta.txt", "saved"),
            (".fa", ".fa"),
            ("a\tb.fq.zst", "a_b"),
            ("-", "stdin"),
        ] {
            assert_eq!(genome_name(Path::new(path)), name);
        }
    }
}
