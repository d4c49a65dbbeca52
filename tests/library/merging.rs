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
