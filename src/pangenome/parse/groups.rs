//! From the sorted suffixes of the dictionary to rows. A *group* is the phrases that share a suffix:
//! their uses are consecutive rows of the text, in the order of their keys.

use super::lexicon::Entry;
use super::uses::{Uses, Wanted};
use crate::cpu::prefetch;
use crate::dna::base_at;
use crate::runs::Mark;
use crate::sort::{BREAK, Needs, Slice};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

const AHEAD: usize = 8;

/// 64 positions of the dictionary's text.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Flags {
    /// Those whose suffix stands for its group.
    leaders: u64,
    has_checkpoint: u64,
    breaks: u64,
    breaks_before: usize,
}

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

/// An entry, with all that a group needs of it in one cache line.
#[repr(align(64))]
struct Member {
    end: usize,
    len: usize,
    shared: usize,
    uses: Range<usize>,
    /// The keys of its first use and its last.
    keys: [i32; 2],
}

pub(super) struct Groups<'a> {
    words: &'a [u64],
    members: Vec<Member>,
    flags: Vec<Flags>,
    uses: &'a Uses,
    /// Each checkpoint after the position of its group's leader, in that order.
    wanted: Vec<(usize, Wanted)>,
}

impl Needs for Groups<'_> {
    fn alignment(&self) -> usize {
        1
    }

    #[inline(always)]
    fn wants_positions(&self, rows: Slice) -> bool {
        rows.positions().filter(|&position| self.is_leader(position)).nth(1).is_some()
    }
}

impl<'a> Groups<'a> {
    pub const BYTES_A_PHRASE: usize = size_of::<Member>();
    pub const BYTES_A_CHECKPOINT: usize = 3 * size_of::<(usize, Wanted)>();

    pub fn new(words: &'a [u64], entries: &[Entry], uses: &'a Uses, wanted: Vec<Wanted>) -> Self {
        let mut flags = vec![Flags::default(); entries[entries.len() - 1].end / 64 + 1];
        for entry in entries {
            flags[entry.end / 64].breaks |= 1 << (entry.end % 64);
            let shortest = entry.own_suffixes().start.max(entry.shared);
            let (mut position, end) = (entry.end - entry.len, entry.end + 1 - shortest);
            while position < end {
                let count = (64 - position % 64).min(end - position);
                flags[position / 64].leaders |= u64::MAX >> (64 - count) << (position % 64);
                position += count;
            }
        }
        flags.iter_mut().fold(0, |before, flags| {
            flags.breaks_before = before;
            before + flags.breaks.count_ones() as usize
        });
        let with_leader = |wanted: Wanted| {
            let leader = entries[..=wanted.entry].iter().rfind(|entry| entry.shared <= wanted.len);
            (leader.expect("the first entry shares nothing").end - wanted.len, wanted)
        };
        let mut wanted: Vec<_> = wanted.into_par_iter().map(with_leader).collect();
        wanted.par_sort_unstable_by_key(|&(leader, _)| leader);
        wanted.iter().for_each(|(at, _)| flags[at / 64].has_checkpoint |= 1 << (at % 64));
        let member = |&Entry { end, len, shared, name, .. }: &Entry| {
            let keys = &uses.keys[uses.of(name)];
            // A phrase with no use must not be the first of its group, nor the last.
            let keys = [*keys.first().unwrap_or(&i32::MAX), *keys.last().unwrap_or(&-1)];
            Member { end, len, shared, uses: uses.of(name), keys }
        };
        Self { words, members: entries.par_iter().map(member).collect(), flags, uses, wanted }
    }

    #[inline(always)]
    fn is_leader(&self, position: usize) -> bool {
        self.flags[position / 64].leaders >> (position % 64) & 1 == 1
    }

    #[inline(always)]
    pub fn spell(&self, slice: Slice) -> Spelled {
        let (mut leaders, mut count) = (vec![(0, 0, 0, false); slice.rows().len()], 0);
        for (position, symbol) in slice.positions().zip(slice.symbols()) {
            let (flags, bit) = (&self.flags[position / 64], 1 << (position % 64));
            let member = flags.breaks_before + (flags.breaks & (bit - 1)).count_ones() as usize;
            leaders[count] = (position, member, symbol, flags.has_checkpoint & bit != 0);
            count += usize::from(flags.leaders & bit != 0);
        }
        let mut spelled = Spelled { segments: Vec::new(), marks: Vec::new(), rows: 0 };
        for (i, &(position, first, symbol, has_checkpoint)) in leaders[..count].iter().enumerate() {
            let later = leaders[(i + AHEAD).min(count - 1)].1;
            (later..later + 3).for_each(|member| prefetch(&self.members, member));
            let len = self.members[first].end - position;
            let others = self.members[first + 1..].iter().take_while(|member| member.shared > len);
            let group = &self.members[first..first + 1 + others.count()];
            if has_checkpoint {
                self.mark(group, position, &mut spelled);
            }
            if group[0].len > len && group[1..].iter().all(|member| member.shared > len + 1) {
                Self::as_one_run(group, len, symbol, &mut spelled);
            } else {
                self.merge(group, len, &mut spelled);
            }
        }
        let position = |place: Place| self.uses.position(place.number) + place.offset;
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
            rows += member.uses.len();
        }
        if rows > 0 {
            let first = Place { number: first.uses.start, offset: first.len - len };
            let last = Place { number: last.uses.end - 1, offset: last.len - len };
            spelled.push(Segment { symbol, rows, first, last });
        }
    }

    /// Takes uses from the member with the lowest key, until another's is lower.
    fn merge(&self, group: &[Member], len: usize, spelled: &mut Spelled<Place>) {
        let (keys, symbols) = (&self.uses.keys[..], &self.uses.symbols[..]);
        let used = group.iter().enumerate().filter(|(_, member)| !member.uses.is_empty());
        let mut heads: BinaryHeap<_> =
            used.map(|(i, member)| Reverse((member.keys[0], i, member.uses.start))).collect();
        while let Some(Reverse((_, i, mut number))) = heads.pop() {
            let (member, limit) = (&group[i], heads.peek().map_or(i32::MAX, |head| head.0.0));
            let end = number + leading_below(&keys[number..member.uses.end], limit);
            if end < member.uses.end {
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

    fn mark(&self, group: &[Member], leader: usize, spelled: &mut Spelled<Place>) {
        let first = self.wanted.partition_point(|&(at, _)| at < leader);
        for (_, wanted) in self.wanted[first..].iter().take_while(|&&(at, _)| at == leader) {
            let before = |member: &Member| {
                self.uses.keys[member.uses.clone()].partition_point(|&key| key < wanted.key)
            };
            let row = spelled.rows + group.iter().map(before).sum::<usize>();
            spelled.marks.push(Mark { row, position: wanted.position });
        }
    }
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
