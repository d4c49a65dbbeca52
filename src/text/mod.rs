//! The classic transforms of any text, and a compressor that is made of them.

mod compress;
mod entropy;
mod front;
mod invert;
mod ranks;
mod suffixes;
mod transform;

pub use compress::{compress, decompress};
pub use ranks::RankTable;
pub use transform::TextTransform;

const END_MARK: u8 = b'$';

/// How often each byte occurs.
fn histogram(bytes: &[u8]) -> [u32; 256] {
    // In a run, each addition to a single table would wait for the last.
    let mut tables = [[0; 256]; 4];
    for four in bytes.chunks(4) {
        tables.iter_mut().zip(four).for_each(|(table, &byte)| table[usize::from(byte)] += 1);
    }
    std::array::from_fn(|byte| tables.iter().map(|table| table[byte]).sum())
}
