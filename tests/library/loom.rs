//! The k-mer table's claim and add, under the orders in which threads could see each other's steps.

use loom::sync::Arc;
use loom::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};

#[path = "../../src/kmer/count/claim.rs"]
mod claim;

#[derive(Default)]
struct Table {
    slots: [AtomicU32; 8],
    entries: [[AtomicU64; 3]; 6],
    handed_out: AtomicUsize,
}

/// Each thread adds its keys once. All keys have one hash, so all contend for the last slot and wrap.
fn check(threads: &'static [&'static [u64]], expected: &'static [[u64; 3]]) {
    let mut model = loom::model::Builder::new();
    // With no bound it takes minutes.
    model.preemption_bound = Some(if threads.len() > 2 { 2 } else { 3 });
    model.check(move || {
        let table = Arc::new(Table::default());
        let start = |&keys: &&'static [u64]| {
            let table = table.clone();
            loom::thread::spawn(move || {
                let mut inserter =
                    claim::Inserter::new(&table.slots, &table.entries, &table.handed_out, 2);
                keys.iter().for_each(|&key| inserter.add([9, key, 1], u64::MAX));
            })
        };
        threads.iter().map(start).collect::<Vec<_>>().into_iter().for_each(|it| it.join().unwrap());
        let entries =
            table.entries.iter().map(|entry| entry.each_ref().map(|word| word.load(Relaxed)));
        let mut entries: Vec<_> = entries.filter(|entry| entry[2] > 0).collect();
        entries.sort_unstable();
        assert_eq!(entries, expected);
    });
}

#[test]
fn each_key_gets_one_entry_with_all_its_counts() {
    check(&[&[1, 2], &[2, 1]], &[[9, 1, 2], [9, 2, 2]]);
    check(&[&[1], &[1], &[2]], &[[9, 1, 2], [9, 2, 1]]);
}
