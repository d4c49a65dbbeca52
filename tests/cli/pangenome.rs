//! `pangenome` and `merge`.

use crate::support::*;
use std::process::Stdio;

/// Genomes that each differ from one ancestor in one base.
fn strains(count: usize, len: usize) -> Folder {
    let (folder, ancestor) = (Folder::new(), random_bases(3, len));
    for number in 0..count {
        let (before, after) = ancestor.split_at(number * 997 % len);
        folder.write(&format!("s{number:04}.fa"), format!(">chr\n{before}C{after}\n"));
    }
    folder
}

#[test]
fn every_query_command_answers_as_on_an_fm_index() {
    let folder = strains(12, 3000);
    folder.stdout(
        "cat s0003.fa | head -c 400 | tail -c 30 > q.txt; echo >> q.txt; echo GATC >> q.txt",
    );
    folder.stdout("rotifer index s*.fa -o fm.rot; rotifer pangenome s*.fa -o runs.rot");
    folder.stdout("rotifer pangenome s*.fa --small -o small.rot; rotifer verify runs.rot");
    for command in [
        "count X q.txt",
        "count X q.txt --per-genome",
        "locate X q.txt",
        "extract X chr:5-900 --genome s0007",
    ] {
        let answer = |index| folder.stdout(&format!("rotifer {}", command.replace('X', index)));
        assert!(answer("fm.rot").len() > 20);
        assert_eq!([answer("runs.rot"), answer("small.rot")], [answer("fm.rot"), answer("fm.rot")]);
    }
    assert_eq!(folder.stdout("rotifer extract runs.rot --width 0"), folder.stdout("cat s*.fa"));
    let info: serde_json::Value =
        serde_json::from_str(&folder.stdout("rotifer info runs.rot --json")).unwrap();
    let number = |key: &str| info[key].as_f64().unwrap();
    assert_eq!((info["kind"].as_str(), number("genomes")), (Some("run-length"), 12.0));
    assert!((number("bases_per_run") - 2.0 * number("bases") / number("runs")).abs() < 0.001);
    assert!((number("bytes_per_run") - number("bytes") / number("runs")).abs() < 0.001);
    assert!((number("compression_ratio") - number("bases") / number("bytes")).abs() < 0.001);
}

#[test]
fn thousands_of_listed_files_need_few_descriptors() {
    let folder = strains(2000, 300);
    folder.stdout(
        "ls s*.fa > all.txt; ulimit -n 64; rotifer pangenome --list all.txt -t 64 -o x.rot",
    );
    assert_eq!(folder.stdout("rotifer extract x.rot --width 0"), folder.stdout("cat s*.fa"));
}

/// Several small files are read by the workers, and a file alone by threads of its own.
#[test]
fn small_files_give_together_what_they_give_alone() {
    let folder = Folder::with("a.fa.xz", xz(b">chr\nGATTACA\n"));
    let of_many_parcels = String::from_iter((0..150_000).map(|n| format!(">r{n}\nGATTC\n")));
    folder.write("b.fa.gz", gzip(of_many_parcels.as_bytes()));
    folder.stdout("rotifer pangenome a.fa.xz b.fa.gz -o both.rot");
    folder.stdout("rotifer pangenome a.fa.xz -o a.rot; rotifer pangenome b.fa.gz -o b.rot");
    folder.stdout("rotifer merge a.rot b.rot -o - | cmp - both.rot");

    folder.stdout("head -c -20 b.fa.gz > cut.fa.gz; touch empty.fa");
    for (bad, problem) in [("cut.fa.gz", "truncated"), ("empty.fa", "is empty")] {
        let fails =
            |files| folder.fails(&format!("rotifer pangenome {files} -o x.rot"), &[problem]);
        assert_eq!(fails(format!("a.fa.xz {bad} b.fa.gz")), fails(bad.into()));
    }
}

#[test]
fn pansn_names_group_records_into_genomes() {
    let folder = Folder::with("a.fa", ">x#1#c1\nGATTACA\n>y#c1 note\nGATTACA\n>x#2#c1\nCC\n");
    folder.write("b.fa", ">x#1#c#2\nTGTAATC\n");
    folder.stdout("cat a.fa b.fa | gzip | rotifer pangenome --pansn - -o whole.rot");
    assert_eq!(
        folder.stdout("rotifer count whole.rot -p GATTACA --per-genome"),
        "GATTACA\tx#1\t2\nGATTACA\ty\t1\n"
    );
    folder.stdout("for f in a b; do rotifer pangenome --pansn $f.fa -o $f.rot; done");
    for added in ["b.fa", "b.rot"] {
        folder.stdout(&format!("rotifer merge a.rot {added} --pansn -o - | cmp - whole.rot"));
    }
    folder.fails("rotifer merge a.rot b.rot -o x.rot", &["two genomes", "x#1", "a.rot", "b.rot"]);
    folder.fails(
        "rotifer merge a.rot a.fa --pansn -o x.rot",
        &["two records", "x#1#c1", "a.rot", "a.fa, line 1"],
    );
    folder
        .fails("rotifer pangenome --pansn a.fa $LAMBDA -o x.rot", &["lambda.fa, line 1", "PanSN"]);
}

#[test]
fn what_cannot_be_merged_is_refused_and_spares_the_output() {
    let folder = strains(3, 500);
    folder.write("twice.fa", ">a\nAC\n>a\nGT\n");
    folder.stdout(
        "rotifer pangenome s0000.fa -o x.rot; cp x.rot before; rotifer index s0001.fa -o fm.rot",
    );
    folder.stdout(
        "rotifer pangenome s0001.fa --small -o small.rot; head -c 2000 small.rot > cut.rot",
    );
    folder.stdout("gzip -c s0002.fa | head -c 100 > cut.fa.gz; : > empty.fa");
    for (inputs, words) in [
        ("x.rot fm.rot", &["fm.rot", "FM-index", "rotifer pangenome"][..]),
        ("fm.rot s0002.fa", &["fm.rot", "FM-index"]),
        ("x.rot small.rot", &["small.rot", "--small"]),
        ("x.rot cut.rot", &["cut.rot", "cut short"]),
        ("s0001.fa s0002.fa", &["s0001.fa", "not a rotifer index"]),
        ("x.rot s0000.fa", &["two genomes", "s0000", "x.rot"]),
        ("x.rot s0001.fa twice.fa", &["two records", "line 1", "line 3"]),
        ("x.rot s0001.fa cut.fa.gz", &["cut.fa.gz", "truncated"]),
        ("x.rot empty.fa", &["empty.fa", "empty"]),
        ("x.rot missing.fa", &["missing.fa"]),
        ("x.rot s0001.fa --tmp-dir nowhere", &["nowhere"]),
    ] {
        folder.fails(&format!("rotifer merge {inputs} -o x.rot"), words);
    }
    assert!(folder.read("x.rot") == folder.read("before"));
    folder.fails("rotifer merge x.rot s0001.fa -o s0001.fa", &["would replace an input"]);
    folder.fails("rotifer pangenome s0001.fa -o s0001.fa", &["would replace an input"]);
    folder.is_wrong_usage("rotifer pangenome s0001.fa");
}

#[test]
fn a_killed_merge_leaves_its_input_whole_though_that_is_its_output() {
    for signal in ["TERM", "KILL"] {
        let folder = Folder::new();
        folder.stdout("rotifer pangenome $LAMBDA -o x.rot; cp x.rot before");
        let mut merge = folder.command("exec rotifer merge x.rot - -o x.rot");
        let mut child = merge.stdin(Stdio::piped()).spawn().unwrap();
        // More than a pipe holds, so the merge has read its index when this returns.
        let (mut input, record) =
            (child.stdin.take().unwrap(), format!(">a\n{}", random_bases(1, 1 << 20)));
        std::io::Write::write_all(&mut input, record.as_bytes()).unwrap();
        folder.stdout(&format!("kill -{signal} {}", child.id()));
        assert_eq!(child.wait().unwrap().code(), None);
        assert!(folder.read("x.rot") == folder.read("before"));
        assert!(signal == "KILL" || folder.names() == ["before", "x.rot"]);
    }
}

#[test]
fn the_bytes_are_the_same_for_any_threads_cap_and_kernel() {
    let folder = strains(40, 20_000);
    folder.write("unrelated.fa", format!(">a\n{}\n", random_bases(9, 200_000)));
    folder.stdout("rotifer pangenome *.fa -t1 -o first.rot");
    folder.stdout("ROTIFER_CPU=portable rotifer pangenome *.fa -t5 -o - | cmp - first.rot");
    let least = folder.least_memory("rotifer pangenome *.fa -t2 -o x.rot --memory 1M");
    folder.keeps_to("rotifer pangenome *.fa -t2 -o x.rot", least);
    assert!(folder.read("x.rot") == folder.read("first.rot"));
}

#[test]
#[ignore = "builds 160 Mbp twice"]
fn a_cap_that_no_one_batch_fits_is_kept_by_merging() {
    let folder = strains(800, 200_000);
    assert!(
        !folder.stderr("rotifer pangenome *.fa -t2 -o whole.rot --memory 200M").contains("cap")
    );
    let least = folder.least_memory("rotifer pangenome *.fa -t2 -o x.rot --memory 1M");
    let messages = folder.keeps_to("rotifer pangenome *.fa -t2 -o x.rot -v", least);
    assert!(messages.contains("merging"));
    assert_eq!(messages.matches("a higher cap would avoid").count(), 1);
    assert!(folder.read("x.rot") == folder.read("whole.rot"));
}
