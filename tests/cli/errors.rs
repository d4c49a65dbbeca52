//! The input that `docs/input.md` refuses.

use crate::support::*;

fn refuses(bytes: impl AsRef<[u8]>, words: &[&str]) {
    let folder = Folder::with("bad", bytes);
    folder.write("old.rot", "what was here");
    folder.fails("rotifer index bad -o old.rot", &[&["bad"], words].concat());
    assert_eq!(folder.read("old.rot"), b"what was here");
}

fn refuses_as_queries_too(bytes: impl AsRef<[u8]>, words: &[&str]) {
    refuses(&bytes, words);
    Folder::with("bad", bytes)
        .fails("rotifer count $LAMBDA bad -o counts", &[&["bad"], words].concat());
}

#[test]
fn a_cut_or_damaged_stream_is_refused() {
    let text = format!(">a\n{}\n", random_bases(1, 5000)).into_bytes();
    for pack in [gzip, zstd, bzip2, xz] {
        let mut bytes = pack(&text);
        for len in [8, bytes.len() / 2, bytes.len() - 1] {
            refuses_as_queries_too(&bytes[..len], &["truncated or damaged"]);
        }
        let middle = bytes.len() / 2;
        bytes[middle] ^= 0x10;
        refuses_as_queries_too(bytes, &["truncated or damaged"]);
    }
    refuses([gzip(&text), vec![0x1f]].concat(), &["truncated or damaged"]);
    refuses(bgzf_blocks(&text)[..9].concat(), &["truncated or damaged", "BGZF"]);
}

#[test]
fn a_broken_fastq_record_is_refused_with_its_line() {
    for record in [
        "@b",
        "@b\nACGT",
        "@b\nACGT\n+",
        "@b\nACGT\n+\nIII",
        "@b\nACGT\n+\nIIIII\n",
        "@b\nACGT\n+\nIIII>\n@c\nA\n+\nI\n",
        "@b\nACGT\n+\nIII\n@c\nA\n+\nI\n",
        "@b\nACGT\n@c\nA\n+\nI\n",
    ] {
        refuses_as_queries_too(
            format!("@a\nAC\n+\nII\n{record}"),
            &["line 5", "truncated or damaged"],
        );
    }
    refuses("@a\nACGT\n+\nII\n@b\nACGT\n+\nIIII\n", &["truncated or damaged"]);
}

#[test]
fn another_format_is_named() {
    for (bytes, format) in [
        (&b"LOCUS       NC_001416   48502 bp\nORIGIN\n        1 gggcggcgac\n//\n"[..], "GenBank"),
        (b"ID   X56734; SV 1;\n", "EMBL"),
        (&bgzf_blocks(b"BAM\x01\0\0\0\0").concat(), "BAM"),
        (b"@HD\tVN:1.6\n", "SAM"),
        (b"##fileformat=VCFv4.2\n", "VCF"),
        (b"##gff-version 3\n##FASTA\n>a\nACGT\n", "GFF"),
        (b"<!DOCTYPE html>\n", "web page"),
        (b"\x7fELF\x02\x01\0\0", "binary"),
        (b">p\nMKVLAAGIVGLLLAQPEFSTW\n", "protein"),
        (format!(">p\n{}\n", "MKVLAAGIVGLLLAQPEFSTW".repeat(999)).as_bytes(), "protein"),
        (b"ACGTACGT\n>a\nACGT\n", "no header"),
    ] {
        refuses_as_queries_too(bytes, &[format, "FASTA or FASTQ is expected"]);
    }
    refuses("ACGTACGT\nACGT\n", &["line 1", "sequence with no header"]);
    refuses(">a\nNNNN\n>b\n", &["no A, C, G or T"]);
    refuses("", &["empty"]);
    refuses(">a\nACGT\n61 ACGT\n", &["line 3", "'6'"]);
    refuses(">a\nACGT\0\0\0\0", &["line 2", "0x00"]);
}

#[test]
fn repeated_names_are_refused_with_both_places() {
    refuses(">x\nA\n>chr1 a\nAC\n>y\nA\n>chr1 b\nGT\n", &["chr1", "line 3", "line 7"]);
    let folder = Folder::with("g.fa", ">a\nACGT\n");
    folder.write("g.fq.gz", "");
    folder.fails("rotifer index g.fa g.fq.gz", &["named g", "g.fa", "g.fq.gz"]);
}

#[test]
fn an_endless_header_is_refused_at_once() {
    let line = "{ printf '>'; yes | tr -d '\\n'; } 2>/dev/null | rotifer index - -o x.rot";
    Folder::new().fails(line, &["line 1", "1 MiB"]);
}

#[test]
fn a_bad_index_is_refused_by_every_command() {
    let folder = Folder::new();
    folder.stdout("rotifer index $LAMBDA -o x.rot && head -c 5000 x.rot > cut.rot");
    let mut bytes = folder.read("x.rot");
    bytes[9000] ^= 1;
    folder.write("flipped.rot", &bytes);
    bytes[8] = 99;
    folder.write("newer.rot", bytes);
    for command in ["count -p A", "locate -p A", "extract", "info", "verify"] {
        folder.fails(&format!("rotifer {command} cut.rot"), &["cut.rot", "cut short"]);
        folder.fails(
            &format!("rotifer {command} newer.rot"),
            &["newer.rot", "newer format version 99"],
        );
        folder.fails(&format!("rotifer {command} missing.rot"), &["missing.rot"]);
    }
    folder.fails("rotifer verify flipped.rot", &["flipped.rot", "checksum"]);
    folder.fails("rotifer verify $LAMBDA", &["not a rotifer index"]);
    folder.fails("rotifer index x.rot", &["x.rot", "looks like a rotifer index"]);
}

#[test]
fn a_bad_output_is_refused_before_any_input_is_read() {
    let folder = Folder::with("ref.fa", ">a\nACGT\n");
    // Nothing writes to this pipe, so opening it would wait for ever.
    folder.stdout("mkfifo pipe && mkdir folder");
    let read_only = cfg!(target_os = "linux").then_some("/proc/x");
    for output in ["missing/x", "folder", "missing/", "ref.fa/x"].into_iter().chain(read_only) {
        folder.fails(&format!("rotifer index pipe -o {output}"), &[output]);
        folder.fails(&format!("rotifer count pipe -p A -o {output}"), &[output]);
    }
    folder.fails("rotifer index pipe missing.fa -o x.rot", &["missing.fa"]);
    folder.fails("rotifer index ref.fa -o ./ref.fa", &["would replace an input"]);
    folder.fails("rotifer extract ref.fa -o ref.fa", &["would replace an input"]);
}

#[test]
fn a_full_disk_is_an_error_that_names_the_output() {
    let folder = Folder::new();
    folder.fails("ulimit -f 8; rotifer index $LAMBDA -o x.rot", &["x.rot"]);
    folder.fails("ulimit -f 8; rotifer locate $LAMBDA -p A -o hits", &["hits"]);
    if cfg!(target_os = "linux") {
        folder.fails("rotifer index $LAMBDA -o /dev/full", &["/dev/full", "No space"]);
        folder.fails("rotifer count $LAMBDA -p A > /dev/full", &["standard output", "No space"]);
    }
}

#[test]
fn wrong_usage_has_status_2() {
    for arguments in [
        "",
        "index",
        "index - < $LAMBDA",
        "index $LAMBDA --sample 0",
        "index $LAMBDA --memory lots",
        "count $LAMBDA",
        "count $LAMBDA -p AC1",
        "count $LAMBDA -p A -t 0",
        "count - -",
        "locate $LAMBDA -p A --max-hits 0",
    ] {
        Folder::new().is_wrong_usage(&format!("rotifer {arguments}"));
    }
    Folder::new().fails("ROTIFER_CPU=z80 rotifer count $LAMBDA -p A", &["z80", "portable"]);
}
