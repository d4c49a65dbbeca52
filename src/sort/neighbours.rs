//! The kernel that finds equal keys among sorted items.

use super::item::{Item, Shape};
use crate::cpu::{Cpu, Level};

/// A bit for each of the first 64 items that has the key of the next.
#[inline(always)]
pub(super) fn ties_with_next(cpu: Cpu, shape: Shape, items: &[Item]) -> u64 {
    match (cpu.level(), items.first_chunk::<65>()) {
        // SAFETY: both levels include AVX2.
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2 | Level::Avx512, Some(items)) => unsafe { avx2(shape, items) },
        (Level::Portable, Some(items)) => portable(shape, items),
        _ => portable(shape, items),
    }
}

#[inline(always)]
fn portable(shape: Shape, items: &[Item]) -> u64 {
    let mut ties = 0;
    for pair in items.windows(2).rev() {
        ties = ties << 1 | u64::from(shape.key(pair[0] ^ pair[1]) == 0);
    }
    ties
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx2")]
fn avx2(shape: Shape, items: &[Item; 65]) -> u64 {
    use std::arch::x86_64::*;
    let key_mask = _mm256_set1_epi64x(shape.with_key(0, u64::MAX) as i64);
    let keys = |at: usize| {
        _mm256_and_si256(
            bytemuck::pod_read_unaligned(bytemuck::cast_slice(&items[at..at + 4])),
            key_mask,
        )
    };
    let mut ties = 0;
    for at in (0..64).step_by(4) {
        let are_equal = _mm256_castsi256_pd(_mm256_cmpeq_epi64(keys(at), keys(at + 1)));
        ties |= (_mm256_movemask_pd(are_equal) as u64) << at;
    }
    ties
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_marks_equal_keys() {
        let (mut rng, shape) = (fastrand::Rng::with_seed(3), Shape::new(1 << 36, 16));
        for len in 1..200 {
            let items: Vec<Item> = (0..len).map(|_| rng.u64(..4 << 38)).collect();
            let is_tie = |i: &usize| items[*i] >> 39 == items[i + 1] >> 39;
            let expected: u64 = (0..64.min(len - 1)).filter(is_tie).map(|i| 1 << i).sum();
            for cpu in Cpu::supported() {
                assert_eq!(ties_with_next(cpu, shape, &items), expected, "{cpu:?}");
            }
        }
    }
}
