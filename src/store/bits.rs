//! Arrays of integers of any width up to 56 bits.

use super::{Pages, Stream};
use crate::Result;
use crate::cpu::prefetch;

/// The bits needed for every value below `limit`; at least one.
pub(crate) fn bit_width(limit: usize) -> usize {
    limit.max(2).next_power_of_two().ilog2() as usize
}

/// Integers of one width, end to end from the lowest bit of the first byte.
#[derive(Clone, Copy)]
pub(crate) struct PackedInts<'a> {
    pub bytes: &'a [u8],
    pub width: usize,
}

impl PackedInts<'_> {
    /// Zero bytes that follow the last value, so that each can be read with one load.
    const PADDING: [u8; 8] = [0; 8];

    /// The size of `count` values with their padding.
    pub fn size(count: usize, width: usize) -> usize {
        (count * width).div_ceil(8) + Self::PADDING.len()
    }

    /// The bytes of `values`, each of which fits in `width`.
    pub fn pack(values: impl ExactSizeIterator<Item = usize>, width: usize) -> Result<Pages<u8>> {
        let mut pages = Pages::zeroed(Self::size(values.len(), width))?;
        let (bytes, mut pending) = (&mut pages[..], 0usize);
        for (index, value) in values.enumerate() {
            let bit = index * width;
            pending |= value << (bit % 8);
            bytes[bit / 8..][..8].copy_from_slice(&pending.to_le_bytes());
            pending >>= (bit % 8 + width) / 8 * 8;
        }
        Ok(pages)
    }

    /// The number of values that can be read, which may count some padding.
    pub fn len(&self) -> usize {
        (self.bytes.len() - Self::PADDING.len()) * 8 / self.width
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> usize {
        let bit = index * self.width;
        let word = usize::from_le_bytes(bytemuck::pod_read_unaligned(&self.bytes[bit / 8..][..8]));
        word >> (bit % 8) & ((1 << self.width) - 1)
    }

    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        prefetch(self.bytes, index * self.width / 8);
        prefetch(self.bytes, index * self.width / 8 + 7);
    }
}

/// Writes [`PackedInts`].
pub(crate) struct PackedWriter {
    stream: Stream,
    width: usize,
    pending: u128,
    pending_bits: usize,
}

impl PackedWriter {
    pub fn new(stream: Stream, width: usize) -> Self {
        Self { stream, width, pending: 0, pending_bits: 0 }
    }

    pub fn write(&mut self, values: &[usize]) -> Result<()> {
        let mut words = Vec::with_capacity(values.len() * self.width / 64 + 1);
        for &value in values {
            self.pending |= (value as u128) << self.pending_bits;
            self.pending_bits += self.width;
            if self.pending_bits >= 64 {
                words.push(self.pending as u64);
                (self.pending, self.pending_bits) = (self.pending >> 64, self.pending_bits - 64);
            }
        }
        self.stream.write(&words)
    }

    pub fn finish(mut self) -> Result<Stream> {
        self.stream.write(&self.pending.to_le_bytes()[..self.pending_bits.div_ceil(8)])?;
        self.stream.write(&PackedInts::PADDING)?;
        Ok(self.stream)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{Spool, Target};

    #[test]
    fn values_of_every_width_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        for width in 1..=56 {
            let values: Vec<usize> = (0..77).map(|_| rng.usize(..1 << width)).collect();
            let size = PackedInts::size(values.len(), width);
            let write = |target: &Target| {
                Spool::with(0, |spool| {
                    let mut writer = PackedWriter::new(spool.stream(target, 0), width);
                    values.chunks(10).try_for_each(|values| writer.write(values))?;
                    let stream = writer.finish()?;
                    assert_eq!(stream.position(), size);
                    stream.finish().map(drop)
                })
            };
            let bytes = Target::memory("test".as_ref(), size, write).unwrap();
            assert_eq!(*PackedInts::pack(values.iter().copied(), width).unwrap(), *bytes);
            let packed = PackedInts { bytes: &bytes, width };
            assert_eq!((0..77).map(|i| packed.get(i)).collect::<Vec<_>>(), values);
        }
    }
}
