//! The whole suffix array of both strands, beside libsais-rs on one thread. Only rotifer's time includes reading.

mod support;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use rotifer::{Builder, bench};

fn sorting(criterion: &mut Criterion) {
    let genome = support::genome();
    let mut text = support::strands(&Builder::new().build([&genome]).unwrap()).join(&0);
    text.push(0);
    let libsais = || {
        let mut positions = vec![0; text.len()];
        assert_eq!(libsais_rs::libsais_gsa(&text, &mut positions, 0, None), 0);
        positions
    };
    let rotifer = || bench::suffix_array(&genome).unwrap();
    assert!(rotifer() == libsais(), "the suffix arrays differ");

    let mut group = criterion.benchmark_group("sort");
    group
        .sample_size(10)
        .sampling_mode(SamplingMode::Flat)
        .throughput(Throughput::Elements(text.len() as u64));
    group.bench_function("rotifer", |bencher| bencher.iter(rotifer));
    group.bench_function("libsais-rs", |bencher| bencher.iter(libsais));
}

criterion_group!(benches, sorting);
criterion_main!(benches);
