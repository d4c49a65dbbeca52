//! `bwt`, `unbwt`, `compress` and `decompress`.

use crate::support::{Folder, bzip2, random_bases};

#[test]
fn the_textbooks_values_hold() {
    let folder = Folder::new();
    for (text, symbols) in [
        ("banana", "annb$aa"),
        ("ABAABA", "ABBA$AA"),
        ("acagaca", "acg$caaa"),
        ("GATTACA", "ACTGA$TA"),
        ("CTCTCTCTCTCTCTCTCCTG", "GTTTTTTTT$CTCCCCCCCCC"),
        ("CCTAT", "TT$CAC"),
        ("a b", "ba$ "),
        ("", "$"),
    ] {
        let both = folder.stdout(&format!("rotifer bwt '{text}'; rotifer bwt '{text}$'"));
        assert_eq!(both, format!("{symbols}\n{symbols}\n"));
        assert_eq!(folder.stdout(&format!("rotifer unbwt '{symbols}'")), format!("{text}$\n"));
    }
    assert!(folder.stdout("rotifer bwt banana --show mtf").ends_with("abn$\n0 2 0 2 3 3 0\n"));
    assert!(
        folder.stdout("rotifer bwt acagaca --search aca").ends_with("hits\t2\npositions\t0 4\n")
    );
    assert!(folder.stdout("rotifer bwt CTCTCTCTCTCTCTCTCCTG --show runs").ends_with("runs\t6\n"));
}

#[test]
fn a_text_comes_from_an_argument_a_file_or_a_pipe() {
    let folder = Folder::with("fruit", "banana\r\n");
    folder.write("fruit.fa", ">a\nban\nana\n");
    for line in [
        "rotifer bwt fruit",
        "rotifer bwt --file fruit",
        "rotifer bwt <fruit",
        "rotifer bwt - <fruit",
        "rotifer bwt --fasta fruit.fa",
    ] {
        assert_eq!(folder.stdout(line), "annb$aa\n", "{line}");
    }
    assert_eq!(folder.stdout("rotifer bwt --literal fruit"), "t$ufir\n");
    assert!(folder.stderr("rotifer bwt friut.txt").contains("no file"));
    folder.write("lines", "two\r\nlines\r\n");
    assert_eq!(folder.stdout("rotifer bwt lines | rotifer unbwt"), "two\r\nlines\r$\n");
}

#[test]
fn what_is_no_transform_or_too_large_a_table_is_refused() {
    let folder = Folder::new();
    folder.fails("echo annbaa | rotifer unbwt", &["not a BWT", "no end mark"]);
    folder.fails("rotifer unbwt 'a$$'", &["not a BWT", "2 end marks"]);
    folder.fails("rotifer unbwt 'ba$b'", &["not a BWT", "of its 4 symbols"]);
    folder.fails("rotifer bwt 'a$b'", &["byte 2"]);
    folder.fails("rotifer bwt banana --mtf-list abn", &["list"]);
    folder.fails("rotifer bwt --fasta $LAMBDA --show rotations -o x", &["48503 rows", "limit"]);
    folder.is_wrong_usage("rotifer bwt banana --show everything");
}

#[test]
fn compression_beats_bzip2_and_gives_the_same_bytes_anywhere() {
    let folder = Folder::with("dna", random_bases(1, 1_200_000));
    folder.write("english", include_str!("../../LICENSE-APACHE"));
    for name in ["dna", "english"] {
        folder.stdout(&format!(
            "rotifer compress {name} -o x.gz && rotifer decompress x.gz | cmp - {name} &&
             ROTIFER_CPU=portable rotifer compress -t 1 <{name} | cmp - x.gz"
        ));
        assert!(folder.read("x.gz").len() < bzip2(&folder.read(name)).len());
    }
    folder.fails("head -c 99 x.gz | rotifer decompress -o y", &["standard input", "truncated"]);
    folder.fails("rotifer decompress dna -o y", &["dna", "rotifer compress"]);
    folder.fails("rotifer compress dna -o /dev/full", &["/dev/full"]);
    folder.fails("rotifer stats x.gz", &["rotifer decompress"]);
}
