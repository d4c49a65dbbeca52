//! The order of the parse's suffixes, by parsing it again, so that little of the work is serial.
//!
//! A *clause* is letters up to and including one that a hash picks, or a separator. Two suffixes sort
//! by the rest of their clauses, and if that is equal, by the clauses that follow. So libsais sees
//! only the distinct clauses, and one letter for each clause.

use crate::cpu::prefetch;
use crate::store::Pages;
use crate::{Error, Result};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

const SHORTEST_MEAN: usize = 4;
const LONGEST_MEAN: usize = 16;
const BYTES_A_CLAUSE: usize = 56;
const TASK: usize = 1 << 14;
const AHEAD: usize = 8;

pub(super) struct Clauses {
    /// The distinct clauses, end to end.
    dictionary: Pages<i32>,
    /// Where each clause is in the dictionary.
    copies: Vec<Places>,
    /// For each place in the dictionary, its *group*: the places with the same rest of a clause.
    groups: Pages<u32>,
    /// The first free row of each group.
    next_rows: Pages<u32>,
    order: Vec<Turn>,
    /// The first row that starts with each letter, and the end of the last.
    pub first_rows: Vec<u32>,
}

impl Clauses {
    /// The most memory for the dictionary of a parse of `len` letters. It is given back at once.
    pub fn dictionary_memory(len: usize) -> usize {
        len * 3 * size_of::<u32>()
    }

    /// The most memory for the rest, which the allocator may keep for a while.
    pub fn list_memory(len: usize, alphabet: usize, separators: usize) -> usize {
        (separators + 2 * usual_count(len, alphabet)) * BYTES_A_CLAUSE
    }

    /// Each letter below `separators` occurs once, and one of them is the last.
    pub fn new(parse: Pages<i32>, alphabet: usize, separators: usize) -> Result<Self> {
        let (dictionary, copies, mut distinct) =
            deduplicate(&parse, &cut(&parse, alphabet, separators))?;
        drop(parse);
        let mut clauses = Self {
            groups: Pages::ready(dictionary.len())?,
            next_rows: Pages::ready(dictionary.len())?,
            first_rows: vec![0; alphabet + 1],
            order: Vec::new(),
            dictionary,
            copies,
        };
        let (names, last_letters) = clauses.name(&mut distinct);
        // Each is mostly one thread's work.
        let (order, grouped) = rayon::join(
            || in_order(names, distinct.len(), &last_letters),
            || clauses.group(&distinct, alphabet),
        );
        grouped?;
        Ok(Self { order: order?, ..clauses })
    }

    /// Each clause's rank among the distinct ones, and its last letter.
    fn name(&mut self, distinct: &mut [Distinct]) -> (Vec<i32>, Vec<i32>) {
        let (dictionary, ranks) = (&self.dictionary[..], self.groups.atomics());
        distinct.par_sort_unstable_by_key(|clause| &dictionary[wide(&clause.places)]);
        distinct.par_iter().enumerate().for_each(|(rank, clause)| {
            ranks[clause.places.start as usize].store(rank as u32, Relaxed);
        });
        let facts = |copy: &Places| {
            (ranks[copy.start as usize].load(Relaxed) as i32, dictionary[copy.end as usize - 1])
        };
        self.copies.par_iter().map(facts).unzip()
    }

    fn group(&mut self, distinct: &[Distinct], alphabet: usize) -> Result<()> {
        let order = suffix_array(&mut self.dictionary, alphabet)?;
        let (dictionary, facts) = (&self.dictionary[..], self.groups.atomics());
        facts[order[0] as usize].store(dictionary.len() as u32, Relaxed);
        order.par_windows(2).with_min_len(TASK).for_each(|pair| {
            facts[pair[1] as usize].store(pair[0] as u32, Relaxed);
        });
        // The place of the suffix above becomes the clause's uses, above a bit for a group's first.
        distinct.par_iter().for_each(|&Distinct { ref places, uses }| {
            let (end, mut agreed) = (places.end as usize, 0);
            for place in wide(places) {
                let above = &dictionary[facts[place].load(Relaxed) as usize..];
                let pairs = dictionary[place + agreed..end].iter().zip(&above[agreed..]);
                agreed += pairs.take_while(|(ours, theirs)| ours == theirs).count();
                facts[place].store(uses << 1 | u32::from(place + agreed < end), Relaxed);
                agreed = agreed.saturating_sub(1);
            }
        });
        let (facts, next_rows) = (&mut self.groups[..], &mut self.next_rows[..]);
        let (mut groups, mut row) = (0, 0);
        for (number, &place) in order.iter().enumerate() {
            prefetch(facts, order[(number + 4 * AHEAD).min(order.len() - 1)] as usize);
            let fact = &mut facts[place as usize];
            next_rows[groups] = row;
            (groups, row) = (groups + (*fact & 1) as usize, row + (*fact >> 1));
            *fact = groups as u32 - 1;
        }
        self.first_rows.par_iter_mut().enumerate().for_each(|(letter, first_row)| {
            let is_less = |&place: &i32| (dictionary[place as usize] as usize) < letter;
            let first = order.get(order.partition_point(is_less));
            *first_row = first.map_or(row, |&place| next_rows[facts[place as usize] as usize]);
        });
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.copies.len()
    }

    #[inline(always)]
    pub fn letters(&self, clause: usize) -> &[i32] {
        &self.dictionary[wide(&self.copies[clause])]
    }

    /// Shows `visit` the number and the letters of each clause, with their rows in the parse's suffix
    /// array, on any thread. `approach` sees the number a little earlier. Returns all that `visit` adds.
    pub fn place<T: Send>(
        mut self,
        approach: impl Fn(usize) + Sync,
        visit: impl Fn(usize, &[i32], &[u32], &mut Vec<T>) + Sync,
    ) -> Vec<T> {
        let (copies, next_rows) = (&self.copies[..], self.next_rows.atomics());
        // The clauses of a group end alike, so one thread fills it.
        let place = |(mut added, mut rows): (Vec<T>, Vec<u32>), alike: &[Turn]| {
            for (number, &Turn { clause, .. }) in alike.iter().enumerate() {
                let later = alike[(number + AHEAD).min(alike.len() - 1)].clause as usize;
                prefetch(copies, later);
                approach(later);
                let places = wide(&copies[clause as usize]);
                rows.clear();
                rows.extend(self.groups[places.clone()].iter().map(|&group| {
                    let row = next_rows[group as usize].load(Relaxed);
                    next_rows[group as usize].store(row + 1, Relaxed);
                    row
                }));
                visit(clause as usize, &self.dictionary[places], &rows, &mut added);
            }
            (added, rows)
        };
        let alike: Vec<_> =
            self.order.par_chunk_by(|a, b| a.last_letter == b.last_letter).collect();
        let placed = alike.into_par_iter().with_max_len(64).fold(Default::default, place);
        placed.flat_map_iter(|(added, _)| added).collect()
    }
}

/// Clauses are placed by their last letters, and then by the text that follows them.
#[derive(Clone, Copy)]
struct Turn {
    last_letter: i32,
    rank: u32,
    clause: u32,
}

fn in_order(mut names: Vec<i32>, alphabet: usize, last_letters: &[i32]) -> Result<Vec<Turn>> {
    let before = |(rank, &next): (usize, &i32)| {
        let clause = (next as usize).checked_sub(1).unwrap_or(last_letters.len() - 1);
        Turn { last_letter: last_letters[clause], rank: rank as u32, clause: clause as u32 }
    };
    let order = suffix_array(&mut names, alphabet)?;
    let mut turns: Vec<_> = order.par_iter().enumerate().map(before).collect();
    turns.par_sort_unstable_by_key(|turn| (turn.last_letter as u64) << 32 | u64::from(turn.rank));
    Ok(turns)
}

#[inline(always)]
fn wide(places: &Places) -> Range<usize> {
    places.start as usize..places.end as usize
}

/// Longer clauses are fewer, but each rare letter then brings more to the dictionary. This number of
/// them keeps the two serial sorts about as long as each other.
fn usual_count(len: usize, alphabet: usize) -> usize {
    (len * alphabet).isqrt().clamp(len / LONGEST_MEAN, len / SHORTEST_MEAN)
}

/// Where each clause starts, and where the last ends.
fn cut(parse: &[i32], alphabet: usize, separators: usize) -> Vec<u32> {
    let usual = usual_count(parse.len(), alphabet);
    let limit = (u32::MAX as usize * usual / parse.len()) as u32;
    let with_salt = |salt: u32| {
        let ends_clause = |letter: i32| {
            let hash = (letter as u32 ^ salt.wrapping_mul(0x85eb_ca6b)).wrapping_mul(0x9e37_79b1);
            ((letter as usize) < separators) | (hash < limit)
        };
        let ends = |(task, letters): (usize, &[i32])| {
            let (mut ends, mut count) = ([0; TASK], 0);
            for (&letter, end) in letters.iter().zip((task * TASK) as u32 + 1..) {
                ends[count % TASK] = end;
                count += usize::from(ends_clause(letter));
            }
            ends[..count].to_vec()
        };
        let mut bounds = vec![vec![0]];
        bounds.par_extend(parse.par_chunks(TASK).enumerate().map(ends));
        bounds.concat()
    };
    // A hash that picks the letter of a tandem repeat would give too many. At most half of them do.
    let most = 1 + separators + 2 * usual;
    (0..).map(with_salt).find(|bounds| bounds.len() <= most).expect("the salts do not run out")
}

/// Places in the dictionary.
type Places = Range<u32>;

struct Distinct {
    places: Places,
    uses: u32,
}

/// The dictionary, each clause's place in it, and what it holds.
fn deduplicate(parse: &[i32], bounds: &[u32]) -> Result<(Pages<i32>, Vec<Places>, Vec<Distinct>)> {
    let count = bounds.len() - 1;
    let letters = |clause: usize| &parse[bounds[clause] as usize..bounds[clause + 1] as usize];
    let mut table = Pages::<u32>::zeroed(count + count / 2 + 1)?;
    let slots = table.atomics();
    // Whichever thread comes first claims a slot for its clause, which stands for all that equal it.
    let original = |clause: usize| {
        let mix =
            |hash: u64, &letter: &i32| (hash.rotate_left(9) ^ letter as u64).wrapping_add(hash);
        let hash = letters(clause).iter().fold(1, mix).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut at = ((u128::from(hash) * slots.len() as u128) >> 64) as usize;
        loop {
            let claim = |slot| (slot == 0).then_some(clause as u32 + 1);
            match slots[at].fetch_update(Relaxed, Relaxed, claim) {
                Ok(_) => return clause as u32,
                Err(slot) if letters(slot as usize - 1) == letters(clause) => return slot - 1,
                Err(_) => at = (at + 1) % slots.len(),
            }
        }
    };
    let originals: Vec<_> = (0..count).into_par_iter().with_max_len(TASK).map(original).collect();
    // From here the table has each original's uses, and then where it starts in the dictionary.
    table.fill(0);
    originals.iter().for_each(|&original| table[original as usize] += 1);
    let (mut dictionary, mut distinct, mut len) = (Pages::zeroed(parse.len())?, Vec::new(), 0);
    for (clause, slot) in table.iter_mut().enumerate().filter(|(_, uses)| **uses > 0) {
        let places = len..len + letters(clause).len() as u32;
        dictionary[wide(&places)].copy_from_slice(letters(clause));
        let uses = std::mem::replace(slot, places.start);
        len = places.end;
        distinct.push(Distinct { places, uses });
    }
    dictionary.truncate(len as usize);
    let copy = |(&original, bounds): (&u32, &[u32])| {
        let start = table[original as usize];
        start..start + (bounds[1] - bounds[0])
    };
    Ok((dictionary, originals.par_iter().zip(bounds.par_windows(2)).map(copy).collect(), distinct))
}

fn suffix_array(letters: &mut [i32], alphabet: usize) -> Result<Pages<i32>> {
    // With room for six counters a letter, libsais takes its fastest path.
    let spare = (7 * alphabet).min(letters.len()).min(i32::MAX as usize - letters.len());
    let mut places = Pages::ready(letters.len() + spare)?;
    if libsais_rs::libsais_int(letters, &mut places, alphabet as i32, spare as i32) != 0 {
        return Err(Error::Resources("cannot get the memory to sort the parse".into()));
    }
    places.truncate(letters.len());
    Ok(places)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_those_of_the_sorted_suffixes() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (separators, names) = (rng.i32(1..12), 1 << rng.u32(..9));
            let mut name = || separators + rng.i32(0..names);
            let unit: Vec<_> = (0..[1, 2, 7, 300][seed as usize % 4]).map(|_| name()).collect();
            let mut parse = Vec::new();
            for separator in 0..separators {
                parse.extend(unit.iter().cycle().skip(rng.usize(..3)).take(rng.usize(..400)));
                let at = rng.usize(..=parse.len());
                parse.insert(at, separators + rng.i32(0..names));
                parse.push(separator);
            }
            let mut expected: Vec<_> = (0..parse.len()).collect();
            expected.sort_by_key(|&place| &parse[place..]);

            let mut pages = Pages::zeroed(parse.len()).unwrap();
            pages.copy_from_slice(&parse);
            let clauses = Clauses::new(pages, (separators + names) as usize, separators as usize);
            let clauses = clauses.unwrap();
            let less = |letter| parse.iter().filter(|&&other| other < letter).count() as u32;
            assert_eq!(clauses.first_rows, Vec::from_iter((0..=separators + names).map(less)));
            let mut placed =
                clauses.place(|_| (), |clause, _, rows, all| all.push((clause, rows.to_vec())));
            placed.sort();
            let rows = placed.into_iter().flat_map(|(_, rows)| rows);
            assert!(rows.map(|row| expected[row as usize]).eq(0..parse.len()), "seed {seed}");
        }
    }
}
