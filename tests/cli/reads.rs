//! `mems` and `align`.

use crate::support::{Folder, random_bases};

const FIRST: &str = "GATCCGTAGCTTAACGCATATATGGCAGTCCAATGCGTTAGC";

fn folder() -> Folder {
    let near_copy = FIRST.replace("CGCAT", "CGAAT");
    let folder = Folder::with("a.fa", format!(">empty\n>one x\nNN{FIRST}\n>two\n{near_copy}\n"));
    folder.stdout("rotifer index a.fa -o fm.rot && rotifer pangenome a.fa -o runs.rot");
    folder
}

/// The lines after the header, which must be the same on both kinds of index.
fn lines(folder: &Folder, command: &str, arguments: &str) -> Vec<String> {
    let run = |index| folder.stdout(&format!("rotifer {command} {index} {arguments}"));
    let text = run("fm.rot");
    assert_eq!(text, run("runs.rot"));
    text.lines().filter(|line| !line.starts_with('@')).map(|line| line.replace('\t', " ")).collect()
}

#[test]
fn mems_have_four_columns_and_then_positions() {
    let folder = folder();
    folder.write("r.fa", ">r\nGATCCGTAGCTTAACGCATNGCTAACGCATTGGAC\n>none\n\n");
    let mems = |options| lines(&folder, "mems", &format!("r.fa --min-length 12 {options}"));
    assert_eq!(mems(""), ["r 0 19 1", "r 20 35 2"]);
    assert_eq!(mems("--min-count 2"), ["r 0 16 2", "r 20 35 2"]);
    assert_eq!(mems("--positions 9"), ["r 0 19 1 one:+:2", "r 20 35 2 one:-:29 two:-:27"]);
    assert_eq!(lines(&folder, "mems", "r.fa"), ["r 0 19 1"]);
    folder.is_wrong_usage("rotifer mems fm.rot r.fa --min-length 0");
}

#[test]
fn sam_has_every_read_in_order_with_its_flags_and_tags() {
    let folder = folder();
    folder.write(
        "r.fq",
        "@lost\nCCCCCCCCCCCC\n+\nIIIIIIIIIIII\n@back\naUAUGCGTTAAGCR\n+\n0123456789:;<=\n@empty\n\n+\n\n\
         @gap\nAACGCATATGGCAGTC\n+\nIIIIIIIIIIIIIIII\n",
    );
    assert_eq!(
        lines(&folder, "align", "r.fq --edits 2"),
        [
            "lost 4 * 0 0 * * 0 0 CCCCCCCCCCCC IIIIIIIIIIII",
            "back 16 one 10 15 14M * 0 0 YGCTTAACGCATAT =<;:9876543210 NM:i:1 MD:Z:0A13 NH:i:2",
            "back 272 two 8 0 14M * 0 0 YGCTTAACGCATAT =<;:9876543210 NM:i:2 MD:Z:0A8A4 NH:i:2",
            "empty 4 * 0 0 * * 0 0 * *",
            "gap 0 one 15 60 5M2D11M * 0 0 AACGCATATGGCAGTC IIIIIIIIIIIIIIII NM:i:2 MD:Z:5^AT11 NH:i:1",
        ]
    );
    let primer = |options| lines(&folder, "align", &format!("-p GCTTAACGCATAT {options}"));
    let line = "GCTTAACGCATAT 0 one 11 15 13M * 0 0 GCTTAACGCATAT * NM:i:0 MD:Z:13 NH:i:1";
    assert_eq!(primer("--mismatches 1 --best"), [line]);
    assert_eq!(primer("--mismatches 1 --max-hits 1"), [format!("{line} XH:i:2")]);
    assert!(lines(&folder, "align", "-p GATCCGTAGC --edits 0")[0].contains(" 0 one 3 0 10M"));
}

#[test]
fn the_header_names_references_the_read_group_and_the_program() {
    let folder = folder();
    let sam =
        folder.stdout(r"rotifer align fm.rot -p CCCCCC --edits 0 --read-group '@RG\tID:x\tSM:y'");
    let version = env!("CARGO_PKG_VERSION");
    let expected = format!(
        "@HD VN:1.6 SO:unsorted GO:query\n@SQ SN:one LN:44\n@SQ SN:two LN:42\n@RG ID:x SM:y\n\
         @PG ID:rotifer PN:rotifer VN:{version} CL:rotifer align --edits 0\n\
         CCCCCC 4 * 0 0 * * 0 0 CCCCCC * RG:Z:x\n"
    );
    assert_eq!(sam.replace('\t', " "), expected);
    assert!(
        folder.stdout("rotifer align a.fa -p A --edits 0 --read-group z").contains("ID:z\tSM:z")
    );
    for wrong in
        ["", "--edits 5", "--edits 1 --mismatches 1", r"--edits 1 --read-group 'SM:a\tLB:b'"]
    {
        folder.is_wrong_usage(&format!("rotifer align fm.rot -p ACGT {wrong}"));
    }
}

#[test]
fn names_that_repeat_get_their_genome_and_forbidden_ones_are_escaped() {
    let folder = Folder::with("a.fa", format!(">c,1\n{FIRST}\n"));
    folder.write("b.fa", ">c,1\nACGT\n>*\nACGT\n");
    folder.write("r.fa", format!(">me@é\n{FIRST}\n>{}\nC\n", "n".repeat(300)));
    let line =
        "rotifer index -q a.fa b.fa -o x.rot && rotifer align x.rot r.fa --edits 0 --max-hits 1";
    let sam = folder.stdout(line);
    assert!(sam.contains("\nme%40%C3%A9\t0\ta#c%2C1\t1\t") && sam.contains("SN:b#*\t"), "{sam}");
    assert!(sam.contains(&format!("\n{}\t", "n".repeat(254))));
    assert_eq!(folder.stderr(line).matches("SAM forbids").count(), 2);
    assert!(folder.stdout("rotifer mems x.rot r.fa --positions 1").ends_with("\ta#c,1:+:0\n"));
    folder.write("c.fa", ">a,b\nACGT\n>a%2Cb\nACGT\n");
    folder.fails("rotifer align -q c.fa -p A --edits 0 -o x.bam", &["another record's name"]);
}

#[test]
fn a_failure_leaves_no_bam_that_looks_whole() {
    let folder = folder();
    folder.write("good.fq", "@r\nGCTTAACGCATAT\n+\nIIIIIIIIIIIII\n".repeat(9000));
    folder.stdout("rotifer align fm.rot good.fq --edits 1 -o good.bam -t 3");
    folder.stdout(
        "rotifer align runs.rot good.fq --edits 1 -o same.bam -t 1 && cmp good.bam same.bam",
    );
    let good = folder.read("good.bam");
    let end_mark = &good[good.len() - 28..];
    assert_eq!(good.windows(28).filter(|block| *block == end_mark).count(), 1);
    assert_eq!(folder.stdout("gzip -dc good.bam | head -c 3 || true"), "BAM");

    folder.write("cut.fq", [&folder.read("good.fq")[..], b"@last\nACGT\n+\nII"].concat());
    folder
        .fails("rotifer align fm.rot cut.fq --edits 1 -o x.bam", &["cut.fq", "truncated", "last"]);
    folder.stdout("mkfifo pipe.bam; cat pipe.bam > got & ! rotifer align fm.rot cut.fq --edits 1 -o pipe.bam; wait");
    assert!(!folder.read("got").is_empty() && !folder.read("got").ends_with(end_mark));
    folder.stdout("rotifer index a.fa --small -o small.rot");
    for command in ["mems", "align --edits 1"] {
        folder
            .fails(&format!("rotifer {command} small.rot good.fq -o x.bam"), &["without --small"]);
    }
}

#[test]
fn a_read_of_one_letter_has_millions_of_hits_in_little_memory() {
    let folder = Folder::with("a.fa", format!(">a\n{}\n", "A".repeat(2_000_019)));
    folder.stdout("rotifer index a.fa --sample 4 -o x.rot");
    let line = format!("rotifer align x.rot -p {} --edits 2 2> log | grep -vc ^@", "A".repeat(20));
    assert_eq!(folder.stdout(&line), "2000000\n");
    let log = String::from_utf8(folder.read("log")).unwrap();
    assert!(log.split_whitespace().nth_back(1).unwrap().parse::<u64>().unwrap() < 80, "{log}");
}

/// Reads from the genome, of which each has up to five changes.
fn changed_reads(genome: &str, has_gaps: bool) -> String {
    let rng = &mut fastrand::Rng::with_seed(2);
    let read = |number| {
        let mut read = genome[rng.usize(..genome.len() - 60)..][..rng.usize(16..60)].to_string();
        for _ in 0..rng.usize(..6) {
            let (at, kind) = (rng.usize(..read.len()), rng.usize(..if has_gaps { 4 } else { 1 }));
            let new = ["A", "C", "G", "T", "N"][rng.usize(..5)];
            read.replace_range(at..at + usize::from(kind != 2), if kind == 3 { "" } else { new });
        }
        format!("@r{number}\n{read}\n+\n{}\n", "F".repeat(read.len()))
    };
    (0..3000).map(read).collect()
}

#[test]
#[ignore = "needs samtools and bowtie"]
fn samtools_agrees_with_the_bam_and_bowtie_with_the_hits() {
    let unique = random_bases(3, 20_000);
    let genome = format!("{unique}{}{}", unique[..5000].replace("ACGT", "AGGT"), "CA".repeat(40));
    let (first, second) = genome.split_at(9000);
    let folder =
        Folder::with("g.fa", format!(">one\n{first}\n>two\nNN{}\n", second.to_lowercase()));
    folder.write("r.fq", changed_reads(&genome, true));
    folder.stdout(
        "rotifer align g.fa r.fq --edits 4 --read-group x -o x.bam && samtools quickcheck x.bam",
    );
    folder.stdout("samtools sort -o sorted.bam x.bam && samtools index sorted.bam");
    assert_eq!(folder.stderr("samtools calmd sorted.bam g.fa > same.sam"), "");
    assert_eq!(folder.stdout("samtools view same.sam"), folder.stdout("samtools view sorted.bam"));
    let sam = folder.stdout("rotifer align g.fa r.fq --edits 4 --read-group x");
    assert!(sam == folder.stdout("samtools view -h --no-PG x.bam") && sam.contains("M2D"));

    folder.write("r.fq", changed_reads(&genome, false));
    folder.stdout("rotifer index g.fa --format bowtie -o g");
    let hits = "samtools view -F 4 | awk '{print $1, int($2 / 16) % 2, $3, $4}' | sort";
    let ours = folder.stdout(&format!("rotifer align g.fa r.fq --mismatches 3 | {hits}"));
    assert!(ours.lines().count() > 1000);
    assert!(ours == folder.stdout(&format!("bowtie -v 3 -a -S -x g r.fq | {hits}")));
}
