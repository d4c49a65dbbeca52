//! Hiding the wait for memory by taking turns between many walks.

/// Enough that a prefetch has arrived when its walk's turn comes round.
pub(crate) const LANES: usize = 48;

/// Steps each of `walks` until `step` returns false. `start` prefetches for a walk's first step, and
/// each step for the next. Where that only tells what else to load, `approach` follows it up: it
/// sees all the lanes before each round, in a loop short enough for their loads to overlap.
#[inline(always)]
pub(crate) fn interleave<W>(
    mut walks: impl Iterator<Item = W>,
    start: impl Fn(&W),
    approach: impl Fn(&mut W),
    mut step: impl FnMut(&mut W) -> bool,
) {
    let mut lanes = Vec::with_capacity(LANES);
    for walk in walks.by_ref().take(LANES) {
        start(&walk);
        lanes.push(walk);
    }
    while !lanes.is_empty() {
        for walk in &mut lanes {
            approach(walk);
        }
        let mut lane = 0;
        while let Some(walk) = lanes.get_mut(lane) {
            if !step(walk) {
                if let Some(next) = walks.next() {
                    start(&next);
                    *walk = next;
                } else {
                    lanes.swap_remove(lane);
                    continue;
                }
            }
            lane += 1;
        }
    }
}
