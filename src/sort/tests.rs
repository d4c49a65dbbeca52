//! The sorter against libsais, with plans small enough that short texts take every path.

use super::*;
use crate::cpu::Cpu;
use crate::dna::deposit;
use fastrand::Rng;

/// Stretches of codes: random, one-letter, periodic, or copies of what came before.
fn stretches(rng: &mut Rng, longest: usize) -> Vec<Vec<u8>> {
    let mut all: Vec<Vec<u8>> = Vec::new();
    for _ in 0..[1, 2, 5, 60][rng.usize(..4)] {
        let mut stretch = Vec::new();
        for _ in 0..rng.usize(1..4) {
            let most = longest >> rng.usize(..8) | 1;
            let len = rng.usize(1..=most);
            let unit: Vec<u8> = match rng.u8(..6) {
                0 => vec![[0, 3, rng.u8(..4)][rng.usize(..3)]],
                1 => (0..rng.usize(2..200)).map(|_| rng.u8(..4)).collect(),
                2 if !all.is_empty() => all[rng.usize(..all.len())].clone(),
                3 => (0..len).map(|_| rng.u8(..2)).collect(),
                _ => (0..len).map(|_| rng.u8(..4)).collect(),
            };
            stretch.extend(unit.iter().cycle().take(len));
        }
        for _ in 0..rng.usize(..3) {
            let at = rng.usize(..stretch.len());
            stretch[at] = rng.u8(..4);
        }
        all.extend(std::iter::repeat_n(stretch, [1, 1, 1, 3][rng.usize(..4)]));
        if all.iter().map(Vec::len).sum::<usize>() > 2 * longest {
            break;
        }
    }
    all
}

/// The text of both strands, and the same with a byte for each symbol and 0 for a break.
fn both_strands(stretches: &[Vec<u8>]) -> (Text, Vec<u8>) {
    let codes = stretches.concat();
    let mut words = vec![0; codes.len() / 32 + 2];
    codes
        .iter()
        .enumerate()
        .for_each(|(at, &code)| deposit(&mut words, at, u64::from(code) << 62, 1));
    let (mut pieces, mut bytes, mut start) = (Vec::new(), Vec::new(), 0);
    for stretch in stretches {
        for reversed in [false, true] {
            let source = start..start + stretch.len();
            pieces.push(Piece { source, reversed, complemented: reversed, ends_in_break: true });
        }
        bytes.extend(stretch.iter().map(|code| code + 1).chain([0]));
        bytes.extend(stretch.iter().rev().map(|code| 4 - code).chain([0]));
        start += stretch.len();
    }
    (Text::assemble(&words, &pieces).unwrap(), bytes)
}

/// Wants the position of every `rate`th row.
struct EveryNth {
    rate: usize,
    alignment: usize,
    only: Option<Vec<u32>>,
}

const EVERY: EveryNth = EveryNth { rate: 1, alignment: 1, only: None };

impl Needs for EveryNth {
    fn alignment(&self) -> usize {
        self.alignment
    }

    fn wants_positions(&self, rows: Slice) -> bool {
        rows.rows().any(|row| row % self.rate == 0)
    }

    fn only(&self) -> Option<&[u32]> {
        self.only.as_deref()
    }
}

fn check(text: &Text, bytes: &[u8], plan: &Plan, needs: &EveryNth) {
    let mut expected = vec![0; bytes.len()];
    assert_eq!(libsais_rs::libsais_gsa(bytes, &mut expected, 0, None), 0);
    if let Some(only) = &needs.only {
        expected.retain(|&position| only[position as usize / 32] >> (position % 32) & 1 == 1);
    }
    let mut next_row = 0;
    let mut sink = |slice: Slice| {
        assert!(slice.rows().start == next_row && next_row % needs.alignment == 0);
        next_row = slice.rows().end;
        for (row, symbol) in slice.rows().zip(slice.symbols()) {
            let position = expected[row] as usize;
            let previous = position.checked_sub(1).and_then(|at| bytes[at].checked_sub(1));
            assert_eq!(symbol, previous.unwrap_or(BREAK), "row {row} with {plan:?}");
            if row % needs.rate == 0 || symbol == BREAK {
                assert_eq!(slice.position(row), position, "row {row} with {plan:?}");
            }
        }
        Ok(())
    };
    sort(text, plan, needs, Observer::SILENT, &mut sink).unwrap();
    assert_eq!(next_row, expected.len());
}

#[test]
fn the_order_is_that_of_libsais_for_any_plan_and_kernel() {
    for seed in 0..240 {
        let rng = &mut Rng::with_seed(seed);
        let (text, bytes) = both_strands(&stretches(rng, [40, 1500, 12_000][seed as usize % 3]));
        let largest_group = 1 << rng.usize(2..15);
        let supported = Cpu::supported();
        let plan = Plan {
            cpu: supported[rng.usize(..supported.len())],
            memory: usize::MAX,
            most_pass_items: (text.len() >> rng.usize(..6)).max(2),
            period: 1 << rng.usize(2..13),
            chunks: rng.usize(1..5),
            bucket_items: 1 << rng.usize(..12),
            most_bucket_bits: 16,
            most_alone: largest_group << rng.usize(..4),
            largest_group,
        };
        let only = (seed % 4 == 0).then(|| (0..=text.len() / 32).map(|_| rng.u32(..)).collect());
        let needs =
            EveryNth { rate: [1, 1, 32][rng.usize(..3)], alignment: rng.usize(1..300), only };
        check(&text, &bytes, &plan, &needs);
    }
}

#[test]
fn the_finest_buckets_are_sorted_on_every_kernel() {
    let rng = &mut Rng::with_seed(1);
    let (text, bytes) = both_strands(&[(0..150_000).map(|_| rng.u8(..4)).collect(), vec![0; 50]]);
    for cpu in Cpu::supported() {
        let usual = Plan::new(text.len(), None, cpu);
        let plan = Plan { bucket_items: 1, most_bucket_bits: 16, most_pass_items: 40_000, ..usual };
        check(&text, &bytes, &plan, &EVERY);
    }
}

#[test]
fn a_text_that_is_all_repeat_takes_a_longer_period_to_fit() {
    let (text, bytes) = both_strands(&[vec![0; 100_000]]);
    let plan =
        Plan { memory: 100_000, period: 64, ..Plan::new(text.len(), None, Cpu::choose().unwrap()) };
    assert!(rank_samples(&text, &plan, Observer::SILENT).unwrap().period() > plan.period);
    check(&text, &bytes, &plan, &EVERY);
}

#[test]
fn the_widest_positions_keep_clear_of_the_key() {
    let shape = Shape::new(MOST_SUFFIXES, 16);
    let item = shape.with_key(((MOST_SUFFIXES - 1) as Item) << 3 | 2, u64::MAX);
    assert_eq!(shape.position(item), MOST_SUFFIXES - 1);
    assert_eq!(shape.key(item), (1 << 23) - 1);
}
