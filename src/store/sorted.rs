//! Sets of integers that give the rank of any value, at about 20 bits a member.

use super::{PackedInts, Pages, bit_width};
use crate::Result;
#[cfg(target_arch = "x86_64")]
use crate::cpu::Level;
use crate::cpu::{Cpu, prefetch};

/// The mean number of members in a group is between half of this and this.
const GROUP_MEMBERS: usize = 8;
/// The lows that one vector holds. As many zeros follow the last.
const LANES: usize = 16;

/// The size of a set, which decides its layout.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SetSize {
    pub members: usize,
    /// No value that is stored or asked for is above this.
    pub highest: usize,
}

impl SetSize {
    fn low_bits(self) -> u32 {
        (GROUP_MEMBERS * self.highest / self.members.max(1)).max(1).ilog2().min(u16::BITS)
    }

    /// The number of groups, and one more that closes the last.
    fn groups(self) -> usize {
        (self.highest >> self.low_bits()) + 2
    }

    /// The bytes of the groups, and of the lows.
    pub fn bytes(self) -> [usize; 2] {
        let groups = PackedInts::size(self.groups(), bit_width(self.members + 1));
        [groups, (self.members + LANES) * size_of::<u16>()]
    }
}

/// Members that share their high bits are a group, and only their low bits are stored.
#[derive(Clone, Copy)]
pub(crate) struct SortedSet<'a> {
    members: usize,
    low_bits: u32,
    /// The number of members before each group.
    groups: PackedInts<'a>,
    lows: &'a [u16],
}

impl<'a> SortedSet<'a> {
    /// The arrays must have the lengths that `size` gives, but may hold anything.
    #[inline]
    pub fn new(size: SetSize, groups: &'a [u8], lows: &'a [u16]) -> Self {
        let groups = PackedInts { bytes: groups, width: bit_width(size.members + 1) };
        Self { members: size.members, low_bits: size.low_bits(), groups, lows }
    }

    /// Reads the group of `value`, and starts to load its members.
    #[inline(always)]
    pub fn approach(&self, value: usize) {
        let first = self.groups.get(value >> self.low_bits);
        prefetch(self.lows, first);
        prefetch(self.lows, first + LANES - 1);
    }

    /// The number of members up to `value`, and whether it is the last of them.
    #[inline(always)]
    pub fn rank(&self, cpu: Cpu, value: usize) -> (usize, bool) {
        let (group, low) = (value >> self.low_bits, (value & ((1 << self.low_bits) - 1)) as u16);
        let end = self.groups.get(group + 1).min(self.members);
        let first = self.groups.get(group).min(end);
        let count = match (cpu.level(), self.lows[first..].first_chunk()) {
            #[cfg(target_arch = "x86_64")]
            (Level::Avx2 | Level::Avx512, Some(lows)) if end - first <= LANES => {
                // SAFETY: both levels include AVX2.
                unsafe { leading_up_to(lows, low) }.min(end - first)
            }
            (_, None::<&[u16; LANES]> | Some(_)) => {
                self.lows[first..end].partition_point(|&member| member <= low)
            }
        };
        (first + count, (count > 0) & (self.lows[first + count.saturating_sub(1)] == low))
    }

    /// The number of `value` among the members, if it is one.
    #[inline(always)]
    pub fn find(&self, cpu: Cpu, value: usize) -> Option<usize> {
        let (rank, is_member) = self.rank(cpu, value);
        is_member.then(|| rank - 1)
    }

    /// The members in order, unless the arrays are damaged.
    pub fn iter(self) -> impl ExactSizeIterator<Item = usize> + use<'a> {
        let (mut group, last) = (0, self.groups.len().saturating_sub(2));
        self.lows[..self.members].iter().enumerate().map(move |(number, &low)| {
            while group < last && self.groups.get(group + 1) <= number {
                group += 1;
            }
            group << self.low_bits | usize::from(low)
        })
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx2")]
fn leading_up_to(lows: &[u16; LANES], low: u16) -> usize {
    use std::arch::x86_64::*;
    let excess = _mm256_subs_epu16(bytemuck::cast(*lows), _mm256_set1_epi16(low as i16));
    let are_up_to = _mm256_movemask_epi8(_mm256_cmpeq_epi16(excess, _mm256_setzero_si256()));
    are_up_to.trailing_ones() as usize / 2
}

/// The arrays of a [`SortedSet`].
pub(crate) struct OwnedSet {
    size: SetSize,
    pub groups: Pages<u8>,
    pub lows: Pages<u16>,
}

impl OwnedSet {
    /// `members` rise, and none is above `highest`.
    pub fn new(members: impl ExactSizeIterator<Item = usize>, highest: usize) -> Result<Self> {
        let size = SetSize { members: members.len(), highest };
        let (mut lows, low_bits) = (Pages::zeroed(size.members + LANES)?, size.low_bits());
        let (mut members, places, mut before) = (members.peekable(), &mut lows[..], 0);
        let groups = (0..size.groups()).map(|group| {
            while let Some(member) = members.next_if(|member| member >> low_bits < group) {
                places[before] = (member & ((1 << low_bits) - 1)) as u16;
                before += 1;
            }
            before
        });
        let groups = PackedInts::pack(groups, bit_width(size.members + 1))?;
        Ok(Self { size, groups, lows })
    }

    pub fn view(&self) -> SortedSet<'_> {
        SortedSet::new(self.size, &self.groups, &self.lows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_ranks_every_value_in_even_and_clustered_sets() {
        let mut rng = fastrand::Rng::with_seed(2);
        for (count, highest) in [(0, 9), (1, 0), (300, 300), (500, 9000), (40, 300_000)] {
            let mut members: Vec<usize> = (0..count).map(|_| rng.usize(..=highest)).collect();
            members.extend((highest / 2..highest).take(count / 2));
            members.sort();
            members.dedup();
            let set = OwnedSet::new(members.iter().copied(), highest).unwrap();
            assert!(set.view().iter().eq(members.iter().copied()));
            for cpu in Cpu::supported() {
                for value in 0..=highest {
                    let rank = members.partition_point(|&member| member <= value);
                    let is_member = members.binary_search(&value).is_ok();
                    assert_eq!(set.view().rank(cpu, value), (rank, is_member));
                }
            }
        }
    }
}
