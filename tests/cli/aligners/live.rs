//! Tests that run the aligners. Debian's bwa, bowtie2 and bowtie must be installed; bwa-mem2 and
//! minibwa join in if they are.

use super::{BUILDS, DIGESTS, digest_table, files_from, ours, references};
use crate::support::{Folder, random_bases};

fn is_available(command: &str) -> bool {
    let program = command.split(' ').next().unwrap();
    let is_found = || {
        Folder::new().command(&format!("command -v {program}")).output().unwrap().status.success()
    };
    !["bwa-mem2", "minibwa"].contains(&program) || is_found()
}

#[test]
#[ignore = "needs the aligners"]
fn generated_references_get_the_builders_files() {
    for seed in 0..9 {
        let longest_part = [30, 2000, 8000][seed as usize % 3];
        let folder = Folder::with(
            "ref.fa",
            references::random(&mut fastrand::Rng::with_seed(seed), longest_part),
        );
        for (arguments, command) in BUILDS.into_iter().filter(|(_, command)| is_available(command))
        {
            let (found, expected) = (ours(&folder, arguments), files_from(&folder, command));
            assert_eq!(found.len(), expected.len());
            for (found, expected) in found.iter().zip(&expected) {
                assert!(
                    found == expected,
                    "{} differs with seed {seed} and {arguments}",
                    expected.0
                );
            }
        }
    }
}

#[test]
#[ignore = "needs the aligners"]
fn the_aligners_place_reads_with_our_files() {
    let (first, second) = (random_bases(1, 30_000), random_bases(2, 20_000));
    let folder =
        Folder::with("ref.fa", format!(">one\nNNNNN{first}\n>gap\nNNN\n>two more\n{second}NN\n"));
    let complement = |base| b"TGCA"["ACGT".find(base).unwrap()] as char;
    let mut reversed: String = second[7000..7100].chars().rev().map(complement).collect();
    // A mismatch near the start makes Bowtie use its mirror index.
    reversed.replace_range(3..4, if &reversed[3..4] == "A" { "C" } else { "A" });
    let qualities = "I".repeat(100);
    folder.write(
        "reads.fq",
        format!("@a\n{}\n+\n{qualities}\n@b\n{reversed}\n+\n{qualities}\n", &first[100..200]),
    );
    for (arguments, command) in [
        ("bwa", "bwa mem out/x reads.fq"),
        ("bwa-mem2", "bwa-mem2 mem out/x reads.fq"),
        ("minibwa", "minibwa map out/x reads.fq"),
        ("bowtie2", "bowtie2 -x out/x -U reads.fq"),
        ("bowtie2 --large-index", "bowtie2 -x out/x -U reads.fq"),
        ("bowtie", "bowtie -S -v 1 -x out/x reads.fq"),
    ] {
        if is_available(command) {
            ours(&folder, arguments);
            let places = folder.stdout(&format!("{command} | grep -v ^@ | cut -f1-4"));
            assert_eq!(places, "a\t0\tone\t106\nb\t16\ttwo\t7001\n", "{command}");
        }
    }
}

/// If this fails after a reference was added, the file that it names is the new table.
#[test]
#[ignore = "needs all five builders"]
fn stored_digests_are_those_of_all_five_builders() {
    let (table, copy) = (
        digest_table(|folder, (_, command)| files_from(folder, command)),
        concat!(env!("CARGO_TARGET_TMPDIR"), "/aligner-digests.tsv"),
    );
    std::fs::write(copy, &table).unwrap();
    assert!(std::fs::read_to_string(DIGESTS).is_ok_and(|stored| stored == table), "see {copy}");
}
