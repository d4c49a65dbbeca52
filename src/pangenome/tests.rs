//! Every route to a transform and to its samples, against sorting the suffixes one by one.

use super::job::{Job, Known, Part};
use super::parse::{self, Batch, Cut};
use super::{merge, sample, sorted};
use crate::catalog::{Collector, Purpose};
use crate::cpu::Cpu;
use crate::event::Observer;
use crate::input::Source;
use crate::runs::{Mark, Rates};
use crate::sort::BREAK;
use fastrand::Rng;
use std::path::Path;

type Stretch = Vec<u8>;

/// Unrelated stretches, repeats, and copies that are cut, reversed or changed.
fn stretches(rng: &mut Rng, longest: usize) -> Vec<Stretch> {
    let mut all: Vec<Stretch> = Vec::new();
    for _ in 0..rng.usize(2..40) {
        let (len, period) = (rng.usize(1..=longest), [1, 5, 40, longest, longest][rng.usize(..5)]);
        let unit: Vec<_> = (0..period).map(|_| rng.u8(..4)).collect();
        let mut next = match rng.choice(&all) {
            Some(earlier) if rng.u8(..5) > 0 => earlier.clone(),
            _ => unit.into_iter().cycle().take(len).collect(),
        };
        let at = rng.usize(..next.len());
        match rng.u8(..6) {
            0 => next = next.iter().rev().map(|base| 3 - base).collect(),
            1 => next.truncate(at + 1),
            2 => drop(next.drain(..at)),
            3 | 4 => next[at] = rng.u8(..4),
            _ => {}
        }
        all.push(next);
    }
    all
}

/// The symbol and the position of each row.
fn naive(stretches: &[Stretch], strands: usize) -> Vec<(u8, usize)> {
    let reverse = |bases: &Stretch| bases.iter().rev().map(|base| 3 - base).collect();
    let both = stretches
        .iter()
        .flat_map(|bases| [bases.clone(), reverse(bases)].into_iter().take(strands));
    let (pieces, mut suffixes): (Vec<Stretch>, _) = (both.collect(), Vec::new());
    for piece in &pieces {
        for offset in 0..=piece.len() {
            let symbol = offset.checked_sub(1).map_or(BREAK, |before| piece[before]);
            suffixes.push((&piece[offset..], suffixes.len(), symbol));
        }
    }
    suffixes.sort_unstable();
    suffixes.into_iter().map(|(_, position, symbol)| (symbol, position)).collect()
}

fn batch(stretches: &[Stretch], cpu: Cpu) -> Batch {
    let mut batch = Batch::new().unwrap();
    for few in stretches.chunks(7) {
        let letters = few.iter().flatten().map(|&base| b"ACGT"[usize::from(base)]);
        let (mut letters, mut fasta) = (letters, b">r\n".to_vec());
        few.iter().for_each(|bases| fasta.extend(letters.by_ref().take(bases.len()).chain(*b"N")));
        let purpose = Purpose::Index { strands: 1, keeps_case: false };
        let mut collector = Collector::new(purpose, None, cpu, Observer::SILENT).unwrap();
        let source = Source::new(Path::new("test"), Box::new(std::io::Cursor::new(fasta)));
        collector.add("test", source.unwrap()).unwrap();
        let draft = collector.finish().unwrap();
        batch.add(draft.bases(), &Cut::new(&draft, cpu), cpu).unwrap();
    }
    batch
}

/// Checks a part against `rows`, and returns its sections.
fn check(part: Part, rows: &[(u8, usize)], rates: Rates, job: Job) -> Vec<Vec<u8>> {
    let Part { encoded, known } = part;
    let loaded = encoded.load().unwrap();
    let transform = loaded.view(job.cpu);
    let symbols = transform.runs(0..rows.len()).flat_map(|run| vec![run.symbol(); run.rows()]);
    assert!(symbols.eq(rows.iter().map(|&(symbol, _)| symbol)));
    assert_eq!(transform.shape.runs, rows.chunk_by(|a, b| a.0 == b.0).count());
    assert!(known.marks.iter().all(|mark| rows[mark.row].1 == mark.position));
    assert_eq!(known.checkpoints(known.spacing).count(), rows.len().div_ceil(known.spacing));
    let samples = sample::sample(transform, known, rates, job).unwrap();
    let view = samples.view();
    assert!(view.marks().all(|mark| rows[mark.row].1 == mark.position));
    for pair in rows.windows(2).filter(|_| !rates.has_only_checkpoints()) {
        assert!(view.position_above(job.cpu, pair[1].1).is_none_or(|above| above == pair[0].1));
    }
    loaded.sections().into_iter().chain(samples.sections()).map(|(_, bytes)| bytes.into()).collect()
}

#[test]
fn every_route_gives_the_sorted_suffixes_and_the_same_samples() {
    let (folder, cpus) = (std::env::temp_dir(), Cpu::supported());
    let mut linked = 0;
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let (all, strands) = (stretches(rng, [20, 300, 3000][seed as usize % 3]), rng.usize(1..=2));
        let cpu = cpus[rng.usize(..cpus.len())];
        let job = Job { cpu, observer: Observer::SILENT, folder: &folder, cap: None, held: 0 };
        let (rows, spacing) = (naive(&all, strands), 1 << rng.u32(8..15));
        let rates = Rates { spacing, cell: [4, 64, spacing][rng.usize(..3)] };
        let by_sorting = |stretches| sorted::build(batch(stretches, cpu), strands, job).unwrap();
        let by_parsing =
            |stretches| parse::build(batch(stretches, cpu), strands, true, job).unwrap();
        let expected = check(by_sorting(&all), &rows, rates, job);
        assert!(check(by_parsing(&all), &rows, rates, job) == expected, "parsing, seed {seed}");

        let (earlier, later) = all.split_at(rng.usize(1..all.len()));
        let earlier_rows = naive(earlier, strands).into_iter().enumerate();
        let marks = earlier_rows.map(|(row, (_, position))| Mark { row, position });
        let marks = marks.filter(|mark| mark.position % 256 == 0 || rng.u8(..50) == 0).collect();
        let known = Known { marks, spacing: 256, cells: None };
        let parts = [Part { known, ..by_sorting(earlier) }, by_parsing(later)];
        // The least cap that a merge accepts leaves room for only a window of the ranks.
        let is_capped = seed % 2 == 0;
        let cap = is_capped.then(|| merge::least_memory(&parts[0], &parts[1]));
        let [earlier, later] = parts;
        let merged = merge::merge(earlier, later, Job { cap, ..job }).unwrap();
        linked +=
            usize::from(sample::is_worth_linking(merged.encoded.shape) && rates.cell < spacing);
        assert!(check(merged, &rows, rates, job) == expected, "merging, seed {seed}");
    }
    assert!(linked > 0);
}
