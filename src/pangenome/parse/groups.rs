//! From the sorted suffixes of the dictionary to rows. A *group* is the phrases that share a suffix:
//! their uses are consecutive rows of the text, in the order of their keys.

use super::lexicon::Entry;
use super::uses::{Uses, Wanted};
use crate::Result;
use crate::cpu::prefetch;
use crate::dna::base_at;
use crate::runs::Mark;
use crate::sort::{BREAK, Needs, Slice};
use crate::store::Pages;
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

const AHEAD: usize = 8;
const COUNTERS_A_TASK: usize = 1 << 14;
/// Few, since those of the largest groups take far the longest, and come together.
const CHECKPOINTS_A_TASK: usize = 1 << 8;

/// A position in the text, as an offset in one use of a phrase.
#[derive(Clone, Copy)]
struct Place {
    number: usize,
    offset: usize,
}

/// Rows of one symbol, with where the first and the last start. Each break is one by itself.
#[derive(Clone, Copy)]
pub(super) struct Segment<P = usize> {
    pub symbol: u8,
    pub rows: usize,
    pub first: P,
    pub last: P,
}

/// The rows that a slice of the dictionary's suffixes gives, counted from the first of them.
#[derive(Default)]
pub(super) struct Spelled<P = usize> {
    pub segments: Vec<Segment<P>>,
    pub marks: Vec<Mark>,
    pub rows: usize,
}

impl Spelled<Place> {
    #[inline(always)]
    fn push(&mut self, next: Segment<Place>) {
        self.rows += next.rows;
        match self.segments.last_mut() {
            Some(last) if last.symbol == next.symbol && next.symbol != BREAK => {
                (last.rows, last.last) = (last.rows + next.rows, next.last)
            }
            _ => self.segments.push(next),
        }
    }
}

/// An entry, with all that a group needs of it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Member {
    end: usize,
    len: usize,
    shared: usize,
    uses: [u32; 2],
    /// The keys of its first use and its last.
    keys: [i32; 2],
}

impl Member {
    #[inline(always)]
    fn uses(&self) -> Range<usize> {
        self.uses[0] as usize..self.uses[1] as usize
    }
}

/// For 32 positions of the dictionary: which are breaks and which have checkpoints, and how many
/// of each come before.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Counters {
    breaks: u32,
    breaks_before: u32,
    has_checkpoint: u32,
    checkpoints_before: u32,
}

pub(super) struct Groups<'a> {
    words: &'a [u64],
    members: Pages<Member>,
    /// A bit for each position of the dictionary, set if its suffix stands for its group.
    leaders: Pages<u64>,
    counters: Pages<Counters>,
    uses: &'a Uses,
    /// The position of each checkpoint's leader, in order, and its mark with the row in its group.
    checkpoints: Vec<(usize, Mark)>,
}

impl Needs for Groups<'_> {
    fn alignment(&self) -> usize {
        1
    }

    fn wants_positions(&self, _: Slice) -> bool {
        true
    }

    fn only(&self) -> Option<&[u32]> {
        Some(bytemuck::cast_slice(&self.leaders))
    }
}

impl<'a> Groups<'a> {
    pub const BYTES_A_PHRASE: usize = size_of::<Member>();
    pub const BYTES_A_CHECKPOINT: usize = 3 * size_of::<Wanted>();

    pub fn new(
        words: &'a [u64],
        entries: &[Entry],
        uses: &'a Uses,
        wanted: Vec<Wanted>,
    ) -> Result<Self> {
        let len = entries[entries.len() - 1].end + 1;
        let (mut leaders, mut members) =
            (Pages::<u64>::zeroed(len.div_ceil(64))?, Pages::zeroed(entries.len())?);
        let mut counters = Pages::<Counters>::zeroed(len.div_ceil(32))?;
        members.par_iter_mut().zip(entries).for_each(
            |(member, &Entry { end, len, shared, name, .. })| {
                let (own, keys) = (uses.of(name), &uses.keys[uses.of(name)]);
                // A phrase with no use must not be the first of its group, nor the last.
                let keys = [*keys.first().unwrap_or(&i32::MAX), *keys.last().unwrap_or(&-1)];
                *member =
                    Member { end, len, shared, uses: [own.start as u32, own.end as u32], keys };
            },
        );
        let (checkpoints, ()) = rayon::join(
            || place_checkpoints(wanted, &members, uses),
            || flag_leaders(entries, &mut leaders),
        );
        counters.par_chunks_mut(COUNTERS_A_TASK).enumerate().for_each(|(task, counters)| {
            count(task * COUNTERS_A_TASK, counters, entries, &checkpoints)
        });
        Ok(Self { words, members, leaders, counters, uses, checkpoints })
    }

    /// Each leader's position, member and symbol, and whether it has a checkpoint. As a loop of its
    /// own, no load from far away waits for another.
    #[inline(always)]
    fn leaders(&self, slice: Slice) -> Vec<(usize, usize, u8, bool)> {
        let mut leaders = Vec::with_capacity(slice.rows().len());
        for (position, symbol) in slice.positions().zip(slice.symbols()) {
            let (counters, bit) = (self.counters[position / 32], 1 << (position % 32));
            let member = counters.breaks_before + (counters.breaks & (bit - 1)).count_ones();
            leaders.push((position, member as usize, symbol, counters.has_checkpoint & bit != 0));
        }
        leaders
    }

    #[inline(always)]
    pub fn spell(&self, slice: Slice) -> Spelled {
        let leaders = self.leaders(slice);
        let mut spelled =
            Spelled { segments: Vec::with_capacity(leaders.len()), marks: Vec::new(), rows: 0 };
        for (i, &(position, first, symbol, has_checkpoint)) in leaders.iter().enumerate() {
            let later = leaders[(i + AHEAD).min(leaders.len() - 1)].1;
            (later..later + 3).for_each(|member| prefetch(&self.members, member));
            let len = self.members[first].end - position;
            let group = group(&self.members[first..], len);
            if has_checkpoint {
                self.mark(position, &mut spelled);
            }
            if group[0].len > len && group[1..].iter().all(|member| member.shared > len + 1) {
                Self::as_one_run(group, len, symbol, &mut spelled);
            } else {
                self.merge(group, len, &mut spelled);
            }
        }
        let position = |place: Place| self.uses.positions[place.number] + place.offset;
        let located = spelled.segments.iter().map(|&Segment { symbol, rows, first, last }| {
            Segment { symbol, rows, first: position(first), last: position(last) }
        });
        Spelled { segments: located.collect(), marks: spelled.marks, rows: spelled.rows }
    }

    #[inline(always)]
    fn as_one_run(group: &[Member], len: usize, symbol: u8, spelled: &mut Spelled<Place>) {
        let (mut first, mut last, mut rows) = (&group[0], &group[0], 0);
        for member in group {
            first = std::hint::select_unpredictable(member.keys[0] < first.keys[0], member, first);
            last = std::hint::select_unpredictable(member.keys[1] > last.keys[1], member, last);
            rows += member.uses().len();
        }
        if rows > 0 {
            let first = Place { number: first.uses().start, offset: first.len - len };
            let last = Place { number: last.uses().end - 1, offset: last.len - len };
            spelled.push(Segment { symbol, rows, first, last });
        }
    }

    /// Takes uses from the member with the lowest key, until another's is lower.
    fn merge(&self, group: &[Member], len: usize, spelled: &mut Spelled<Place>) {
        let (keys, symbols) = (&self.uses.keys[..], &self.uses.symbols[..]);
        let used = group.iter().enumerate().filter(|(_, member)| !member.uses().is_empty());
        let mut heads: BinaryHeap<_> =
            used.map(|(i, member)| Reverse((member.keys[0], i, member.uses().start))).collect();
        while let Some(Reverse((_, i, mut number))) = heads.pop() {
            let (member, limit) = (&group[i], heads.peek().map_or(i32::MAX, |head| head.0.0));
            let end = number + leading_below(&keys[number..member.uses().end], limit);
            if end < member.uses().end {
                heads.push(Reverse((keys[end], i, end)));
            }
            let place = |number| Place { number, offset: member.len - len };
            while number < end {
                let (symbol, rows) = match symbols[number] {
                    _ if member.len > len => {
                        (base_at(self.words, member.end - len - 1), end - number)
                    }
                    BREAK => (BREAK, 1),
                    base => (base, symbols[number..end].iter().take_while(|&&s| s == base).count()),
                };
                spelled.push(Segment {
                    symbol,
                    rows,
                    first: place(number),
                    last: place(number + rows - 1),
                });
                number += rows;
            }
        }
    }

    fn mark(&self, leader: usize, spelled: &mut Spelled<Place>) {
        let near =
            self.checkpoints[self.counters[leader / 32].checkpoints_before as usize..].iter();
        let own = near.skip_while(|&&(at, _)| at < leader).take_while(|&&(at, _)| at == leader);
        spelled.marks.extend(own.map(|&(_, mark)| Mark { row: spelled.rows + mark.row, ..mark }));
    }
}

/// The members from the first that share its suffix of `len`.
#[inline(always)]
fn group(members: &[Member], len: usize) -> &[Member] {
    &members[..1 + members[1..].iter().take_while(|member| member.shared > len).count()]
}

/// Fills the counters from number `first`.
fn count(
    first: usize,
    counters: &mut [Counters],
    entries: &[Entry],
    checkpoints: &[(usize, Mark)],
) {
    let mut breaks = entries.partition_point(|entry| entry.end / 32 < first);
    let mut passed = checkpoints.partition_point(|(leader, _)| leader / 32 < first);
    for (number, counters) in (first..).zip(counters) {
        (counters.breaks_before, counters.checkpoints_before) = (breaks as u32, passed as u32);
        while let Some(entry) = entries.get(breaks).filter(|entry| entry.end / 32 == number) {
            counters.breaks |= 1 << (entry.end % 32);
            breaks += 1;
        }
        while let Some((leader, _)) = checkpoints.get(passed).filter(|(at, _)| at / 32 == number) {
            counters.has_checkpoint |= 1 << (leader % 32);
            passed += 1;
        }
    }
}

fn flag_leaders(entries: &[Entry], leaders: &mut [u64]) {
    for entry in entries {
        let shortest = entry.own_suffixes().start.max(entry.shared);
        let (mut position, end) = (entry.end - entry.len, entry.end + 1 - shortest);
        while position < end {
            let count = (64 - position % 64).min(end - position);
            leaders[position / 64] |= u64::MAX >> (64 - count) << (position % 64);
            position += count;
        }
    }
}

/// In the dictionary's order, neighbours search the same keys, which then stay in the cache.
fn place_checkpoints(
    mut wanted: Vec<Wanted>,
    members: &[Member],
    uses: &Uses,
) -> Vec<(usize, Mark)> {
    let keys = &uses.keys[..];
    let place = |Wanted { entry, len, number, position }| {
        let key = keys[number];
        let first = members[..=entry].iter().rposition(|member| member.shared <= len);
        let group = group(&members[first.expect("the first member shares nothing")..], len);
        let before = |member: &Member| keys[member.uses()].partition_point(|&at| at < key);
        (group[0].end - len, Mark { row: group.iter().map(before).sum(), position })
    };
    wanted.par_sort_unstable_by_key(|wanted| wanted.entry);
    let mut checkpoints: Vec<_> =
        wanted.into_par_iter().with_max_len(CHECKPOINTS_A_TASK).map(place).collect();
    checkpoints.par_sort_unstable_by_key(|&(leader, _)| leader);
    checkpoints
}

/// The number of rising `keys` below `limit`, in time that depends on it alone.
#[inline(always)]
fn leading_below(keys: &[i32], limit: i32) -> usize {
    let mut reach = 1;
    while keys.get(reach).is_some_and(|&key| key < limit) {
        reach *= 2;
    }
    reach / 2 + keys[reach / 2..keys.len().min(reach)].partition_point(|&key| key < limit)
}
