//! Running a search scheme in the index. The branches of all searches share one stack, from which
//! many are taken at a time, so their loads overlap even for a single read.

use super::Budget;
use super::automaton::{Entered, Layer, Letter, State, add_layers};
use crate::cpu::dispatch;
use crate::lanes::LANES;
use crate::search::reach::{Reach, Single};
use crate::search::reads::Read;
use crate::search::{Bwt, Found, Pair, Reads, Searcher};

/// No more reads join a group once it has this many layers, or as many trails and strings.
const GROUP_ITEMS: usize = 1 << 16;
const NO_TRAIL: u32 = u32::MAX;
/// Bases below a set bit, the latest lowest.
const NO_BASES: u64 = 1;

/// Parts of a read that one search takes in one direction: leftward if `strand` is 0.
#[derive(Clone, Copy)]
struct Phase {
    /// The read's number in `Explorer::chosen`.
    read: u32,
    exact_part: u8,
    strand: u8,
    first_layer: u32,
    reaches_an_end: bool,
    is_last: bool,
}

/// Bases that were put before the string on one strand.
#[derive(Clone, Copy)]
struct Trail {
    bases: u64,
    earlier: u32,
    strand: u8,
}

/// A string that is in the text, and that a part of the read aligns with.
#[derive(Clone, Copy)]
struct Branch {
    pair: Pair,
    state: State,
    /// The bases that are in no trail yet.
    bases: u64,
    trail: u32,
    phase: u32,
    layer: u32,
    len: u32,
}

pub(super) struct Explorer<'a, 'b, B> {
    searcher: &'a Searcher<'b, B>,
    reads: &'a Reads,
    budget: Budget,
    chosen: &'a [usize],
    /// The matches of each part of each chosen read.
    parts: Vec<Pair>,
    next: usize,
    group: Group,
}

#[derive(Default)]
struct Group {
    phases: Vec<Phase>,
    layers: Vec<Layer>,
    trails: Vec<Trail>,
    stack: Vec<Branch>,
    /// Branches at the end of a phase, with their errors.
    turning: Vec<(Branch, u8)>,
    finished: Vec<Branch>,
}

impl<'a, 'b, B: Bwt> Explorer<'a, 'b, B> {
    pub fn new(
        searcher: &'a Searcher<'b, B>,
        reads: &'a Reads,
        chosen: &'a [usize],
        budget: Budget,
    ) -> Self {
        let parts = chosen.iter().flat_map(|&number| budget.parts_of(reads.read(number)));
        let parts: Vec<_> = parts.collect();
        let rows_of = |parts: &mut dyn Iterator<Item = Read>| {
            let found =
                searcher.reach_parts(reads, parts, Single::Step).into_iter().map(Reach::whole);
            found.map(|found| if let Found::Rows(rows) = found { rows } else { 0..0 })
        };
        let forward = rows_of(&mut parts.iter().copied());
        let reverse = rows_of(&mut parts.iter().map(|part| part.reverse_complement()));
        let parts = forward.zip(reverse).map(|(ours, other)| Pair {
            first_rows: [ours.start, other.start],
            count: ours.len().min(other.len()),
        });
        let parts = parts.collect();
        Self { searcher, reads, budget, chosen, parts, next: 0, group: Group::default() }
    }

    /// Searches for the next few reads, and visits each with every string that may be its hit, once.
    /// Returns the number of the first read that is yet to be searched.
    pub fn explore(&mut self, mut visit: impl FnMut(usize, Pair, &mut Vec<u8>)) -> usize {
        let (bwt, mut round) = (&self.searcher.bwt, Vec::with_capacity(LANES));
        loop {
            while self.group.stack.len() < LANES && self.has_room() {
                self.start_read();
            }
            if self.group.stack.is_empty() {
                break;
            }
            dispatch!(self.searcher.cpu, |_| self.group.round(bwt, &mut round));
            self.group.turn(bwt);
        }
        let Group { finished, phases, .. } = &mut self.group;
        let key = |at: &Branch| (phases[at.phase as usize].read, at.pair.first_rows[0], at.len);
        finished.sort_unstable_by_key(key);
        finished.dedup_by_key(|branch| key(branch));
        let mut string = Vec::new();
        for branch in self.group.finished.iter().filter(|branch| branch.len > 0) {
            let phase = self.group.phases[branch.phase as usize];
            let number = self.chosen[phase.read as usize];
            let read = self.reads.read(number);
            let exact = read.part(self.budget.part(phase.exact_part.into(), read.len()));
            self.group.spell(exact, branch.trail, &mut string);
            visit(number, branch.pair, &mut string);
        }
        self.group.clear();
        self.chosen.get(self.next).copied().unwrap_or(self.reads.len())
    }

    fn has_room(&self) -> bool {
        let Group { layers, trails, finished, .. } = &self.group;
        self.next < self.chosen.len()
            && layers.len().max(trails.len() + finished.len()) < GROUP_ITEMS
    }

    fn start_read(&mut self) {
        let (read, budget) = (self.reads.read(self.chosen[self.next]), self.budget);
        let mut letters = Vec::with_capacity(read.len());
        let pairs = &self.parts[self.next * budget.parts()..][..budget.parts()];
        // A scheme is most lenient from its first part, so that should be the rarer end.
        let is_mirrored = pairs[0].count > pairs[budget.errors].count;
        let part_of = |number| if is_mirrored { budget.errors - number } else { number };
        for search in budget.scheme() {
            let (first, number) = (search[0].0, part_of(search[0].0));
            let pair = pairs[number];
            if pair.count == 0 {
                continue;
            }
            let Group { phases, layers, turning, .. } = &mut self.group;
            let (phase, mut covered) = (phases.len() as u32, budget.part(number, read.len()));
            let len = covered.len() as u32;
            let exact = Phase {
                read: self.next as u32,
                exact_part: number as u8,
                strand: 0,
                first_layer: 0,
                reaches_an_end: false,
                is_last: covered.len() == read.len(),
            };
            phases.push(exact);
            for parts in search[1..].chunk_by(|a, b| (a.0 > first) == (b.0 > first)) {
                let is_rightward = part_of(parts[0].0) > number;
                letters.clear();
                for &(part, most_errors) in parts {
                    let offsets = budget.part(part_of(part), read.len());
                    covered = covered.start.min(offsets.start)..covered.end.max(offsets.end);
                    let part = read.part(offsets);
                    let part = if is_rightward { part.reverse_complement() } else { part };
                    let letter = |at| Letter { base: part.base(at), most_errors };
                    letters.extend((0..part.len()).rev().map(letter));
                }
                if !letters.is_empty() {
                    phases.push(Phase {
                        strand: is_rightward.into(),
                        first_layer: layers.len() as u32,
                        reaches_an_end: [covered.start == 0, covered.end == read.len()]
                            [usize::from(is_rightward)],
                        is_last: covered.len() == read.len(),
                        ..exact
                    });
                    add_layers(&letters, budget.has_gaps, layers);
                }
            }
            let (state, bases, trail) = (Layer::default().start(0).state, NO_BASES, NO_TRAIL);
            turning.push((Branch { pair, state, bases, trail, phase, layer: 0, len }, 0));
        }
        self.next += 1;
        self.group.turn(&self.searcher.bwt);
    }
}

impl Group {
    fn clear(&mut self) {
        self.phases.clear();
        self.layers.clear();
        self.trails.clear();
        self.finished.clear();
    }

    /// Grows the latest branches by a base.
    #[inline(always)]
    fn round(&mut self, bwt: &impl Bwt, round: &mut Vec<Branch>) {
        round.clear();
        round.extend(self.stack.drain(self.stack.len().saturating_sub(LANES)..));
        for branch in &*round {
            let rows = branch.pair.rows(self.phases[branch.phase as usize].strand.into());
            bwt.approach(rows.start);
            bwt.approach(rows.end);
        }
        for branch in round {
            let phase = self.phases[branch.phase as usize];
            if branch.bases.leading_zeros() < 2 {
                self.lay_trail(branch);
            }
            let layer = self.layers[branch.layer as usize + 1];
            let breaks = branch.pair.children(
                bwt,
                phase.strand.into(),
                #[inline(always)]
                |base, pair| {
                    let entered = layer.enter(branch.state, base);
                    let (bases, len) = (branch.bases << 2 | u64::from(base), branch.len + 1);
                    let child = Branch { pair, bases, len, layer: branch.layer + 1, ..*branch };
                    self.arrive(bwt, child, phase, &layer, entered);
                },
            );
            // A read ends with an insertion only where the text ends: a mismatch would be cheaper.
            if breaks > 0
                && phase.reaches_an_end
                && let Some(errors) = self.layers[branch.layer as usize].errors_at_end(branch.state)
            {
                self.turning.push((*branch, errors));
            }
        }
    }

    #[inline(always)]
    fn arrive(
        &mut self,
        bwt: &impl Bwt,
        branch: Branch,
        phase: Phase,
        layer: &Layer,
        entered: Entered,
    ) {
        let state = entered.state;
        if let Some(errors) = layer.errors_at_end(state)
            && (!phase.reaches_an_end || layer.ends_on_a_base(entered))
        {
            self.turning.push((branch, errors));
        }
        if layer.goes_on(state) {
            let rows = branch.pair.rows(phase.strand.into());
            bwt.prefetch(rows.start);
            bwt.prefetch(rows.end);
            self.stack.push(Branch { state, ..branch });
        }
    }

    fn turn(&mut self, bwt: &impl Bwt) {
        while let Some((mut branch, errors)) = self.turning.pop() {
            self.lay_trail(&mut branch);
            if self.phases[branch.phase as usize].is_last {
                self.finished.push(branch);
                continue;
            }
            branch.phase += 1;
            let phase = self.phases[branch.phase as usize];
            branch.layer = phase.first_layer;
            let layer = self.layers[branch.layer as usize];
            self.arrive(bwt, branch, phase, &layer, layer.start(errors));
        }
    }

    #[inline(always)]
    fn lay_trail(&mut self, branch: &mut Branch) {
        let strand = self.phases[branch.phase as usize].strand;
        self.trails.push(Trail { bases: branch.bases, earlier: branch.trail, strand });
        (branch.bases, branch.trail) = (NO_BASES, self.trails.len() as u32 - 1);
    }

    /// Replaces `string` with the bases of the trails, around those of the exact part.
    fn spell(&self, exact: Read, mut trail: u32, string: &mut Vec<u8>) {
        let mut sides = [std::mem::take(string), Vec::new()];
        sides[0].clear();
        while let Some(&Trail { mut bases, earlier, strand }) = self.trails.get(trail as usize) {
            while bases != NO_BASES {
                sides[usize::from(strand)].push(bases as u8 & 3);
                bases >>= 2;
            }
            trail = earlier;
        }
        let [left, right] = sides;
        *string = left;
        string.extend((0..exact.len()).filter_map(|offset| exact.base(offset)));
        string.extend(right.iter().rev().map(|base| 3 - base));
    }
}
