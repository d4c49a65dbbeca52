//! Large arrays, straight from the system.

use crate::{Error, Result};
use bytemuck::Pod;
use memmap2::MmapMut;
use rayon::prelude::*;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicI32, AtomicU8, AtomicU32, AtomicU64, AtomicUsize};

pub(super) const HUGE_PAGE: usize = 2 << 20;

/// A zeroed array on huge pages. Unlike a `Vec`, it gives its memory back the moment that it is
/// dropped, whatever the allocator, which the memory cap relies on.
pub(crate) struct Pages<T> {
    map: MmapMut,
    len: usize,
    item: PhantomData<T>,
}

impl<T: Pod> Pages<T> {
    pub fn zeroed(len: usize) -> Result<Self> {
        let map = MmapMut::map_anon(Self::mapped_bytes(len)).map_err(Self::no_memory(len))?;
        // Only a hint: without huge pages the work is slower, not wrong.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self { map, len, item: PhantomData })
    }

    /// The same, for an array that one thread will fill: all threads get its pages ready first.
    pub fn ready(len: usize) -> Result<Self> {
        let mut pages = Self::zeroed(len)?;
        pages
            .map
            .par_chunks_mut(HUGE_PAGE)
            .for_each(|page| *std::hint::black_box(&mut page[0]) = 0);
        Ok(pages)
    }

    /// Makes an array that was never truncated at least `len` long. New items are zero, and cost
    /// nothing until used.
    pub fn reserve(&mut self, len: usize) -> Result<()> {
        // A change of mapping stops the other threads, so small steps are skipped.
        let least = HUGE_PAGE / 2 / size_of::<T>();
        if len > self.len { self.grow(len.max(2 * self.len).max(least)) } else { Ok(()) }
    }

    #[cfg(target_os = "linux")]
    fn grow(&mut self, len: usize) -> Result<()> {
        let options = memmap2::RemapOptions::new().may_move(true);
        // SAFETY: the mapping is of no file, so all of it stays valid, and nothing borrows it.
        unsafe { self.map.remap(Self::mapped_bytes(len), options) }
            .map_err(Self::no_memory(len))?;
        self.len = len;
        Ok(())
    }

    #[cfg(not(target_os = "linux"))]
    fn grow(&mut self, len: usize) -> Result<()> {
        let mut longer = Self::zeroed(len)?;
        longer[..self.len].copy_from_slice(self);
        *self = longer;
        Ok(())
    }

    /// Linux aligns a mapping for huge pages only if its size is a multiple of one.
    fn mapped_bytes(len: usize) -> usize {
        let bytes = len * size_of::<T>();
        if bytes < HUGE_PAGE { bytes.max(1) } else { bytes.next_multiple_of(HUGE_PAGE) }
    }

    fn no_memory(len: usize) -> impl Fn(std::io::Error) -> Error {
        let mib = (len * size_of::<T>()) >> 20;
        move |error| Error::Resources(format!("cannot get {mib} MiB of memory: {error}"))
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the mapping is aligned to a page and holds `len` items, and any bytes are a `Pod`.
        // A checked cast would be repeated in the sorter's innermost loops.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().cast(), self.len) }
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[..self.len * size_of::<T>()])
    }
}

macro_rules! atomics {
    ($integer:ty, $atomic:ty) => {
        impl Pages<$integer> {
            /// The array, for several threads to write.
            pub fn atomics(&mut self) -> &[$atomic] {
                // SAFETY: an atomic has the size and the values of its integer, the mapping is
                // aligned to a page, and the exclusive borrow bars any access that is not atomic.
                unsafe { std::slice::from_raw_parts(self.map.as_mut_ptr().cast(), self.len) }
            }
        }
    };
}
atomics!(u8, AtomicU8);
atomics!(u32, AtomicU32);
atomics!(u64, AtomicU64);
atomics!(i32, AtomicI32);
atomics!(usize, AtomicUsize);
