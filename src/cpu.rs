//! The choice of vector kernels at run time.

use crate::{Error, Result};

/// An instruction set that kernels are written for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level {
    Portable,
    /// AVX2, BMI1, BMI2, LZCNT and POPCNT.
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// The same, and AVX-512 F, BW, DQ and VL.
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// Proof that this processor runs a [`Level`]. Only detection makes one, so a kernel that is
/// handed one may use that level's instructions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Cpu(Level);

impl Cpu {
    /// The level that `ROTIFER_CPU` names, or else the best.
    pub fn choose() -> Result<Self> {
        let supported = Self::supported();
        let Some(wanted) = std::env::var_os("ROTIFER_CPU").filter(|name| !name.is_empty()) else {
            return Ok(supported[supported.len() - 1]);
        };
        supported.iter().copied().find(|cpu| wanted == cpu.name()).ok_or_else(|| {
            let names: Vec<_> = supported.iter().map(|cpu| cpu.name()).collect();
            Error::Request(format!(
                "ROTIFER_CPU is {wanted:?}, but this processor runs only: {}",
                names.join(", ")
            ))
        })
    }

    /// Every level that this processor runs, slowest first.
    pub fn supported() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt") {
                let mut levels = vec![Self(Level::Portable), Self(Level::Avx2)];
                if has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl") {
                    levels.push(Self(Level::Avx512));
                }
                return levels;
            }
        }
        vec![Self(Level::Portable)]
    }

    #[inline(always)]
    pub fn level(self) -> Level {
        self.0
    }

    fn name(self) -> &'static str {
        match self.0 {
            Level::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
        }
    }

    /// Runs a copy of `batch` that is compiled for this level, or for AVX2 if this is above that.
    /// Use it through [`dispatch`].
    #[inline(always)]
    pub fn run<R>(self, batch: impl FnOnce(Cpu) -> R) -> R {
        #[inline(never)]
        fn portable<R>(batch: impl FnOnce(Cpu) -> R) -> R {
            batch(Cpu(Level::Portable))
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn avx2<R>(batch: impl FnOnce(Cpu) -> R) -> R {
            batch(Cpu(Level::Avx2))
        }
        match self.0 {
            Level::Portable => portable(batch),
            // SAFETY: `supported` found each of these features before it made `self`.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 | Level::Avx512 => unsafe { avx2(batch) },
        }
    }

    /// The same, with a copy for AVX-512. Use it through [`dispatch_wide`].
    #[inline(always)]
    pub fn run_wide<R>(self, batch: impl FnOnce(Cpu) -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        {
            #[target_feature(
                enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512dq,avx512vl"
            )]
            fn avx512<R>(batch: impl FnOnce(Cpu) -> R) -> R {
                batch(Cpu(Level::Avx512))
            }
            if self.0 == Level::Avx512 {
                // SAFETY: `supported` found each of these features before it made `self`.
                return unsafe { avx512(batch) };
            }
        }
        self.run(batch)
    }
}

/// `dispatch!(cpu, |cpu| work)` compiles `work` as portable code and for AVX2, and runs one copy.
/// Inside it `cpu` is a constant, so the kernels' own matches on it vanish. Only what is inlined into
/// `work` gets the level's instructions: that is why hot functions are `#[inline(always)]`.
macro_rules! dispatch {
    ($cpu:expr, |$level:pat_param| $work:expr) => {
        $cpu.run(
            #[inline(always)]
            |$level| $work,
        )
    };
}

/// [`dispatch`] with a third copy, for AVX-512. It is for loops that the compiler vectorises.
macro_rules! dispatch_wide {
    ($cpu:expr, |$level:pat_param| $work:expr) => {
        $cpu.run_wide(
            #[inline(always)]
            |$level| $work,
        )
    };
}
pub(crate) use {dispatch, dispatch_wide};

/// Starts to load the cache line of `items[index]`. An index out of bounds is harmless.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    prefetch_address(items.as_ptr().wrapping_add(index));
}

/// Starts to load the cache line at `address`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch_address<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint: it never faults and changes no memory.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}
