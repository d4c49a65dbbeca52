//! From letters to records. Every step but the last is a vector loop over all positions.

use super::RECORD_KMERS;
use crate::cpu::{Cpu, Level};
use crate::dna::{Letters, WORD_BASES, keep_first, reverse, window};
use crate::kmer::shard::{LANES, Minimizers, doublings, shard_of};
use crate::kmer::{Shape, WIDEST};
use std::hint::select_unpredictable;

/// The most letters that are cut at once, which is few enough for the first-level cache.
pub(super) const TILE: usize = 8192;
/// The words of one strand, with room to read past its last k-mer.
const STRAND: usize = TILE / WORD_BASES + 2 * WIDEST;

pub(super) struct Cutter {
    shape: Shape,
    minimizers: Minimizers,
    /// The bases, and then their reverse complement.
    words: [u64; 2 * STRAND + WIDEST + 1],
    /// A bit for each position where a k-mer starts.
    is_start: [u64; TILE / 64 + 4],
    /// That of position `i` is at `i + LANES`.
    minima: [u16; LANES + TILE + 64 + 2 * LANES],
    /// Where each record, or each run of positions without a k-mer, starts.
    cuts: [u16; TILE + 128],
}

impl Cutter {
    pub fn new(shape: Shape) -> Box<Self> {
        let minimizers = Minimizers::new(shape);
        Box::new(Self {
            shape,
            minimizers,
            words: [0; _],
            is_start: [0; _],
            minima: [0; _],
            cuts: [0; _],
        })
    }

    /// Finds the records of up to [`TILE`] letters, and returns the number of cuts.
    #[inline(always)]
    pub fn find(&mut self, cpu: Cpu, letters: &[u8]) -> usize {
        self.is_start.fill(0);
        for (word, chunk) in letters.chunks(WORD_BASES).enumerate() {
            let read = Letters::read(cpu, chunk, chunk.len());
            self.words[word] = read.word;
            self.is_start[word / 2] |= u64::from(read.is_base) << (word % 2 * WORD_BASES);
        }
        let (forward, backward) = self.words[..2 * STRAND].split_at_mut(STRAND);
        backward
            .iter_mut()
            .zip(forward.iter().rev())
            .for_each(|(word, &ours)| *word = !reverse(ours));
        let groups = letters.len() / 64 + 1;
        for shift in doublings(self.shape.k) {
            for group in 0..groups {
                let [low, high] =
                    [0, 1].map(|next| u128::from(self.is_start[group + shift / 64 + next]));
                self.is_start[group] &= ((high << 64 | low) >> (shift % 64)) as u64;
            }
        }
        self.minimizers.minima(&self.words, &mut self.minima[LANES..][..64 * groups + 2 * LANES]);
        let (mut count, mut carry) = (0, 0);
        for (group, &is_start) in self.is_start[..groups].iter().enumerate() {
            let minima = self.minima[LANES + 64 * group - 1..].first_chunk().unwrap();
            let mut cuts = changes(cpu, minima) & is_start | is_start ^ (is_start << 1 | carry);
            let (mut at, end) = (count, count + cuts.count_ones() as usize);
            // Writing too many at a time spares a branch that is hard to predict.
            while at < end {
                for slot in &mut self.cuts[at..at + 10] {
                    *slot = (64 * group) as u16 + cuts.trailing_zeros() as u16;
                    cuts &= cuts.wrapping_sub(1);
                }
                at += 10;
            }
            (count, carry) = (end, is_start >> 63);
        }
        count
    }

    /// Writes the records that [`find`](Self::find) found, and their shards. Returns their number.
    #[inline(always)]
    pub fn write<const R: usize>(
        &self,
        cuts: usize,
        records: &mut [[u64; R]],
        shards: &mut [u16],
    ) -> usize {
        let mut count = 0;
        for pair in self.cuts[..cuts].windows(2) {
            let (mut start, end) = (usize::from(pair[0]), usize::from(pair[1]));
            let is_record = (self.is_start[start / 64] >> (start % 64)) as usize & 1;
            let shard = shard_of(self.minima[LANES + start]) as u16;
            loop {
                let kmers = (end - start).min(RECORD_KMERS);
                (records[count], shards[count]) = (self.record(start, kmers), shard);
                (count, start) = (count + is_record, start + kmers);
                if (end - start) * is_record == 0 {
                    break;
                }
            }
        }
        count
    }

    /// It is on the lesser strand, so that the reads of both give equal records.
    #[inline(always)]
    fn record<const R: usize>(&self, start: usize, kmers: usize) -> [u64; R] {
        let len = kmers + self.shape.k - 1;
        let mirrored = 2 * STRAND * WORD_BASES - start - len;
        let is_flipped = keep_first(window(&self.words, mirrored), len)
            < keep_first(window(&self.words, start), len);
        let start = select_unpredictable(is_flipped & self.shape.is_canonical, mirrored, start);
        let mut record = [0; R];
        for (number, word) in record.iter_mut().enumerate() {
            let done = number * WORD_BASES;
            *word = keep_first(window(&self.words, start + done), len.saturating_sub(done));
        }
        record[R - 1] |= kmers as u64;
        record
    }
}

/// A bit for each of the last 64 minima that differs from the one before it.
#[inline(always)]
fn changes(cpu: Cpu, minima: &[u16; 65]) -> u64 {
    match cpu.level() {
        Level::Portable => {
            (0..64).fold(0, |bits, i| bits | u64::from(minima[i] != minima[i + 1]) << i)
        }
        // SAFETY: both levels include AVX2.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 | Level::Avx512 => unsafe { changes_avx2(minima) },
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx2")]
fn changes_avx2(minima: &[u16; 65]) -> u64 {
    use std::arch::x86_64::*;
    let load = |at: usize| bytemuck::pod_read_unaligned(bytemuck::cast_slice(&minima[at..at + 16]));
    let same = |at| _mm256_cmpeq_epi16(load(at), load(at + 1));
    let half = |at| {
        let bytes =
            _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi16(same(at), same(at + 16)));
        u64::from(_mm256_movemask_epi8(bytes) as u32)
    };
    !(half(32) << 32 | half(0))
}
