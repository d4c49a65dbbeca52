//! The Snakemake workflow, on its local executor.

use crate::support::{Folder, random_bases};

const SNAKEMAKE: &str = concat!(
    "snakemake -s '",
    env!("CARGO_MANIFEST_DIR"),
    "/scripts/cluster/Snakefile' --cores 2 --keep-going --config list=list.txt job_threads=1 fan_in=2"
);

#[test]
#[ignore = "needs Snakemake"]
fn the_workflow_resumes_and_gives_the_bytes_of_one_machine() {
    let (folder, shared) = (Folder::new(), random_bases(0, 5000));
    let genome =
        |number| format!(">s{}#1#c{number}\n{shared}{}\n", number % 4, random_bases(number, 900));
    (0..9).for_each(|number| folder.write(&format!("genome {number}.fa"), genome(number)));
    folder.stdout("ls genome*.fa >list.txt");

    folder.write("genome 8.fa", "damaged");
    let line = format!("{SNAKEMAKE} output=x.rot shard_files=2 flags=pansn");
    assert!(folder.stderr(&format!("! {line}")).contains("genome 8.fa"));
    folder.write("genome 8.fa", genome(8));
    let jobs = folder.stderr(&line).matches("rotifer: done").count();
    assert_eq!(jobs, 2, "only the last shard and the last join are left");
    folder.stdout("rotifer pangenome --pansn --list list.txt -o - | cmp - x.rot");

    for shard_files in [3, 9] {
        let output = format!("{shard_files}.kmers");
        folder.stdout(&format!(
            "{SNAKEMAKE} output={output} kmer_length=21 min_count=4 shard_files={shard_files}"
        ));
        folder.stdout(&format!(
            "rotifer kmers count --list list.txt -k 21 --min-count 4 -o - | cmp - {output}"
        ));
    }
}
