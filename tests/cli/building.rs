//! What a build promises about its bytes, its memory and its files.

use crate::support::*;
use std::process::Stdio;

/// Random bases, their copy, a tandem repeat and a run that is heavier than a small pass.
fn hard_genome() -> Folder {
    let (unique, monomer) = (random_bases(1, 150_000), random_bases(2, 171));
    let repeats = format!("{}N{}", monomer.repeat(500), "A".repeat(200_000));
    Folder::with("ref.fa", format!(">a\n{unique}\n>b\n{repeats}{unique}\n"))
}

#[test]
fn the_bytes_are_the_same_for_any_threads_cap_and_kernel() {
    let folder = hard_genome();
    for flags in ["", "--small"] {
        folder.stdout(&format!(
            "rotifer index ref.fa {flags} -t1 -o first.rot && rotifer verify first.rot"
        ));
        let least = folder.least_memory(&format!("rotifer index ref.fa {flags} -t2 --memory 1M"));
        for (kernel, more) in
            [("", "-t7"), ("portable", "-t3"), ("", &format!("-t2 --memory {least}M"))]
        {
            folder.stdout(&format!("ROTIFER_CPU={kernel} rotifer index ref.fa {flags} {more}"));
            assert!(
                folder.read("ref.fa.rot") == folder.read("first.rot"),
                "{flags} {kernel} {more}"
            );
        }
    }
}

#[test]
fn the_least_memory_that_is_named_is_enough_and_is_kept_to() {
    let folder = hard_genome();
    let least = folder.least_memory("rotifer index ref.fa -t2 --memory 1K");
    assert_eq!(
        folder.least_memory(&format!("rotifer index ref.fa -t2 --memory {}M", least - 1)),
        least
    );
    folder.keeps_to("rotifer index ref.fa -t2", least);
}

#[test]
fn the_least_memory_is_the_same_when_the_input_could_only_be_counted() {
    let records = (0..200_000).map(|number| format!(">{number}\nNAcTuacN\n"));
    let folder = Folder::with("ref.fa", records.collect::<String>());
    let least = folder.least_memory("rotifer index ref.fa -t2 --memory 1K");
    assert_eq!(
        folder.least_memory(&format!("rotifer index ref.fa -t2 --memory {}M", least - 1)),
        least
    );
}

#[test]
fn a_stopped_build_leaves_no_index() {
    for signal in ["INT", "TERM", "KILL"] {
        let folder = Folder::new();
        let mut child =
            folder.command("exec rotifer index - -o x.rot").stdin(Stdio::piped()).spawn().unwrap();
        let _open_input = child.stdin.take();
        while folder.names().is_empty() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        folder.stdout(&format!("kill -{signal} {}", child.id()));
        assert_eq!(child.wait().unwrap().code(), None);
        let left = folder.names();
        assert!(left.iter().all(|name| signal == "KILL" && name.ends_with(".partial")), "{left:?}");
    }
}

#[test]
fn two_runs_may_share_a_folder_and_an_output() {
    let folder = Folder::new();
    folder.stdout("rotifer index $LAMBDA -o x.rot & rotifer index $LAMBDA -o x.rot && wait $! && rotifer verify x.rot");
    assert_eq!(folder.names(), ["x.rot"]);
}
