//! `graph` and `assemble`.

use crate::support::{Folder, random_bases};

/// The lines after the header, with spaces for tabs.
fn gfa(fasta: &str, options: &str) -> Vec<String> {
    let text = Folder::with("x.fa", fasta).stdout(&format!("rotifer graph x.fa {options}"));
    text.strip_prefix("H\tVN:Z:1.0\n")
        .unwrap()
        .lines()
        .map(|line| line.replace('\t', " "))
        .collect()
}

#[test]
fn cycles_hairpins_and_self_loops_have_their_defined_unitigs() {
    assert_eq!(gfa(">a\nTTCAGGCCTGAA\n", "-k 5"), ["S 1 GGCCTGAA LN:i:8 KC:i:8", "L 1 - 1 + 4M"]);
    assert_eq!(
        gfa(">a\nAACCTGAGTCAACC\n", "-k 5"),
        ["S 1 AACCTGAGTCAACC LN:i:14 KC:i:10", "L 1 + 1 + 4M"]
    );
    assert_eq!(gfa(">a\nAAAAAAAA\n", "-k 5"), ["S 1 AAAAA LN:i:5 KC:i:4", "L 1 + 1 + 4M"]);
    assert_eq!(gfa(">a\nAACCG\n>short\nAC\n", "-k 5"), ["S 1 AACCG LN:i:5 KC:i:1"]);
    assert!(
        gfa("", "-k 5 --paths").is_empty() && gfa(">a\nAACCG\n", "-k 5 --min-count 2").is_empty()
    );
}

#[test]
fn paths_split_unitigs_and_have_names_that_gfa_allows() {
    let lines = gfa(">1\nAACCGTG\n>a,b\nNCACGG\n>r\nAACCGTG\n>r\nCCGTG\n", "-k 5 --paths");
    assert_eq!(
        lines,
        [
            "S 1 AACCGT LN:i:6 KC:i:4",
            "S 2 CCGTG LN:i:5 KC:i:4",
            "L 1 + 2 + 4M RC:i:2",
            "P 1:1-7 1+,2+ *",
            "P a%2Cb:2-6 2- *",
            "P r 1+,2+ *",
            "P r#4 2+ *",
        ]
    );
}

#[test]
fn the_suffix_chooses_unitigs_or_a_drawing() {
    let folder = Folder::with("x.fa", ">a\nGATTACAGATTACAGAAAGATACA\n");
    let textbook = "rotifer graph x.fa -k 4 --forward-only --no-compact --paths";
    let dot = folder.stdout(&format!("{textbook} -o x.dot && cat x.dot"));
    assert!(dot.contains("[label=\"TACA\\n×3\"]") && dot.matches('×').count() == 13, "{dot}");
    let svg = folder.stdout(&format!("{textbook} -o x.svg && cat x.svg"));
    assert!(svg.matches('×').count() == 13 && svg.contains(">GATT<") && svg.contains("</svg>"));
    let unitigs = folder.stdout("rotifer graph $LAMBDA -k 31 -o x.fa.gz && gzip -dc x.fa.gz");
    assert!(unitigs.starts_with(">1 LN:i:48502 km:f:1.0\n"));
    folder.fails("rotifer graph -q $LAMBDA -k 7 -o big.svg", &["too many to draw", "Bandage"]);
}

#[test]
fn a_table_any_threads_and_a_cap_give_the_same_graph() {
    let genome = random_bases(1, 3_000_000);
    let folder = Folder::with(
        "x.fa",
        format!(">a\n{genome}\n>b\n{}\n", genome[..500_000].replace("ACGTA", "ACCTA")),
    );
    folder.stdout(
        "rotifer graph x.fa -k 21 -t 1 -o one.gfa && rotifer kmers count x.fa -k 21 -o x.kmers",
    );
    folder.stdout("rotifer graph x.kmers -t 7 | cmp - one.gfa");
    let line = "rotifer graph x.fa -k 21 -t 2 -o capped.gfa";
    folder.keeps_to(line, folder.least_memory(&format!("{line} --memory 1M")));
    assert!(folder.read("one.gfa") == folder.read("capped.gfa"));
    folder.fails("rotifer graph x.kmers -k 23", &["x.kmers has k = 21"]);
    folder.fails("rotifer graph x.kmers --paths", &["no sequences"]);
    for command in ["graph", "assemble"] {
        folder.fails(&format!("rotifer {command} x.fa -k 32 -o y"), &["odd", "reverse complement"]);
    }
    folder.is_wrong_usage("rotifer graph x.fa");
}

fn reads(genome: &str) -> String {
    let rng = &mut fastrand::Rng::with_seed(5);
    (0..genome.len() / 3)
        .map(|number| {
            format!(">r{number}\n{}\n", &genome[rng.usize(..=genome.len() - 100)..][..100])
        })
        .collect()
}

#[test]
fn assemble_writes_contigs_a_graph_and_a_summary() {
    let folder = Folder::with("r.fa", reads(&random_bases(2, 3000)));
    let summary = folder.stderr("rotifer assemble - -o c.fa --gfa c.gfa < r.fa");
    assert!(
        summary.contains("k 51,") && summary.contains("1 contigs") && summary.contains("N50 29"),
        "{summary}"
    );
    assert!(folder.read("c.fa").starts_with(b">contig_1 LN:i:29"));
    assert!(folder.read("c.gfa").ends_with(b"\nP\tcontig_1\t1+\t*\n"));
    assert!(folder.stderr("rotifer assemble /dev/null").contains("no contigs"));
}

#[test]
#[ignore = "needs gfapy and BCALM"]
fn gfapy_accepts_the_graphs_and_bcalm_has_the_same_unitigs() {
    let unique = random_bases(6, 2000);
    let genome = format!("{unique}{}AAAAAAAAAAAAAAAAAAAAAA", unique.replace("ACGT", "AGGT"));
    let folder = Folder::with("r.fa", reads(&genome));
    folder.write("g.fa", format!(">1\n{genome}\n>*<a,b>\n{}N{unique}\n", &unique[5..90]));
    for line in ["graph r.fa -k 15 -o", "graph g.fa -k 15 --paths -o", "assemble r.fa -k 15 --gfa"]
    {
        folder.stdout(&format!("rotifer {line} x.gfa && gfapy-validate x.gfa"));
    }
    let canonical = "grep -v '>' > one; paste one <(rev one | tr ACGT TGCA) | awk '{print $1 < $2 ? $1 : $2}' | sort";
    for k in [15, 63] {
        folder.stdout(&format!("bcalm -in r.fa -kmer-size {k} -abundance-min 2 -out b"));
        let ours = folder.stdout(&format!(
            "rotifer graph r.fa -k {k} --min-count 2 -o x.fa; cat x.fa | {canonical}"
        ));
        assert!(
            ours.len() > 2000 && ours == folder.stdout(&format!("cat b.unitigs.fa | {canonical}"))
        );
    }
}
