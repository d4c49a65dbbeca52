//! References that try each corner of the formats.

use crate::support::LAMBDA;
use fastrand::Rng;

/// References whose digests are stored. They are cut from phage lambda, so they never change.
pub fn fixed() -> Vec<(String, String)> {
    let lambda = std::fs::read_to_string(LAMBDA).unwrap();
    let bases: String = lambda.lines().skip(1).collect();
    let (a, b, c) = (&bases[..500], &bases[1000..1300], bases[2000..2200].to_lowercase());
    let odd = [
        ("gaps at both ends", format!(">a\nNNN{a}N{b}NNNN\n>b\nN{b}N\n")),
        (
            "all-N records",
            format!(">first\nNNNN\n>a\n{a}\n>middle\nN\n>next\nnn\n>b\n{b}\n>last\nNN\n"),
        ),
        ("tiny records", format!(">a\nA\n>b\nCG\n>c\nNT\n>d\n{b}\n>e\nT\n>empty\n")),
        ("IUPAC letters", format!(">a\n{a}RYKMSWBDHVNNRRrrnnNN--X{b}-\n>b\nRR{c}y\n")),
        ("lower case", format!(">a\n{c}{a}{c}nnNN{c}\n>b\n{c}{b}\n")),
        (
            "headers",
            format!(
                ">a one two\n{a}\n>b\ttab\tand space \n{b}\n>c  wide\n{c}\n>d|e:1-2 \nACGT\n>a\nTTT\n"
            ),
        ),
        (
            "repeats",
            format!(">a\n{}{}\n>b\n{}{a}{a}\n", "A".repeat(3000), b.repeat(9), "T".repeat(2500)),
        ),
        (
            "long runs",
            format!(">a\n{bases}{}{}{a}\n", "n".repeat(20_000), bases.repeat(2).to_lowercase()),
        ),
    ];
    let lengths =
        [2, 10, 32, 64, 192, 224, 384, 448, 896].into_iter().flat_map(|len| len - 1..=len + 1);
    let cut =
        lengths.map(|len| (format!("{len} bases"), format!(">a\n{}\n", &bases[len..2 * len])));
    [("lambda", lambda.clone())]
        .into_iter()
        .chain(odd)
        .map(|(name, fasta)| (name.into(), fasta))
        .chain(cut)
        .collect()
}

pub fn random(rng: &mut Rng, longest_part: usize) -> String {
    let mut fasta = String::new();
    for record in 0..rng.usize(1..8) {
        fasta += &format!(
            ">r{record}{}\n{}",
            ["", " a comment", "\tx y"][rng.usize(..3)],
            ["A", "N"][record.min(1)]
        );
        for _ in 0..rng.usize(..6) {
            let alphabet =
                ["ACGT", "ACGT", "acgt", "N", "ACGTNnRy-", "A", "T"][rng.usize(..7)].as_bytes();
            let (len, period) = (rng.usize(..longest_part), [2, 171, usize::MAX][rng.usize(..3)]);
            let unit: Vec<_> = (0..len.min(period))
                .map(|_| char::from(alphabet[rng.usize(..alphabet.len())]))
                .collect();
            fasta.extend(unit.into_iter().cycle().take(len));
        }
        fasta += "\n";
    }
    fasta
}
