//! What each command prints.

use crate::support::*;
use std::io::Read;

fn two_genomes() -> Folder {
    let folder = Folder::with("one.fa", ">chr1 first\nAACCGAATTCTTGAC\n>x:1-2\nGGATCATAGC\n");
    folder.write("t\"wo.fa", ">chr1\nGTCAAGTCAA\n");
    folder.stdout("rotifer index one.fa 't\"wo.fa' -o x.rot && rotifer verify x.rot");
    folder
}

#[test]
fn count_and_locate_print_their_columns() {
    let folder = two_genomes();
    let stdout = |arguments: &str| {
        folder.stdout(&format!("rotifer {arguments} x.rot -p TTGAC -p CCCC -p GAATTC"))
    };
    assert_eq!(stdout("count"), "TTGAC\t3\nCCCC\t0\nGAATTC\t2\n");
    assert_eq!(stdout("count --forward-only"), "TTGAC\t1\nCCCC\t0\nGAATTC\t1\n");
    assert_eq!(stdout("count --per-genome"), "TTGAC\tone\t1\nTTGAC\tt\"wo\t2\nGAATTC\tone\t2\n");
    let hits = [
        "chr1\t10\t15\tTTGAC\t0\t+\tone\n",
        "chr1\t0\t5\tTTGAC\t0\t-\tt\"wo\n",
        "chr1\t5\t10\tTTGAC\t0\t-\tt\"wo\n",
        "chr1\t4\t10\tGAATTC\t0\t+\tone\n",
        "chr1\t4\t10\tGAATTC\t0\t-\tone\n",
    ];
    assert_eq!(stdout("locate"), hits.concat());
    assert_eq!(stdout("locate --forward-only"), [hits[0], hits[3]].concat());
    assert_eq!(stdout("locate --max-hits 1"), [hits[0], hits[3]].concat());
}

#[test]
fn regions_are_read_as_samtools_reads_them() {
    let folder = two_genomes();
    let extract = |arguments: &str| folder.stdout(&format!("rotifer extract x.rot {arguments}"));
    assert_eq!(extract("--genome one chr1:5-10 chr1:1,4"), ">chr1:5-10\nGAATTC\n>chr1:1,4\nAC\n");
    assert_eq!(extract("x:1-2 x:1-2:9-99"), ">x:1-2\nGGATCATAGC\n>x:1-2:9-99\nGC\n");
    assert_eq!(extract("--genome 't\"wo' --width 5"), ">chr1\nGTCAA\nGTCAA\n");
    folder.fails("rotifer extract x.rot chr1", &["--genome"]);
    folder.fails("rotifer extract x.rot chr2:1-5", &["no record is named chr2"]);
    folder.fails("rotifer extract x.rot --genome three", &["no genome is named three"]);
    for region in ["chr1:0-3", "chr1:4-3", "chr1:16-20"] {
        folder.fails(&format!("rotifer extract x.rot --genome one {region}"), &[region, "1-15"]);
    }
}

#[test]
fn a_long_record_is_wrapped_evenly_across_jobs() {
    let letters = "N".repeat(2_500_000) + "ACGT";
    let folder = Folder::with("ref.fa", format!(">a\n{letters}\n"));
    let fasta = folder.stdout("rotifer extract ref.fa -t3");
    assert!(fasta.lines().skip(1).map(str::as_bytes).eq(letters.as_bytes().chunks(60)));
    assert!(folder.stdout("rotifer extract ref.fa --width 0").as_bytes() == folder.read("ref.fa"));
}

#[test]
fn info_is_a_table_or_json() {
    let folder = two_genomes();
    let table = folder.stdout("rotifer info x.rot");
    assert!(
        table.starts_with("kind\tfm-index\nformat_version\t1\ngenomes\t2\nrecords\t3\nbases\t35\n")
    );
    let json: serde_json::Value =
        serde_json::from_str(&folder.stdout("rotifer info x.rot --json")).unwrap();
    assert_eq!(json["bytes"], folder.read("x.rot").len());
    assert_eq!(json["genome_names"][1], "t\"wo");
    assert_eq!(json["parts"]["blocks"], 64);
    // The transform of AAAC$GTTT$ is CT$AAA$TTG.
    folder.write("runs.fa", ">a\nAAAC\n");
    assert!(
        folder.stdout("rotifer index runs.fa && rotifer info runs.fa.rot").contains("runs\t7\n")
    );
}

#[test]
fn results_keep_the_order_of_the_queries_on_any_threads() {
    let reads: String =
        (0..20_000).map(|number| format!(">{number}\n{}\n", random_bases(number, 9))).collect();
    let folder = Folder::with("reads.fa", reads);
    let counts = folder.stdout("rotifer count $LAMBDA reads.fa -t 5");
    assert!(
        counts.lines().map(|line| line.split('\t').next().unwrap().parse()).eq((0..20_000).map(Ok))
    );
    let hits = [1, 5]
        .map(|threads| folder.stdout(&format!("rotifer locate $LAMBDA reads.fa -t {threads}")));
    assert!(hits[0] == hits[1] && hits[0].lines().count() > 5000);
}

#[test]
fn output_is_compressed_by_its_suffix() {
    let folder = Folder::new();
    let fasta = folder.stdout("rotifer extract $LAMBDA");
    for (suffix, magic) in
        [("gz", &b"\x1f\x8b"[..]), ("zst", b"\x28\xb5"), ("bz2", b"BZh"), ("xz", b"\xfd7z")]
    {
        let back = folder.stdout(&format!(
            "rotifer extract $LAMBDA -o x.{suffix} && rotifer extract x.{suffix}"
        ));
        assert!(back == fasta && folder.read(&format!("x.{suffix}")).starts_with(magic));
    }
}

#[test]
fn standard_error_has_one_closing_line_unless_quiet() {
    let folder = Folder::new();
    let closing = folder.stderr("rotifer count $LAMBDA -p A");
    assert!(closing.starts_with("rotifer: done in") && closing.lines().count() == 1, "{closing}");
    assert_eq!(folder.stderr("rotifer count -q $LAMBDA -p A"), "");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::new();
    let mut command = folder.command("rotifer locate $LAMBDA <(yes ACG 2>/dev/null)");
    let piped = std::process::Stdio::piped;
    let mut child = command.stdout(piped()).stderr(piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn every_command_has_an_example_in_its_help() {
    for command in ["index", "count", "locate", "extract", "info", "verify"] {
        let help = Folder::new().stdout(&format!("rotifer {command} --help"));
        assert!(help.contains(&format!("Example:\n  rotifer {command} ")), "{help}");
    }
}
