//! A damaged index gives an error or a wrong answer, and `verify` always tells.

use crate::genomes::Genomes;
use crate::probe::{reseal, sections, use_up};
use fastrand::Rng;
use rotifer::{Builder, Error, Fault, Index};
use std::path::Path;

/// Seeds take turns between full and small, and between the two kinds of index.
fn stored(seed: u64, folder: &Path) -> (Rng, Genomes, Vec<u8>) {
    let (mut rng, path) = (Rng::with_seed(seed), folder.join("whole.rot"));
    let genomes = match seed % 8 {
        2 | 3 => Genomes::related(&mut rng, 20, 150),
        6 | 7 => Genomes::new(&mut rng, 40),
        _ => Genomes::new(&mut rng, 400),
    };
    let (builder, files) = (Builder::new().small(seed % 2 == 1).sample(8), genomes.write(folder));
    match seed % 4 {
        0 | 1 => builder.write(files, &path).unwrap(),
        _ => builder.pangenome(files, &path).unwrap(),
    }
    (rng, genomes, std::fs::read(path).unwrap())
}

fn open(bytes: &[u8], folder: &Path) -> rotifer::Result<Index> {
    let file = tempfile::NamedTempFile::new_in(folder).unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    Index::open(file.path())
}

pub fn spoil(bytes: &mut [u8], rng: &mut Rng) {
    let at = rng.usize(..bytes.len());
    let (word, end) = (at / 8 * 8..bytes.len().min(at / 8 * 8 + 8), bytes.len().min(at + 200));
    match rng.u8(..5) {
        0 => bytes[word].fill(0xff),
        1 => bytes[word].fill(0),
        2 => rng.fill(&mut bytes[at..end]),
        3 => bytes[word.start] = bytes[word.start].wrapping_add(1),
        _ => bytes[at] ^= 1 << rng.u8(..8),
    }
}

#[test]
fn random_damage_never_crashes_a_query_and_never_passes_verify() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..10 {
        let (mut rng, genomes, whole) = stored(seed, folder.path());
        let patterns = genomes.patterns(&mut rng, 6);
        let parts =
            sections(&whole).into_iter().map(|(_, bytes)| bytes).chain([0..640, 0..whole.len()]);
        for part in
            parts.filter(|part| !part.is_empty()).flat_map(|part| std::iter::repeat_n(part, 8))
        {
            let mut bytes = whole.clone();
            spoil(&mut bytes[part.clone()], &mut rng);
            if let Ok(index) = open(&bytes, folder.path()) {
                use_up(&index, &patterns);
                assert_eq!(index.verify().is_ok(), bytes == whole, "seed {seed}, in {part:?}");
            }
            if part.start > 0 {
                reseal(&mut bytes);
                if let Ok(index) = open(&bytes, folder.path()) {
                    use_up(&index, &patterns);
                    let _ = index.verify();
                }
            }
        }
    }
}

#[test]
fn merging_a_damaged_index_with_right_checksums_never_crashes() {
    let folder = tempfile::tempdir().unwrap();
    let [toy, other, damaged, merged] =
        ["toy.fa", "other.rot", "damaged.rot", "merged.rot"].map(|name| folder.path().join(name));
    std::fs::write(&toy, ">a\nGATTACAGATTACA\n").unwrap();
    for seed in [2, 3, 6] {
        let (mut rng, _, whole) = stored(seed, folder.path());
        Builder::new().small(seed % 2 == 1).pangenome([&toy], &other).unwrap();
        let mut refusals = 0;
        for (_, part) in sections(&whole).into_iter().filter(|(_, part)| !part.is_empty()) {
            for [first, second] in [[&damaged, &other], [&other, &damaged]].repeat(3) {
                let mut bytes = whole.clone();
                spoil(&mut bytes[part.clone()], &mut rng);
                reseal(&mut bytes);
                std::fs::write(&damaged, bytes).unwrap();
                refusals += usize::from(Builder::new().merge(first, [second], &merged).is_err());
            }
        }
        assert!(refusals > 0);
    }
}

#[test]
fn verify_finds_a_broken_invariant_behind_right_checksums() {
    const CHECKED: [&str; 16] = [
        "block-keys",
        "block-hints",
        "pages",
        "starts",
        "mark-rows",
        "marks",
        "mark-groups",
        "span-groups",
        "stretches",
        "bases",
        "blocks",
        "superblocks",
        "break-rows",
        "samples",
        "checkpoints",
        "seeds",
    ];
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..4 {
        let (_, _, whole) = stored(seed, folder.path());
        let mut resealed = whole.clone();
        reseal(&mut resealed);
        assert!(resealed == whole, "the checksums are those that the format describes");
        for (name, part) in sections(&whole) {
            if CHECKED.contains(&&*name) && !part.is_empty() {
                let mut bytes = whole.clone();
                bytes[part.start] ^= 1;
                reseal(&mut bytes);
                let error = open(&bytes, folder.path()).unwrap().verify().expect_err(&name);
                assert!(!error.to_string().contains("checksum"), "{error}");
            }
        }
    }
}

#[test]
fn a_cut_a_newer_and_a_foreign_file_are_told_apart() {
    let folder = tempfile::tempdir().unwrap();
    let (_, _, whole) = stored(0, folder.path());
    let fault = |bytes: &[u8]| match open(bytes, folder.path()) {
        Err(Error::Stored { fault, .. }) => fault,
        other => panic!("{other:?}"),
    };
    for len in [0, 3, 20, 100, whole.len() / 2, whole.len() - 1] {
        assert_eq!(fault(&whole[..len]), Fault::Truncated);
    }
    let changed = |at: usize, value| {
        let mut bytes = whole.clone();
        bytes[at] = value;
        reseal(&mut bytes);
        bytes
    };
    assert_eq!(fault(&changed(8, 200)), Fault::Newer(200));
    assert_eq!(fault(&changed(12, 200)), Fault::WrongKind);
    assert_eq!(fault(b">a\nACGT\n"), Fault::Foreign);
    assert!(matches!(fault(&[&whole[..], b"x"].concat()), Fault::Damaged(_)));
}
