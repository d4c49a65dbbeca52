//! `stats`, `revcomp`, `random`, `plot`, `completions` and `man`.

use crate::support::{Folder, random_bases};
use serde_json::{Value, json};

fn stats(folder: &Folder, line: &str) -> Value {
    serde_json::from_str(&folder.stdout(&format!("{line} --json"))).unwrap()
}

#[test]
fn stats_counts_records_and_letters() {
    let folder = Folder::with("a.fa", ">a\nACGTNNRu\n>b\n>c\nggc\n>d\nGGGGA\n");
    folder.write("empty.fq", "");
    let all = stats(&folder, "rotifer stats a.fa empty.fq");
    assert_eq!(all[0]["counts"], json!({"A": 2, "C": 2, "G": 7, "T": 2, "N": 2, "other": 1}));
    for (key, value) in [
        ("records", 4.0),
        ("bases", 16.0),
        ("min_length", 0.0),
        ("mean_length", 4.0),
        ("max_length", 8.0),
        ("n50", 8.0),
        ("gc", 0.692308),
        ("lower_case", 0.25),
    ] {
        assert_eq!(all[0][key].as_f64(), Some(value), "{key}");
    }
    let table = folder.stdout("rotifer stats a.fa empty.fq");
    assert!(table.starts_with("file\ta.fa\tempty.fq\nrecords\t4\t0\n"));
    assert!(table.contains("frequencies.G\t0.4375\tNA\n"));
}

#[test]
fn revcomp_keeps_headers_and_case() {
    let folder = Folder::with("a.fa", ">a b\nAacGN-RYKMBVDHSW\n>rna\nAUGc\n>empty\n");
    folder.write("b.fq", "@r\nAAC\n+\nIII\n");
    let expected = ">a b\nWSDHBVKMRY-NCgtT\n>rna\ngCAU\n>empty\n>r\nGTT\n";
    assert_eq!(folder.stdout("rotifer revcomp a.fa b.fq"), expected);
    folder.stdout("rotifer random --length 2.5M -o r.fa && rotifer revcomp r.fa --width 0 | rotifer revcomp - | cmp - r.fa");
    folder.fails("echo ACGTACGT | rotifer revcomp - -o x", &["no header"]);
    folder.fails("rotifer revcomp a.fa missing.fa -o x", &["missing.fa"]);
}

#[test]
fn random_bases_follow_their_seed_and_their_gc() {
    let folder = Folder::new();
    let all = stats(&folder, "rotifer random --length 3M --gc 0.3 | rotifer stats -");
    assert_eq!(all[0]["bases"], 3_000_000);
    for (letter, expected) in [("A", 0.35), ("C", 0.15), ("G", 0.15), ("T", 0.35)] {
        assert!((all[0]["frequencies"][letter].as_f64().unwrap() - expected).abs() < 0.002);
    }
    let bases =
        |options| folder.stdout(&format!("rotifer random --length 20 {options} | tail -n 1"));
    assert_eq!(bases("--seed 7"), "TATTCCAAAGACCCAATGCA\n");
    assert_ne!(bases("--seed 8"), bases("--seed 7"));
    assert!(!bases("--gc 1").contains(['A', 'T']) && !bases("--gc 0").contains(['C', 'G']));
    folder.is_wrong_usage("rotifer random --length 9 --gc 41");
}

fn running_sums(steps: impl Iterator<Item = i64>) -> Vec<i64> {
    let add = |sum: &mut i64, step| {
        *sum += step;
        Some(*sum)
    };
    steps.scan(0, add).collect()
}

#[test]
fn the_skew_has_its_minimum_where_a_plain_sum_does() {
    let records =
        [random_bases(1, 70_001), "N".repeat(50) + &"ACc".repeat(900) + &random_bases(2, 99_000)];
    let folder = Folder::with("<&>.fa", format!(">a\n{}\n>b<\"&\n{}\n", records[0], records[1]));
    let step =
        |letter: char| i64::from(letter == 'G') - i64::from(letter.eq_ignore_ascii_case(&'C'));
    let sums = running_sums(records.concat().chars().map(step));
    let (minimum, at) = sums.iter().copied().zip(1..).min().unwrap();
    for window in [None, Some(77)] {
        let skew = rotifer::Builder::new().skew(folder.path("<&>.fa"), window).unwrap();
        assert_eq!((skew.minimum, skew.minimum_at, skew.minimum_in.1), (minimum, at, at - 70_001));
        assert_eq!(skew.window, window.unwrap_or(500));
        let ends = sums.chunks(skew.window as usize).map(|sums| sums[sums.len() - 1]);
        let steps = skew.windows.iter().map(|it| it.g as i64 - it.c as i64);
        assert!(running_sums(steps).into_iter().eq(ends));
    }
    let svg = folder.stdout("rotifer plot skew '<&>.fa'");
    assert!(
        svg.contains("GC skew of &lt;&amp;&gt;.fa") && svg.contains("minimum at b&lt;&quot;&amp;:")
    );
    folder.fails("rotifer plot skew '<&>.fa' --window 1", &["limit"]);
    folder.is_wrong_usage("rotifer plot skew '<&>.fa' -o x.png");
}

#[test]
fn plots_of_kmers_come_from_a_table_or_from_sequence() {
    let folder = Folder::with("empty.fa", "");
    folder.stdout("rotifer kmers count $LAMBDA -k 11 -o x.kmers");
    let expected = folder
        .stdout("rotifer kmers dump x.kmers --sorted | sort -s -k2,2nr | sed -n 1,9p | cut -f1");
    for input in ["x.kmers", "$LAMBDA -k 11"] {
        let svg = folder.stdout(&format!("rotifer plot kmers {input} --top 9"));
        assert!(
            svg.lines()
                .filter(|line| line.len() == 11 && line.bytes().all(|it| b"ACGT".contains(&it)))
                .eq(expected.lines())
        );
        assert!(
            folder
                .stdout(&format!("rotifer plot spectrum {input}"))
                .contains("Spectrum of the 11-mers")
        );
    }
    for plot in ["kmers", "spectrum"] {
        assert!(folder.stdout(&format!("rotifer plot {plot} empty.fa -k 5")).contains("</svg>"));
        folder.fails(&format!("rotifer plot {plot} $LAMBDA -o x.svg"), &["give -k"]);
    }
}

#[test]
fn completions_and_man_pages_know_every_command() {
    let folder = Folder::new();
    let complete = "source <(rotifer completions bash); COMP_WORDS=(rotifer pang); COMP_CWORD=1
        _rotifer rotifer pang rotifer; echo $COMPREPLY";
    assert_eq!(folder.stdout(complete), "pangenome\n");
    assert_eq!(folder.stderr("rotifer completions zsh && rotifer man --dir ."), "");
    assert!(folder.stdout("rotifer man kmers count").contains(r"\-\-min\-count"));
    assert!(folder.read("rotifer-kmers-count.1").len() > 500);
    folder.is_wrong_usage("rotifer man kmers cont");
}
