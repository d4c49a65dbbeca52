//! What `--format` promises beside its bytes.

use super::{files_from, ours, references};
use crate::support::{Folder, gzip, random_bases};

const ALL: &str = "bwa,bwa-mem2,minibwa,bowtie2,bowtie";

#[test]
fn the_files_are_the_same_alone_or_together_and_for_any_threads_cap_and_kernel() {
    let heavy = format!(">long\n{}{}\n", random_bases(1, 300_000), "T".repeat(200_000));
    let folder =
        Folder::with("ref.fa", references::random(&mut fastrand::Rng::with_seed(1), 5000) + &heavy);
    let mut alone: Vec<_> =
        ALL.split(',').flat_map(|format| ours(&folder, &format!("{format} -t1"))).collect();
    alone.sort();
    alone.dedup();
    assert_eq!(alone.len(), 21);
    assert!(ours(&folder, &format!("{ALL},bwa -t5")) == alone);
    let line =
        format!("ROTIFER_CPU=portable rotifer index ref.fa -o out/x --format {ALL} -t2 --memory");
    let least = folder.least_memory(&format!("{line} 1M"));
    assert!(files_from(&folder, &format!("{line} {least}M")) == alone);
}

#[test]
fn what_a_builder_misreads_gives_the_files_of_the_clean_reference() {
    let folder = Folder::with("ref.fa", ">a one\nACGTTGCATT\nGATTACA\n>b\nttgacN\n");
    let clean = ours(&folder, ALL);
    for odd in [
        "\u{feff}>a one\r\nACGTTGCATT \r\nGATT ACA\t\r\n>b\r\nttgacN",
        "A title\n> a one\n;comment\nACGUUGCAUUGAUUACA\n>b\nuugacN\n",
        "@a one\nACGTTGCATTGATTACA\n+\nIIIIIIIIIIIIIIIII\n@b\nttgacN\n+\nIIIIII\n",
    ] {
        folder.write("ref.fa", odd);
        assert!(ours(&folder, ALL) == clean, "{odd}");
    }
    folder.write("ref.fa", ">a one\nACGTTGCATTGATTACA\n");
    folder.write("ref.fasta", ">b\nttgacN\n");
    assert!(ours(&folder, &format!("{ALL} ref.fasta")) == clean);
}

#[test]
fn an_empty_record_does_not_change_the_name_of_the_next() {
    let folder = Folder::with("ref.fa", ">empty\n>a\nACGT\n");
    for format in ["bowtie", "bowtie2"] {
        assert!(ours(&folder, format)[0].1.ends_with(b"\0a\n\0"));
    }
    assert_eq!(ours(&folder, "bwa")[1].1, b"4 2 11\n0 empty (null)\n0 0 0\n0 a (null)\n0 4 0\n");
}

#[test]
fn the_default_prefix_is_the_reference_and_a_repeated_name_is_a_warning() {
    let folder = Folder::with("ref.fa.gz", gzip(b">a\nACGT\n>a\nGG\n"));
    let warning = folder.stderr("rotifer index ref.fa.gz --format bwa");
    assert!(warning.contains("warning: ref.fa.gz, line 3: two records are named a"), "{warning}");
    assert_eq!(
        folder.names(),
        ["", ".amb", ".ann", ".bwt", ".pac", ".sa"].map(|end| format!("ref.fa.gz{end}"))
    );
}

#[test]
fn a_failure_leaves_none_of_the_files_and_spares_the_old_ones() {
    let folder = Folder::with("x.amb", "old");
    folder.fails("ulimit -f 40; rotifer index $LAMBDA --format bwa -o x", &["x.bwt"]);
    folder.stdout("mkdir x.sa; mkfifo pipe");
    folder.fails("rotifer index $LAMBDA --format bwa -o x", &["x.sa"]);
    assert_eq!(folder.read("x.amb"), b"old");
    folder.fails("rotifer index pipe --format bowtie2 -o missing/x", &["missing/x"]);
}

#[test]
fn an_option_of_another_format_is_wrong_usage() {
    for arguments in [
        "--format star",
        "--format bwa --small",
        "--format bwa --sample 8",
        "--format minibwa --sample 12",
        "--format bwa --offrate 3",
        "--format bwa -o -",
        "--large-index",
    ] {
        Folder::new().is_wrong_usage(&format!("rotifer index $LAMBDA {arguments}"));
    }
}

#[test]
#[ignore = "reads 8 GB"]
fn a_record_past_32_bits_is_refused_or_gets_the_large_index() {
    let folder = Folder::with(
        "ref.fa",
        [gzip(b">long\nACGT"), gzip(&vec![b'N'; 1 << 24]).repeat(256)].concat(),
    );
    folder.fails("rotifer index ref.fa --format bwa", &["record long", "limit of 2147483647"]);
    assert_eq!(ours(&folder, "bowtie2")[0].0, "x.1.bt2l");
}
