//! The commands that the README and the tutorial show.

use crate::support::{Folder, gzip, random_bases};

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)).collect()
}

/// `.ci/run` runs those that start with `cargo`.
#[test]
fn the_readmes_commands_run() {
    let (folder, bases) = (Folder::new(), random_bases(1, 1_000_500));
    folder.write("genome.fa", format!(">chr20\n{bases}\n"));
    folder.write("genome.fa.gz", gzip(&folder.read("genome.fa")));
    let read =
        |start: usize| format!("@r{start}\n{}\n+\n{}\n", &bases[start..][..100], "I".repeat(100));
    folder.write("reads.fq.gz", gzip(String::from_iter((0..9000).step_by(5).map(read)).as_bytes()));
    folder.stdout("mkdir strains && cp $LAMBDA strains/a.fa && cp $LAMBDA strains/b.fa");
    let lines = blocks(include_str!("../../README.md"), "sh").into_iter().flat_map(str::lines);
    let lines: Vec<_> = lines.filter(|line| line.starts_with("rotifer ")).collect();
    assert!(lines.len() > 5);
    lines.into_iter().for_each(|line| drop(folder.stdout(line)));
}

#[test]
fn the_tutorials_commands_print_what_it_shows() {
    let folder = Folder::new();
    folder.stdout("mkdir data && cp $LAMBDA data");
    let blocks = blocks(include_str!("../../docs/tutorial.md"), "console");
    assert!(blocks.len() > 5);
    for example in blocks.into_iter().flat_map(|block| block.split("\n$ ").skip(1)) {
        let (line, shown) = example.split_once('\n').unwrap_or((example, ""));
        assert_eq!(folder.stdout(line).trim_end(), shown.trim_end(), "{line}");
    }
}
