//! Jobs on all threads, with their results taken in order while later ones are made.

use crossbeam::channel::{Receiver, bounded};
use std::collections::VecDeque;

/// At most `ahead` jobs are under way or waiting. `jobs` and `take` run on the calling thread.
pub(crate) fn in_order<J: Send, T: Send, E>(
    jobs: impl Iterator<Item = J>,
    ahead: usize,
    work: impl Fn(J) -> T + Sync,
    mut take: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    let (mut jobs, work, mut waiting) = (jobs.fuse(), &work, VecDeque::new());
    rayon::in_place_scope_fifo(|scope| {
        loop {
            for job in jobs.by_ref().take(ahead - waiting.len()) {
                let (sender, result) = bounded(1);
                scope.spawn_fifo(move |_| drop(sender.send(work(job))));
                waiting.push_back(result);
            }
            // A job with no result has panicked, which the scope passes on.
            let Some(result) = waiting.pop_front().and_then(help_until) else { return Ok(()) };
            take(result)?;
        }
    })
}

/// A thread of the pool sleeps only once no job is queued, so another has the one that it awaits.
fn help_until<T>(result: Receiver<T>) -> Option<T> {
    while result.is_empty() && rayon::yield_now() == Some(rayon::Yield::Executed) {}
    result.recv().ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn results_come_in_order_until_one_is_refused() {
        for threads in [1, 5] {
            let (pool, mut taken) = (rayon::ThreadPoolBuilder::new().num_threads(threads), vec![]);
            let take = |square| (square < 2500).then(|| taken.push(square)).ok_or(square);
            let run = || super::in_order(0.., 7, |number: u32| number * number, take);
            assert_eq!(pool.build().unwrap().install(run), Err(2500));
            assert!(taken.into_iter().eq((0..50).map(|number| number * number)));
        }
    }
}
