//! A merge writes the file that one build would.

use crate::genomes::{Genomes, Record};
use fastrand::Rng;
use rotifer::{Builder, Index};
use std::fs::read;

#[test]
fn indexes_and_files_in_any_mix_give_the_bytes_of_one_build() {
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let mut genomes = Genomes::related(rng, [1, 3, 60][seed as usize % 3], 1500);
        for _ in 0..seed % 4 {
            let first = genomes.0[genomes.0.len() - 1].genome + 1;
            let more = Genomes::new(rng, 200).0.into_iter();
            genomes.0.extend(more.map(|record| Record { genome: first + record.genome, ..record }));
        }
        let folder = tempfile::tempdir().unwrap();
        let (files, path) = (genomes.write(folder.path()), |name: &str| folder.path().join(name));
        let builder = Builder::new().small(rng.u8(..4) == 0).threads(rng.usize(1..4));
        builder.pangenome(&files, path("whole.rot")).unwrap();

        let (mut rest, mut inputs) = (&files[..], Vec::new());
        while !rest.is_empty() {
            let part = rest.split_off(..rng.usize(1..=rest.len())).unwrap();
            if inputs.is_empty() || rng.bool() {
                inputs.push(path(&format!("{}.rot", inputs.len())));
                builder.pangenome(part, &inputs[inputs.len() - 1]).unwrap();
            } else {
                inputs.extend_from_slice(part);
            }
        }
        Builder::new().merge(&inputs[0], &inputs[1..], &inputs[0]).unwrap();
        assert!(read(&inputs[0]).unwrap() == read(path("whole.rot")).unwrap(), "seed {seed}");
        Index::open(&inputs[0]).unwrap().verify().unwrap();
    }
}

#[test]
fn gaps_case_and_uracil_join_across_genomes() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let texts = [">a\nACGunn\n", ">a\nnnacg\n>b\nU\n>c\n", ">a\nUU\n>b\nAU\n", ">a\nACT\n"];
    let files = [0, 1, 2, 3].map(|number| path(&format!("{number}.fa")));
    files.iter().zip(texts).for_each(|(file, text)| std::fs::write(file, text).unwrap());
    let (builder, [merged, next, whole]) = (Builder::new(), ["merged", "next", "whole"].map(path));
    builder.pangenome(&files[..1], &merged).unwrap();
    for file in &files[1..] {
        builder.pangenome([file], &next).unwrap();
        builder.merge(&merged, [&next], &merged).unwrap();
    }
    builder.pangenome(&files, &whole).unwrap();
    assert!(read(&merged).unwrap() == read(&whole).unwrap());
    let index = Index::open(&merged).unwrap();
    let letters = index.records().flat_map(|record| record.extract(0..record.len()).unwrap());
    assert!(letters.eq(*b"ACGunnnnacgUUUAUACT"));
}

#[test]
fn a_small_index_of_long_runs_is_denser_and_answers_and_merges_alike() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(5));
    let genome = Genomes::related(&mut rng, 1, 3000).0.remove(0).letters;
    let mut files = Vec::new();
    for number in 0..400 {
        let mut letters = genome.clone();
        letters[100 * rng.usize(1..30)] = b'A';
        files.push(folder.path().join(format!("{number}.fa")));
        std::fs::write(&files[number], [&b">a\n"[..], &letters].concat()).unwrap();
    }
    let [whole, first, second, merged] = ["a", "b", "c", "d"].map(|name| folder.path().join(name));
    let builder = Builder::new().small(true);
    for (files, path) in [(&files[..], &whole), (&files[..300], &first), (&files[300..], &second)] {
        builder.pangenome(files, path).unwrap();
    }
    builder.merge(&first, [&second], &merged).unwrap();
    assert!(read(&merged).unwrap() == read(&whole).unwrap());

    let (index, plain) = (Index::open(&whole).unwrap(), builder.build(&files).unwrap());
    index.verify().unwrap();
    let info = index.info();
    assert!(info.parts.iter().any(|(name, bytes)| name == "blocks" && *bytes < 3 * info.runs / 2));
    let patterns = || genome.chunks(30).step_by(25);
    assert_eq!(index.locate_many(patterns()).unwrap(), plain.locate_many(patterns()).unwrap());
    assert_eq!(
        index.record(7).extract(0..2900).unwrap(),
        plain.record(7).extract(0..2900).unwrap()
    );
}
