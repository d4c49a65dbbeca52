//! Tasks on all threads, with their results taken in order while the next are made.

use crate::Result;
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Runs `count` tasks, `at_once` at a time. Each thread keeps one `S` for all of its tasks.
pub(super) fn in_waves<S: Default + Send, T: Send>(
    count: usize,
    at_once: usize,
    task: &(dyn Fn(&mut S, usize) -> Result<T> + Sync),
    take: &mut (dyn FnMut(usize, T) -> Result<()> + Send),
) -> Result<()> {
    let mut states: Vec<S> = (0..rayon::current_num_threads()).map(|_| S::default()).collect();
    let mut made = Vec::new();
    for first in (0..count + at_once).step_by(at_once) {
        let (next, end) = (AtomicUsize::new(first), count.min(first + at_once));
        let work = |state: &mut S| {
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
            numbers
                .take_while(|&number| number < end)
                .map(|it| (it, task(state, it)))
                .collect::<Vec<_>>()
        };
        let (taken, wave) = rayon::join(
            || {
                made.drain(..)
                    .try_for_each(|(number, result): (_, Result<T>)| take(number, result?))
            },
            || states.par_iter_mut().with_max_len(1).map(work).collect::<Vec<_>>(),
        );
        taken?;
        made.extend(wave.into_iter().flatten());
        made.sort_unstable_by_key(|&(number, _)| number);
    }
    Ok(())
}
