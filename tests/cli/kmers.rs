//! The commands on k-mers.

use crate::support::{Folder, random_bases};

/// The sorted dump of `fasta`, with spaces between all its words.
fn dump(fasta: &str, options: &str) -> String {
    let line =
        format!("rotifer kmers count - {options} -o x.kmers < x.fa && rotifer verify x.kmers");
    let folder = Folder::with("x.fa", fasta);
    folder.stdout(&line);
    folder
        .stdout("rotifer kmers dump x.kmers --sorted")
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn odd_sequences_have_their_defined_kmers() {
    let six = "AACCG 1 AACGG 1 ACCGT 1 CAACG 1 GTCAA 1 GTTGA 1";
    for same in [
        ">a\nAACCGTTGAC\n",
        ">a\r\naacCG\r\n UUGAC",
        "@e\n\n+\n\n@s\nACGT\n+\nIIII\n@a\nAACCGTTGAC\n+\n@IIIIIIIII\n",
    ] {
        assert_eq!(dump(same, "-k 5"), six);
    }
    assert_eq!(dump(">a\nAACCGTTGAC\n>b\nGGATCATAGC\n", "-k 5").split(' ').count(), 2 * 12);
    assert_eq!(dump(">a\nAACCGRTTGAC\n", "-k 5"), "AACCG 1 GTCAA 1");
    assert_eq!(dump(&format!(">a\n{}\n", "A".repeat(70_004)), "-k 5"), "AAAAA 70000");
    assert_eq!(dump(">a\nTTCAGGCCTGAA\n", "-k 5"), "AGGCC 2 CAGGC 2 CCTGA 2 CTGAA 2");
    assert_eq!(dump(">a\nACGT\n", "-k 4"), "ACGT 1");
    assert_eq!(dump(">a\nTTTTG\n", "-k 5"), "CAAAA 1");
    assert_eq!(dump(">a\nTTTTG\n", "-k 1 --forward-only"), "G 1 T 4");
    assert_eq!(dump(">a\nTTTTGCA\n", "-k 1 --min-count 2 --max-count 4"), "C 2");
    let longest = "T".repeat(255);
    assert_eq!(dump(&format!(">a\n{longest}T\n"), "-k 255 --forward-only"), format!("{longest} 2"));
}

#[test]
fn no_kmers_is_an_empty_table_and_a_warning() {
    let folder = Folder::with("empty.fq", "");
    for input in ["empty.fq", "$LAMBDA --min-count 9"] {
        assert!(
            folder
                .stderr(&format!("rotifer kmers count {input} -k 31 -o x.kmers"))
                .contains("warning")
        );
        let line = "rotifer verify x.kmers && rotifer kmers dump x.kmers && rotifer kmers histogram x.kmers";
        assert_eq!(folder.stdout(line), "");
    }
}

#[test]
fn tables_are_queried_described_and_combined() {
    let folder = Folder::with("a.fa", ">a\nAAAAAAC\n");
    folder.write("b.fa", ">b\nTTTTTG\n");
    folder.stdout("for x in a b; do rotifer kmers count $x.fa -k 5 -o $x.kmers; done");
    let query = "rotifer kmers query a.kmers b.fa -p guuuuNCCCCC -p AC";
    assert_eq!(folder.stdout(query), "GTTTT\t1\nCCCCC\t0\nTTTTT\t2\nTTTTG\t0\n");
    assert!(folder.stderr(query).contains("shorter than k"));
    assert_eq!(folder.stdout("rotifer kmers histogram a.kmers"), "1 1\n2 1\n");
    assert_eq!(folder.stdout("rotifer kmers dump a.kmers --min-count 2"), "AAAAA\t2\n");
    let info = folder.stdout("rotifer info a.kmers");
    assert!(info.starts_with(
        "kind\tkmers\nformat_version\t1\nk\t5\ncanonical\ttrue\nkmers\t2\ntotal_count\t3\n"
    ));
    for (command, expected) in [
        ("union", "AAAAA\t3\nAAAAC\t1\nCAAAA\t1\n"),
        ("union --min-count 3", "AAAAA\t3\n"),
        ("intersect", "AAAAA\t1\n"),
        ("subtract", "AAAAC\t1\n"),
    ] {
        let line =
            format!("rotifer kmers {command} a.kmers b.kmers -o - | rotifer kmers dump - --sorted");
        assert_eq!(folder.stdout(&line), expected);
    }
}

#[test]
fn wrong_tables_and_bad_reads_are_refused_with_the_reason() {
    let folder = Folder::with("cut.fq", "@r\nACGTACGT\n+\nII");
    folder.stdout("rotifer index $LAMBDA -o x.rot; rotifer kmers count $LAMBDA -k 5 -o a.kmers");
    folder.stdout("rotifer kmers count $LAMBDA -k 6 -o b.kmers; head -c 999 a.kmers > cut.kmers");
    folder.stdout("rotifer kmers count $LAMBDA -k 5 --forward-only -o f.kmers");
    folder.fails(
        "rotifer kmers union a.kmers b.kmers -o x",
        &["a.kmers has k = 5", "b.kmers has k = 6"],
    );
    folder
        .fails("rotifer kmers subtract a.kmers f.kmers -o x", &["both strands", "forward strand"]);
    folder.fails("rotifer kmers dump x.rot", &["x.rot", "wrong kind"]);
    folder.fails("rotifer count a.kmers -p A", &["a.kmers", "wrong kind"]);
    folder.fails("rotifer kmers histogram cut.fq", &["not a rotifer"]);
    folder.fails("rotifer verify cut.kmers", &["cut short"]);
    folder.fails("rotifer kmers count $LAMBDA cut.fq -k 5 -o x", &["cut.fq", "truncated"]);
    folder.fails("rotifer kmers count $LAMBDA -k 5 -o x --tmp-dir nowhere", &["nowhere"]);
    for wrong in ["-k 0", "-k 256", "-k 5 --min-count 3 --max-count 2"] {
        folder.is_wrong_usage(&format!("rotifer kmers count $LAMBDA -o x {wrong}"));
    }
}

#[test]
fn the_least_cap_holds_and_gives_the_same_bytes_for_crowded_shards_and_many_files() {
    let folder = Folder::with(
        "a.fa",
        format!(">a\n{}\n>b\n{}\n", random_bases(1, 12_000_000), "A".repeat(9_000_000)),
    );
    let flanks = random_bases(2, 1_500_000);
    let amplicon = |at: usize| {
        format!(">\n{}GATTACAGGCTTACGT{}\n", &flanks[at..at + 15], &flanks[at + 15..at + 30])
    };
    folder.write("b.fa", (0..1_400_000).step_by(10).map(amplicon).collect::<String>());
    folder.stdout("(echo a.fa; echo b.fa; for i in {1..200}; do echo $LAMBDA; done) > list");
    let count = "ulimit -n 64; rotifer kmers count --list list -k 31";
    let least = folder.least_memory(&format!("{count} -o x --memory 1M"));
    folder.keeps_to(&format!("{count} -o tight -t 9"), least);
    folder.stdout(&format!("{count} -o roomy -t 32 && cmp tight roomy"));
    let union = "rotifer kmers union tight roomy -o sum";
    folder.keeps_to(union, folder.least_memory(&format!("{union} --memory 1M")));
}

#[test]
#[ignore = "needs KMC and Jellyfish"]
fn dumps_are_kmcs_and_histograms_are_jellyfishs() {
    let (genome, rng) = (random_bases(4, 9000), &mut fastrand::Rng::with_seed(4));
    let read = |_| {
        format!(
            ">r\n{}\n",
            genome[rng.usize(..8700)..][..rng.usize(1..300)].replace("GATC", "GNTC")
        )
    };
    let folder = Folder::with("r.fa", (0..2000).map(read).collect::<String>());
    for k in [15, 31, 32, 33, 64, 65, 127] {
        folder.stdout(&format!("kmc -k{k} -ci1 -cs99999 -fa -t2 -m2 -r r.fa kmc . && kmc_tools transform kmc dump -s theirs"));
        folder.stdout(&format!(
            "rotifer kmers count r.fa -k {k} -o x && rotifer kmers dump x --sorted | cmp - theirs"
        ));
    }
    let theirs =
        folder.stdout("jellyfish count -C -m 127 -s 1M r.fa && jellyfish histo mer_counts.jf");
    assert_eq!(folder.stdout("rotifer kmers histogram x"), theirs);
}
