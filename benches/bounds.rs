//! What this machine's memory allows, and batched rank beside that. It prints a table.

mod support;

use memmap2::MmapMut;
use rayon::prelude::*;
use rotifer::{Builder, bench};
use std::hint::black_box;
use std::time::Instant;

const BYTES: usize = 1 << 30;
const WORDS_A_LINE: usize = 8;
const STREAMS: usize = 1 << 10;
const QUERIES: usize = 1 << 23;
const ROUNDS: usize = 7;

/// Zeros, on huge pages like rotifer's own arrays.
fn fresh(bytes: usize) -> MmapMut {
    let map = MmapMut::map_anon(bytes).unwrap();
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    map
}

fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    black_box(work());
    start.elapsed().as_secs_f64()
}

/// The median time of each job, when they take turns.
fn medians<const N: usize>(mut jobs: [&mut dyn FnMut() -> usize; N]) -> [f64; N] {
    let rounds = [(); ROUNDS].map(|()| jobs.each_mut().map(seconds));
    std::array::from_fn(|job| {
        let mut times = rounds.map(|round| round[job]);
        times.sort_by(f64::total_cmp);
        times[ROUNDS / 2]
    })
}

/// Fills `words` as a radix pass would. No stream starts in the same cache set as the next.
fn scatter(words: &mut [usize]) {
    let stride = words.len() / STREAMS - 5 * WORDS_A_LINE;
    let (mut next, mut state) =
        (Vec::from_iter((0..STREAMS).map(|stream| stream * stride)), 1usize);
    for _ in 0..words.len() {
        state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
        let place = &mut next[state >> (usize::BITS - STREAMS.ilog2())];
        words[*place] = state;
        *place += 1;
    }
}

fn bandwidth() {
    let (mut map, threads) = (fresh(BYTES), rayon::current_num_threads());
    let words: &mut [usize] = bytemuck::cast_slice_mut(&mut map);
    let share = words.len().div_ceil(threads);
    let [scattering] = medians([&mut || words.par_chunks_mut(share).map(scatter).count()]);
    let xor = |part: &[usize]| part.iter().fold(0, |all, word| all ^ word);
    let [scanning] = medians([&mut || words.par_chunks(share).map(xor).reduce(|| 0, |a, b| a ^ b)]);
    let touch = |page: &mut [u8]| page[0] = 1;
    let [touching] = medians([&mut || fresh(BYTES).par_chunks_mut(4096).map(touch).count()]);
    let [copying] = medians([&mut || {
        let (file, bytes): (_, &[u8]) =
            (tempfile::tempfile().unwrap(), bytemuck::cast_slice(words));
        bytes.chunks(1 << 20).map(|part| std::io::Write::write(&mut &file, part).unwrap()).sum()
    }]);
    for (name, threads, seconds) in [
        ("a scan", threads, scanning),
        ("a scatter of words to 1,024 places", threads, scattering),
        ("fresh huge pages", threads, touching),
        ("a write to a new file", 1, copying),
    ] {
        println!("| {name} | {threads} | {:.1} GB/s |", BYTES as f64 / 1e9 / seconds);
    }
}

/// The lines are drawn from as many bytes as the ranks are. Each gets its best distance of prefetch.
fn random_lines() {
    let index = Builder::new().build([support::genome()]).unwrap();
    let (info, mut rng) = (index.info(), fastrand::Rng::with_seed(1));
    let bytes = info.parts.iter().find(|(name, _)| name == "blocks").unwrap().1 as usize;
    let mut map = fresh(bytes);
    map.fill(1);
    let words: &[usize] = bytemuck::cast_slice(&map);
    let lines = (0..QUERIES).map(|_| rng.usize(..words.len() / WORDS_A_LINE) * WORDS_A_LINE);
    let lines: Vec<_> = lines.collect();
    let rows = 2 * info.indexed_bases as usize;
    let ranks: Vec<_> = (0..QUERIES).map(|_| (rng.usize(..rows), rng.u8(..4))).collect();
    let times = medians([
        &mut || bench::ranks::<32>(&index, &ranks),
        &mut || bench::ranks::<48>(&index, &ranks),
        &mut || bench::ranks::<96>(&index, &ranks),
        &mut || bench::loads::<32>(words, &lines),
        &mut || bench::loads::<48>(words, &lines),
        &mut || bench::loads::<96>(words, &lines),
    ]);
    let best = |times: &[f64]| times.iter().copied().fold(f64::MAX, f64::min);
    let [rank, load] = [&times[..3], &times[3..]].map(best);
    let [rank_ns, load_ns] = [rank, load].map(|seconds| seconds * 1e9 / QUERIES as f64);
    println!("| a random line of {} MB | 1 | {load_ns:.1} ns |", bytes / 1_000_000);
    println!("| a batched rank | 1 | {rank_ns:.1} ns: {:.0}% of that rate |", 100.0 * load / rank);
}

fn main() {
    println!("| bound | threads | rate |\n|---|--:|--:|");
    bandwidth();
    random_lines();
}
