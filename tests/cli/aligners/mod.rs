//! `index --format`, against the aligners' own builders.

mod behaviour;
mod live;
mod references;

use crate::support::Folder;
use sha2::{Digest, Sha256};

const DIGESTS: &str = "tests/stored/aligner-digests.tsv";

/// rotifer's arguments, and the aligner's command for the same files with the prefix `out/x`.
const BUILDS: [(&str, &str); 10] = [
    ("bwa", "bwa index -p out/x ref.fa"),
    ("bwa-mem2", "bwa-mem2 index -p out/x ref.fa"),
    ("minibwa", "minibwa index ref.fa out/x"),
    ("minibwa --sample 2", "minibwa index -u 1 ref.fa out/x"),
    ("bowtie2", "bowtie2-build ref.fa out/x"),
    ("bowtie2 --offrate 0 --ftabchars 2", "bowtie2-build --offrate 0 --ftabchars 2 ref.fa out/x"),
    (
        "bowtie2 --large-index --ftabchars 6",
        "bowtie2-build --large-index --ftabchars 6 ref.fa out/x",
    ),
    ("bowtie", "bowtie-build ref.fa out/x"),
    ("bowtie --offrate 2 --ftabchars 1", "bowtie-build --offrate 2 --ftabchars 1 ref.fa out/x"),
    ("bowtie --large-index --ftabchars 5", "bowtie-build --large-index --ftabchars 5 ref.fa out/x"),
];

/// The name and the bytes of each file that `line` writes to `out`.
fn files_from(folder: &Folder, line: &str) -> Vec<(String, Vec<u8>)> {
    let names =
        folder.stdout(&format!("rm -rf out; mkdir out; {{ {line}; }} >&2 && LC_ALL=C ls -A out"));
    names.lines().map(|name| (name.into(), folder.read(&format!("out/{name}")))).collect()
}

fn ours(folder: &Folder, arguments: &str) -> Vec<(String, Vec<u8>)> {
    files_from(folder, &format!("rotifer index ref.fa -o out/x --format {arguments}"))
}

fn digest(files: &[(String, Vec<u8>)]) -> String {
    let mut hasher = Sha256::new();
    for (name, bytes) in files {
        hasher.update(format!("{name} {}\n", bytes.len()));
        hasher.update(bytes);
    }
    hasher.finalize()[..12].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A line for each reference, with the digest of each build.
fn digest_table(build: impl Fn(&Folder, (&str, &str)) -> Vec<(String, Vec<u8>)>) -> String {
    let line = |(name, fasta)| {
        let folder = Folder::with("ref.fa", fasta);
        format!("{name}\t{}\n", BUILDS.map(|commands| digest(&build(&folder, commands))).join("\t"))
    };
    let header = format!("reference\t{}\n", BUILDS.map(|(arguments, _)| arguments).join("\t"));
    header + &references::fixed().into_iter().map(line).collect::<String>()
}

#[test]
fn files_have_the_digests_of_the_aligners_own() {
    let (found, expected) = (
        digest_table(|folder, (arguments, _)| ours(folder, arguments)),
        std::fs::read_to_string(DIGESTS).unwrap(),
    );
    assert_eq!(found.lines().count(), expected.lines().count());
    for (found, expected) in found.lines().zip(expected.lines()) {
        assert_eq!(found, expected);
    }
}
