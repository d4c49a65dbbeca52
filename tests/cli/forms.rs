//! The forms of input that `docs/input.md` accepts.

use crate::support::*;

const BOM: &str = "\u{feff}";

fn wrap(letters: &str, width: usize, end: &str) -> String {
    letters
        .as_bytes()
        .chunks(width)
        .map(|line| format!("{}{end}", str::from_utf8(line).unwrap()))
        .collect()
}

/// A name, the bytes, and whether they earn a warning.
type Form = (&'static str, Vec<u8>, bool);

/// Two records as a clean file, and in every other form.
fn forms() -> (String, Vec<Form>) {
    let (a, b) = (random_bases(1, 330) + "NNacgtn", random_bases(2, 150));
    let (first, second) =
        (format!(">a one\n{}", wrap(&a, 60, "\n")), format!(">b\n{}", wrap(&b, 60, "\n")));
    let clean = format!("{first}{second}");
    let lines =
        |width, end: &str| format!(">a one\n{}>b\n{}", wrap(&a, width, end), wrap(&b, width, end));
    let qualities = |len: usize| "@+>;I".repeat(len)[..len].to_string();
    let fastq = |width, name: &str| {
        let [a, qa, b, qb] =
            [&a, &qualities(a.len()), &b, &qualities(b.len())].map(|text| wrap(text, width, "\n"));
        format!("@a one\n{a}+\n{qa}@b\n{b}+{name}\n{qb}")
    };
    let utf16 = |bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("{BOM}{}", clean.replace('\n', "\r\n")).encode_utf16().flat_map(bytes).collect()
    };
    let texts = [
        ("CRLF", clean.replace('\n', "\r\n")),
        ("CR", clean.replace('\n', "\r")),
        ("no final line end", clean.trim_end().into()),
        ("joined with no line end", format!("{}{second}", first.trim_end())),
        (
            "joined, with marks and Ctrl-Z",
            format!("{BOM}{first}{BOM}{}\x1a", second.replace('\n', "\r\n")),
        ),
        ("one letter a line", lines(1, "\n")),
        ("64 letters a line", lines(64, "\n")),
        ("one line", lines(1000, "\n")),
        ("ragged", format!(">a one\n{}\n{}\n{}\n{second}", &a[..3], &a[3..200], &a[200..])),
        ("blank lines", format!("\n \n{}", clean.replace('\n', "\n\n"))),
        ("spaces and tabs", lines(10, " \t\n ")),
        ("no-break spaces", lines(70, "\u{a0}\n")),
        ("comments", format!(";old > style\n{}", lines(60, "\n; ACGT >x\n"))),
        ("FASTQ", fastq(1000, "")),
        ("FASTQ with CRLF and no final line end", fastq(1000, "").trim_end().replace('\n', "\r\n")),
        (
            "FASTQ with blank lines and spaces",
            fastq(1000, "").replace("\n+\n", " \n\n+\n\n").replace("\n@b", " \n\n@b"),
        ),
        ("FASTQ joined with no line end", fastq(1000, "").replace("\n@b", "@b")),
        ("wrapped FASTQ, with marks first in quality lines", fastq(11, "b")),
    ];
    let (bytes, halves) = (clean.as_bytes(), clean.as_bytes().split_at(200));
    let joined = |pack: fn(&[u8]) -> Vec<u8>| [pack(halves.0), pack(b""), pack(halves.1)].concat();
    let packed = [
        ("UTF-16LE", utf16(u16::to_le_bytes)),
        ("UTF-16BE in gzip", gzip(&utf16(u16::to_be_bytes))),
        ("gzip", gzip(bytes)),
        ("gzip twice", gzip(&gzip(bytes))),
        ("gzip members", joined(gzip)),
        ("BGZF", bgzf_blocks(bytes).concat()),
        ("zstd frames", [b"\x50\x2a\x4d\x18\x01\0\0\0x".to_vec(), joined(zstd)].concat()),
        ("bzip2 streams", joined(bzip2)),
        ("xz streams", joined(xz)),
    ];
    let warned = [
        ("a title", format!("My sequences\nof today\n{clean}").into_bytes()),
        ("zeros after gzip", [gzip(bytes), vec![0; 512]].concat()),
        ("bytes after gzip", [gzip(bytes), b"the end\n".into()].concat()),
    ];
    let quiet = texts.into_iter().map(|(name, text)| (name, text.into_bytes())).chain(packed);
    let all = quiet
        .map(|(name, bytes)| (name, bytes, false))
        .chain(warned.map(|(name, bytes)| (name, bytes, true)));
    (clean.clone(), all.collect())
}

#[test]
fn every_form_gives_the_index_and_the_hits_of_the_clean_file() {
    let (clean, forms) = forms();
    let folder = Folder::with("ref.fa", clean);
    let hits =
        folder.stdout("rotifer index ref.fa -o clean.rot && rotifer locate clean.rot ref.fa");
    assert_eq!(hits, "b\t0\t150\tb\t0\t+\tref\n");
    for (form, bytes, warns) in forms {
        folder.write("ref.fa", bytes);
        for line in ["rotifer index ref.fa", "rotifer locate clean.rot ref.fa -o hits"] {
            assert_eq!(folder.stderr(line).contains("warning: ref.fa"), warns, "{form}");
        }
        assert!(folder.read("ref.fa.rot") == folder.read("clean.rot"), "{form}");
        assert_eq!(folder.read("hits"), hits.as_bytes(), "{form}");
    }
}

#[test]
fn a_line_end_or_a_mark_may_straddle_the_readers_blocks() {
    let folder = Folder::new();
    let tail = format!("\r\n{BOM}@b two\r\nACGT\r\n+\r\nIIII\r\n>c\r\nGG\r\n");
    for shift in 0..tail.len() {
        let letters = "N".repeat((512 << 10) - 4 - shift);
        folder.write("ref.fa", format!(">a\nA{letters}{tail}"));
        assert_eq!(folder.stdout("rotifer extract ref.fa b c"), ">b two\nACGT\n>c\nGG\n");
    }
    folder.write("ref.fa", format!(">a\r\n{}!", "ACGTAC\r\n".repeat(200_000)));
    folder.fails("rotifer index ref.fa", &["line 200002"]);
}

/// Threads parse a plain file side by side, and one reads a pipe.
#[test]
fn an_odd_record_deep_in_a_fastq_file_is_read_as_it_is_from_a_pipe() {
    let bases = random_bases(3, 50_000);
    let record = |number: usize| {
        let (len, mark) = (20 + number % 100, ["@", "+", "I"][number % 3]);
        format!("@r{number}\n{}\n+\n{}\n", &bases[number % 40_000..][..len], mark.repeat(len))
    };
    let (before, after): (String, String) =
        ((0..8000).map(record).collect(), (8000..14_000).map(record).collect());
    let long = format!("@long\n{bases}\n+\n{}\n", "I".repeat(bases.len()));
    let folder = Folder::new();
    let count = |input| format!("rotifer kmers count -k 9 -t 3 -o x.kmers {input}");
    for odd in [
        "",
        "\n",
        &long,
        "@empty\n\n+\n\n",
        "@a\r\nGATTACAGATTACA\r\n+a\r\nIIIIIIIIIIIIII\r\n",
        "@wrapped\nGATTACA\nGGCCTTA\n+\n@IIIIII\n+IIIIII\n",
        "@spaced\nGATTACA GATTAC\n+\nIIIIIII IIIIII\n",
        ">fasta\nGATTACAGGCCTTAA\n",
    ] {
        folder.write("reads.fq", [&before, odd, after.trim_end()].concat());
        folder.stdout(&format!("cat reads.fq | {} && mv x.kmers piped.kmers", count("-")));
        folder.stdout(&count("reads.fq"));
        assert!(folder.read("x.kmers") == folder.read("piped.kmers"), "{odd:.20}");
    }
    for (bad, rest) in [("@a\nGATT!CA\n+\nIIIIIII\n", &after[..]), ("@a\nGATTACA\n+\nIII", "")] {
        folder.write("reads.fq", [&before, bad, rest].concat());
        let message = folder.fails(&format!("cat reads.fq | {}", count("-")), &["line 3200"]);
        let message = message.replace("standard input", "reads.fq");
        assert_eq!(folder.fails(&count("reads.fq"), &[]), message);
    }
}

#[test]
fn bgzf_is_inflated_in_order_on_many_threads_and_checked() {
    let fasta = format!(">a\n{}\n", random_bases(4, 900_000));
    let (blocks, folder) = (bgzf_blocks(fasta.as_bytes()), Folder::with("ref.fa", &fasta));
    let (line, last) = ("rotifer revcomp ref.fa -t 4 -o out", blocks.len() - 1);
    folder.stdout(&format!("{line} && mv out expected"));
    let mut mixed = blocks.clone();
    mixed[5000] = gzip(&fasta.as_bytes()[500_000..500_100]);
    for whole in [&blocks, &mixed] {
        folder.write("ref.fa", whole.concat());
        folder.stdout(&format!("{line} && cmp out expected && rm out"));
    }
    folder.write("ref.fa", blocks[..last].concat());
    folder.fails(line, &["end-of-file block"]);
    for from_end in [3, 4, 8, 20] {
        let mut damaged = blocks.clone();
        damaged[5000][blocks[5000].len() - from_end] ^= 1;
        folder.write("ref.fa", damaged.concat());
        folder.fails(line, &["ref.fa"]);
    }
}

#[test]
fn a_list_of_patterns_may_be_saved_in_any_way() {
    let folder = Folder::new();
    for text in [
        "GAATTC\nggaucc\nNN\n",
        "\u{feff}GAATTC\r\n\r\n; sites\r\n gga ucc\t\r\nNN",
        "GAATTC\rggaucc\rNN\r",
    ] {
        folder.write("sites", text);
        assert_eq!(folder.stdout("rotifer count $LAMBDA sites"), "GAATTC\t10\nggaucc\t10\nNN\t0\n");
    }
}

#[test]
fn letters_and_headers_come_back_as_they_were() {
    let fasta = b"> a  >b @c\t\xe9\xff\nACGUuacgtRYKMnN-*.TU\n>\xce\xbb<&\"\\\nAACC\n";
    let folder = Folder::with("ref.fa", fasta);
    for flags in ["", "--small"] {
        folder
            .stdout(&format!("rotifer index ref.fa {flags} && rotifer extract ref.fa.rot -o back"));
        assert_eq!(folder.read("back"), fasta);
    }
    assert_eq!(folder.stdout("rotifer locate ref.fa -p TTACG"), "a\t3\t8\tTTACG\t0\t+\tref\n");
    let upper =
        folder.stdout("rotifer index ref.fa --uppercase && rotifer extract ref.fa.rot a:1-20");
    assert_eq!(upper, ">a:1-20\nACGUUACGTRYKMNN-*.TU\n");
}

#[test]
fn other_letters_keep_their_place_and_match_nothing() {
    let folder =
        Folder::with("ref.fa", ">empty\n>gap\nNNNN\n>a\nAACCGNNTTGAC\n>b\nGGRCA\n>\nTTGAC\n");
    let counts =
        folder.stdout("rotifer count ref.fa -p CCGTT -p CCGNN -p N -p GGRCA -p GACGG -p ''");
    assert_eq!(counts, "CCGTT\t0\nCCGNN\t0\nN\t0\nGGRCA\t0\nGACGG\t0\n\t0\n");
    let hits = folder.stdout("rotifer locate ref.fa -p GTCAA | cut -f1-3,6");
    assert_eq!(hits, "a\t7\t12\t-\nunnamed_5\t0\t5\t-\n");
    assert_eq!(folder.stdout("rotifer extract ref.fa empty gap"), ">empty\n>gap\nNNNN\n");
    assert!(folder.stderr("rotifer index ref.fa").contains("unnamed_5"));
}

#[test]
fn empty_reads_count_zero_and_an_empty_file_is_a_warning() {
    let folder = Folder::with("reads.fq", "@none\n\n+\n\n@site\nGAATTC\n+\nIIIIII\n@last\n+\n");
    assert_eq!(folder.stdout("rotifer count $LAMBDA reads.fq"), "none\t0\nsite\t10\nlast\t0\n");
    folder.write("reads.fq", "");
    assert!(
        folder.stderr("rotifer count $LAMBDA reads.fq -o counts").contains("warning: reads.fq")
    );
    assert_eq!(folder.read("counts"), b"");
}

#[test]
fn counts_are_never_capped() {
    let folder = Folder::with("ref.fa", format!(">a\n{}", "A".repeat(70_004)));
    assert_eq!(folder.stdout("rotifer count ref.fa -p AAAAA"), "AAAAA\t70000\n");
}

#[test]
fn pipes_are_read_once() {
    let folder = Folder::with("sites", gzip(b"GAATTC\n"));
    for line in [
        "cat $LAMBDA | rotifer index - -o x.rot && cat sites | rotifer count x.rot -",
        "rotifer count <(gzip -c $LAMBDA) <(cat sites)",
        "rotifer index $LAMBDA -o - | rotifer count - sites",
        "gzip x.rot && rotifer count x.rot.gz sites",
    ] {
        assert_eq!(folder.stdout(line), "GAATTC\t10\n", "{line}");
    }
    folder.stdout("rotifer kmers count $LAMBDA -k 9 -o - | rotifer verify -");
}

#[test]
fn thousands_of_files_of_both_formats_need_few_descriptors() {
    let folder = Folder::new();
    let mut list = String::from(BOM);
    for number in 0..2000 {
        let (suffix, text) =
            [("fa", ">r\nGATTACA\n"), ("fq", "@r\nGATTACA\n+\nIIIIIII\n")][number % 2];
        folder.write(&format!("g {number}.{suffix}"), text);
        list += &format!("g {number}.{suffix}\r\n");
    }
    folder.write("list", list);
    let counts = folder.stdout("ulimit -n 64; rotifer index --list list -o x.rot && rotifer count x.rot -p TTAC --per-genome");
    assert_eq!(
        counts,
        (0..2000).map(|number| format!("TTAC\tg {number}\t1\n")).collect::<String>()
    );
}

#[test]
#[ignore = "reads 4 GB"]
fn a_record_on_one_line_may_pass_32_bits() {
    let gap = gzip(&vec![b'N'; 1 << 24]);
    let folder = Folder::with(
        "ref.fa",
        [gzip(b">long\nACGT"), gap.repeat(256), gzip(b"GATTaca\n")].concat(),
    );
    let hits = folder
        .stdout("rotifer index ref.fa -t2 --memory 100M && rotifer locate ref.fa.rot -p GATTACA");
    assert_eq!(hits, "long\t4294967300\t4294967307\tGATTACA\t0\t+\tref\n");
    assert!(folder.stdout("rotifer extract ref.fa.rot long:4294967299").ends_with("\nNNGATTaca\n"));
}
