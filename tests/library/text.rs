//! The classic transforms against sorted rotations, and the compressor.

use fastrand::Rng;
use rotifer::{Fault, TextTransform, compress, decompress};
use std::collections::HashMap;

const BLOCK: usize = 1 << 20;

/// Letters on both sides of the end mark, often with a period.
fn text(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (letters, period) = ([1, 2, 4, 30, 255][rng.usize(..5)], rng.usize(1..=2 * len + 1));
    let first = rng.u8(..);
    let unit = (0..period).map(|_| first.wrapping_add(rng.u8(..letters)));
    let unit: Vec<_> = unit.map(|letter| if letter == b'$' { b' ' } else { letter }).collect();
    unit.into_iter().cycle().take(len).collect()
}

fn naive_entropy(text: &[u8], order: usize) -> f64 {
    let (mut contexts, mut pairs) = (HashMap::<_, f64>::new(), HashMap::<_, f64>::new());
    for (place, letter) in text.iter().enumerate() {
        let context: Vec<_> = text.iter().cycle().skip(place + 1).take(order).collect();
        *contexts.entry(context.clone()).or_default() += 1.0;
        *pairs.entry((context, letter)).or_default() += 1.0;
    }
    let bits = pairs.iter().map(|((context, _), count)| count * (contexts[context] / count).log2());
    bits.sum::<f64>() / text.len() as f64
}

#[test]
fn every_table_is_that_of_the_sorted_rotations() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let letters = text(rng, [0, 1, 2, 9, 80, 2500][seed as usize % 6]);
        let (transform, len) = (TextTransform::new(&letters[..]).unwrap(), letters.len() + 1);
        let whole = [&letters[..], b"$"].concat();
        let mut rows: Vec<_> = (0..len).collect();
        rows.sort_by_key(|&start| &letters[start..]);
        let symbols: Vec<_> = rows.iter().map(|start| whole[(start + len - 1) % len]).collect();
        assert_eq!((transform.text(), transform.symbols()), (&whole[..], &symbols[..]));
        assert_eq!(TextTransform::invert(&symbols).unwrap(), whole);
        assert!(transform.runs().flat_map(|(symbol, len)| vec![symbol; len]).eq(symbols.clone()));
        assert_eq!(
            transform.runs().count(),
            1 + symbols.windows(2).filter(|it| it[0] != it[1]).count()
        );

        let (lcp, lf, ranks) = (transform.lcp(), transform.lf(), transform.ranks(rng.usize(1..70)));
        let mut list = transform.alphabet();
        let code = transform.move_to_front(&list).unwrap();
        for (row, &start) in rows.iter().enumerate() {
            assert_eq!(transform.suffix_array()[row] as usize, start);
            assert_eq!(rows[lf[row] as usize], (start + len - 1) % len);
            let above = letters[rows[row.saturating_sub(1)]..].iter();
            assert_eq!(
                lcp[row] as usize,
                above.zip(&letters[start..]).take_while(|(a, b)| a == b).count()
            );
            let symbol = whole[start];
            assert_eq!(
                ranks.rank(symbol, row),
                symbols[..row].iter().filter(|&&it| it == symbol).count()
            );
            list[..=code[row].into()].rotate_right(1);
            assert_eq!(list[0], symbols[row]);
        }
        for pattern in letters.chunks(4).take(9).chain([&b"\0\x01"[..]]) {
            let mut found = rows[ranks.search(pattern).last().unwrap()].to_vec();
            found.sort();
            assert!(
                found.into_iter().eq((0..len).filter(|&at| letters[at..].starts_with(pattern)))
            );
        }
        for (order, bits) in transform.entropies(3).into_iter().enumerate() {
            assert!((bits - naive_entropy(&whole, order)).abs() < 1e-9, "seed {seed}");
        }
    }
}

/// libsais-rs 0.2.4 gets some of these wrong if it is given threads.
#[test]
fn long_runs_come_back_on_any_threads() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(8).build().unwrap();
    for seed in 0..8 {
        let rng = &mut Rng::with_seed(seed);
        let mut letters = Vec::new();
        for _ in 0..3 {
            letters.extend(vec![b"ACGT"[rng.usize(..4)]; rng.usize(..60_000)]);
            letters.extend((0..rng.usize(..60_000)).map(|_| b"ACGT"[rng.usize(..4)]));
        }
        let transform = pool.install(|| TextTransform::new(letters)).unwrap();
        assert!(TextTransform::invert(transform.symbols()).unwrap() == transform.text());
    }
}

#[test]
fn only_a_transform_is_inverted() {
    let mut inverted = 0;
    for number in 0..3usize.pow(7) {
        let symbols: Vec<_> = (0..7).map(|place| b"$ab"[number / 3usize.pow(place) % 3]).collect();
        if let Ok(text) = TextTransform::invert(&symbols) {
            assert_eq!(TextTransform::new(text).unwrap().symbols(), symbols);
            inverted += 1;
        }
    }
    assert_eq!(inverted, 1 << 6);
}

fn packed(text: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    compress(text, &mut packed).unwrap();
    packed
}

fn unpacked(packed: &[u8]) -> Result<Vec<u8>, Fault> {
    let mut text = Vec::new();
    decompress(packed, &mut text).map(|()| text).map_err(|error| error.downcast().unwrap())
}

#[test]
fn any_bytes_come_back_from_the_compressor() {
    let rng = &mut Rng::with_seed(1);
    let noise: Vec<_> = (0..BLOCK + 9).map(|_| rng.u8(..)).collect();
    assert_eq!(packed(&noise).len(), noise.len() + 8 + 3 * 20);
    let mut texts = vec![noise, vec![b'$'; BLOCK], vec![0; 2 * BLOCK + 1]];
    texts.extend((0..90).map(|number| text(rng, number * number)));
    for text in &texts {
        assert!(unpacked(&packed(text)).unwrap() == *text);
    }
    assert_eq!(
        unpacked(&[packed(b"joined "), packed(b"streams")].concat()).unwrap(),
        b"joined streams"
    );
}

#[test]
fn any_damage_to_a_compressed_stream_is_an_error() {
    let whole = packed(&include_bytes!("../stored/first.fa")[..600]);
    for at in 0..whole.len() {
        assert_eq!(unpacked(&whole[..at]), Err(Fault::Truncated));
        let mut damaged = whole.clone();
        damaged[at] ^= 1 << (at % 8);
        assert!(unpacked(&damaged).is_err());
        // With its checksum made to fit, the damage reaches the decoder.
        let end = whole.len() - 20;
        let checksum = crc32fast::hash(&[&damaged[8..24], &damaged[28..end]].concat());
        damaged[24..28].copy_from_slice(&checksum.to_le_bytes());
        assert!(unpacked(&damaged).is_err() || unpacked(&damaged) == unpacked(&whole));
    }
    let fault = |bytes: &[&[u8]]| unpacked(&bytes.concat()).unwrap_err().to_string();
    assert!(fault(&[&whole[..8], &[0xff; 20]]).contains("limit of 1 MiB"));
    assert!(fault(&[&whole[..8], &whole[whole.len() - 20..]]).contains("missing"));
    assert!(fault(&[&whole, b"more"]).contains("follow its end"));
    assert_eq!(unpacked(b"\x89ROTZIP\x02"), Err(Fault::Newer(2)));
    assert_eq!(unpacked(b">a\nACGT\n"), Err(Fault::NotCompressed));
}
