//! Files of every released format version still open, whole. Those in `tests/stored` never change.

use rotifer::Index;

#[test]
fn version_1_gives_back_its_input_and_finds_it() {
    let fasta =
        ["first", "second"].map(|name| std::fs::read(format!("tests/stored/{name}.fa")).unwrap());
    for file in ["v1.rot", "v1-small.rot", "v1-runs.rot", "v1-runs-small.rot"] {
        let index = Index::open(format!("tests/stored/{file}")).unwrap();
        index.verify().unwrap();
        assert_eq!(index.info().format_version, 1);
        assert!(index.genomes().eq(["first", "second"]));
        let mut extracted = Vec::new();
        for record in index.records() {
            extracted.extend(
                [b">", record.header(), b"\n", &record.extract(0..record.len()).unwrap(), b"\n"]
                    .concat(),
            );
        }
        assert_eq!(extracted, fasta.concat());
        let hits = index.locate("GGGCGGCGACCTCGCGGGTTTTCG").unwrap();
        assert_eq!(
            hits.iter().map(|hit| (hit.record, hit.start)).collect::<Vec<_>>(),
            [(0, 0), (4, 3)]
        );
    }
}

/// The file has two streams, so that it has runs, far ranks, and a block that is stored as it is.
#[test]
fn version_1_of_the_compressor_gives_back_its_text() {
    let mut text = Vec::new();
    rotifer::decompress(&include_bytes!("../stored/v1.rotz")[..], &mut text).unwrap();
    let numbers: String = (1..=1500).map(|number| format!("{}\n", number * number)).collect();
    let letters = "Pack my box with five dozen liquor jugs. ".repeat(600);
    assert!(text == [numbers.as_bytes(), letters.as_bytes(), b"end"].concat());
}

#[test]
fn version_1_with_dense_blocks_gives_back_its_input_and_finds_it() {
    let lambda = rotifer::Builder::new().build(["data/lambda.fa"]).unwrap();
    let index = Index::open("tests/stored/v1-runs-dense.rot").unwrap();
    index.verify().unwrap();
    assert_eq!(index.records().len(), 150);
    for (number, record) in (0..).zip(index.records()) {
        let expected = lambda.record(0).extract(0..600 - number % 5 * 20).unwrap();
        assert_eq!(record.extract(0..record.len()).unwrap(), expected);
    }
    assert_eq!(index.locate(lambda.record(0).extract(550..575).unwrap()).unwrap().len(), 60);
}
