//! MEMs, and hits with mismatches or edits, against brute force.

use crate::genomes::{Genomes, Place, Record, places, random, reverse_complement};
use crate::queries::all_indexes;
use fastrand::Rng;
use rotifer::{Alignment, Distance, Edit, Index, Strand};
use std::collections::HashMap;

fn plain(letters: &[u8]) -> Vec<u8> {
    reverse_complement(&reverse_complement(letters))
}

fn cases() -> impl Iterator<Item = (Rng, Genomes, [Index; 4])> {
    (0..15).map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let genomes = match [30, 250].get(seed as usize % 3) {
            Some(&longest_part) => Genomes::new(&mut rng, longest_part),
            None => Genomes::related(&mut rng, 8, 300),
        };
        let indexes = all_indexes(&genomes, &mut rng);
        (rng, genomes, indexes)
    })
}

fn mutate(rng: &mut Rng, read: &mut Vec<u8>) {
    // Errors at the ends, and side by side, are where the rules are tested.
    let mut at = [0, read.len(), rng.usize(..=read.len())][rng.usize(..6).min(2)];
    for _ in 0..rng.usize(1..3) {
        at = at.min(read.len().saturating_sub(1));
        let (lost, gained) = [(1, 1), (1, 1), (0, 1), (1, 0)][rng.usize(..4)];
        read.splice(at..read.len().min(at + lost), random(rng, b"AACCGGTTN", gained));
    }
}

fn reads(genomes: &Genomes, rng: &mut Rng, count: usize) -> Vec<Vec<u8>> {
    let mut reads = genomes.patterns(rng, count);
    for read in &mut reads {
        read.truncate(90);
        (0..rng.usize(..3)).for_each(|_| mutate(rng, read));
    }
    reads
}

/// The end of the longest match from each letter of `read` that occurs `least` times.
fn match_ends(genomes: &Genomes, read: &[u8], least: usize) -> Vec<usize> {
    let strands =
        genomes.0.iter().flat_map(|it| [plain(&it.letters), reverse_complement(&it.letters)]);
    let text = strands.collect::<Vec<_>>().join(&b'N');
    let (mut lengths, mut ends) = (vec![0; text.len() + least], vec![0; read.len()]);
    for (start, &letter) in plain(read).iter().enumerate().rev() {
        for (at, &theirs) in text.iter().enumerate() {
            lengths[at] = if letter == theirs && letter != b'N' { lengths[at + 1] + 1 } else { 0 };
        }
        ends[start] = start + *lengths.clone().select_nth_unstable_by(least - 1, |a, b| b.cmp(a)).1;
    }
    ends
}

fn check_mems(
    genomes: &Genomes,
    indexes: &[Index],
    reads: &[Vec<u8>],
    length: usize,
    least: usize,
) {
    let find = |index: &Index, positions| {
        let search = index.mems().unwrap().min_length(length).min_count(least as u64);
        search.positions(positions).find_many(reads).unwrap()
    };
    let (found, limited) = (find(&indexes[0], u64::MAX), find(&indexes[0], 2));
    assert!(found == find(&indexes[1], u64::MAX) && limited == find(&indexes[1], 2));
    for ((read, found), limited) in reads.iter().zip(found).zip(limited) {
        let ends = match_ends(genomes, read, least);
        let starts = (0..read.len()).filter(|&at| at == 0 || ends[at - 1] < ends[at]);
        let expected = starts.map(|at| at..ends[at]).filter(|mem| mem.len() >= length);
        let shown = String::from_utf8_lossy(read);
        assert!(found.iter().map(|mem| mem.start..mem.end).eq(expected), "{shown}: {found:?}");
        let strings: Vec<_> = found.iter().map(|mem| read[mem.start..mem.end].to_vec()).collect();
        for ((mem, limited), hits) in found.iter().zip(limited).zip(genomes.search(&strings)) {
            assert_eq!((mem.count, limited.hits.len()), (hits.len() as u64, hits.len().min(2)));
            assert!(
                places(&mem.hits) == hits && limited.hits.iter().all(|it| mem.hits.contains(it))
            );
        }
    }
}

#[test]
fn mems_are_those_of_brute_force() {
    for (mut rng, genomes, indexes) in cases() {
        for (length, least) in [(rng.usize(1..8), 1), (rng.usize(5..20), rng.usize(1..5))] {
            check_mems(&genomes, &indexes, &reads(&genomes, &mut rng, 8), length, least);
        }
        assert!(indexes[2].mems().unwrap_err().to_string().contains("rebuild without --small"));
    }
}

#[test]
fn a_long_read_has_the_same_mems_however_it_is_cut() {
    let rng = &mut Rng::with_seed(3);
    let genomes = Genomes::related(rng, 2, 3000);
    let mut read = Vec::new();
    for changes in [0, 3, 60, 400] {
        let mut copy = genomes.0[changes % 2].letters.clone();
        for _ in 0..changes {
            let at = rng.usize(..copy.len());
            copy[at] = random(rng, b"ACGT", 1)[0];
        }
        read.extend(copy);
    }
    read.retain(|&letter| letter != b'N');
    check_mems(&genomes, &all_indexes(&genomes, rng), &[read], 12, 1);
}

/// Errors, those of them in gaps, and deletions.
type Cost = [usize; 3];

/// The cost of aligning `read` with each prefix of `text` that is within `most` errors of it.
fn costs(read: &[u8], text: &[u8], most: usize, has_gaps: bool) -> Vec<(usize, Cost)> {
    let plus = |a: Cost, b: Cost| [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
    let gap = if has_gaps { 1 } else { 100 };
    let mut column: Vec<Cost> = (0..=read.len()).map(|len| [len * gap, len, 0]).collect();
    let mut costs = Vec::new();
    for (&base, len) in text.iter().zip(1..).take_while(|it| *it.0 != b'N') {
        let mut next = vec![plus(column[0], [gap, 1, 1])];
        for (at, &letter) in read.iter().enumerate() {
            let aligned = plus(column[at], [usize::from(letter != base), 0, 0]);
            next.push(
                aligned.min(plus(next[at], [gap, 1, 0])).min(plus(column[at + 1], [gap, 1, 1])),
            );
        }
        column = next;
        if column.iter().all(|cost| cost[0] > most) {
            break;
        }
        costs.extend(Some((len, column[read.len()])).filter(|it| it.1[0] <= most));
    }
    costs
}

/// Every alignment that no cheaper one shares an end with, by distance and place.
fn hits(genomes: &Genomes, read: &[u8], most: usize, has_gaps: bool) -> Vec<(usize, Place)> {
    let mut hits = Vec::new();
    for (record, Record { letters, .. }) in
        genomes.0.iter().enumerate().filter(|_| !read.is_empty())
    {
        let text = plain(letters);
        for (read, strand) in
            [(plain(read), Strand::Forward), (reverse_complement(read), Strand::Reverse)]
        {
            let (mut all, mut cheapest) = (Vec::new(), HashMap::new());
            for start in 0..text.len() {
                for (len, cost) in costs(&read, &text[start..], most, has_gaps) {
                    all.push((start, start + len, cost));
                    for end in [(0, start), (1, start + len)] {
                        let least = cheapest.entry(end).or_insert(cost);
                        *least = cost.min(*least);
                    }
                }
            }
            all.retain(|&(start, end, cost)| {
                cheapest[&(0, start)] == cost && cheapest[&(1, end)] == cost
            });
            hits.extend(all.iter().map(|it| (it.2[0], (record, it.0 as u64, it.1 as u64, strand))));
        }
    }
    hits.sort_by_key(|&(distance, (record, start, _, strand))| (distance, record, start, strand));
    hits
}

/// Applying the edits to the reference must give the read.
fn check_edits(genomes: &Genomes, read: &[u8], alignment: &Alignment) {
    let hit = alignment.hit;
    let text = plain(&genomes.0[hit.record].letters[hit.start as usize..hit.end as usize]);
    let mut read =
        if hit.strand == Strand::Forward { plain(read) } else { reverse_complement(read) };
    for &edit in alignment.edits() {
        match edit {
            Edit::Mismatch { offset, reference } => {
                assert_ne!(std::mem::replace(&mut read[offset as usize], reference), reference);
            }
            Edit::Insertion { offset } => drop(read.remove(offset as usize)),
            Edit::Deletion { offset, reference } => read.insert(offset as usize, reference),
        }
    }
    assert!(read == text, "{alignment:?}");
}

fn check_hits(genomes: &Genomes, indexes: &[Index], reads: &[Vec<u8>], distance: Distance) {
    let align = |is_best_only, most| {
        let [ours, other] = [&indexes[0], &indexes[1]].map(|index| {
            index
                .aligner(distance)
                .unwrap()
                .best(is_best_only)
                .max_hits(most)
                .align_many(reads)
                .unwrap()
        });
        assert!(ours == other, "{distance:?}");
        ours
    };
    let (all, best, limited) = (align(false, u64::MAX), align(true, u64::MAX), align(false, 3));
    let (Distance::Mismatches(most) | Distance::Edits(most)) = distance else { unreachable!() };
    for (number, (read, all)) in reads.iter().zip(&all).enumerate() {
        let expected = hits(genomes, read, most.into(), distance == Distance::Edits(most));
        let found: Vec<_> = all.iter().map(|it| (it.edits().len(), places(&[it.hit])[0])).collect();
        assert_eq!(found, expected, "{distance:?} {}", String::from_utf8_lossy(read));
        all.iter().for_each(|alignment| check_edits(genomes, read, alignment));
        let at = |distance| expected.iter().filter(|hit| hit.0 == distance).count();
        assert_eq!(best[number], all[..expected.first().map_or(0, |hit| at(hit.0))]);
        assert_eq!(limited[number].len(), all.len().min(3));
        for (kept, first) in limited[number].iter().zip(all) {
            assert!(all.contains(kept) && kept.edits().len() == first.edits().len());
            assert!((0..6).all(|distance| kept.read_hits_at(distance) == at(distance) as u64));
        }
    }
}

#[test]
fn hits_with_mismatches_or_edits_are_those_of_brute_force() {
    for (mut rng, genomes, indexes) in cases() {
        for distance in (0..=4).flat_map(|most| [Distance::Mismatches(most), Distance::Edits(most)])
        {
            check_hits(&genomes, &indexes, &reads(&genomes, &mut rng, 5), distance);
        }
        assert!(indexes[0].aligner(Distance::Edits(5)).is_err());
        assert!(
            indexes[3].aligner(Distance::Edits(1)).unwrap_err().to_string().contains("--small")
        );
    }
}

#[test]
fn a_gap_is_kept_whole_and_to_the_left_on_either_strand() {
    let letters = b"GATCCGTAGCTTAACGCATATATGGCAGTCCAATGCGTTAGC".to_vec();
    let read = [&letters[..19], &letters[21..]].concat();
    let genomes = Genomes(vec![Record { genome: 0, header: "r".into(), letters }]);
    for index in &all_indexes(&genomes, &mut Rng::with_seed(1))[..2] {
        let aligner = index.aligner(Distance::Edits(2)).unwrap();
        for hits in aligner.align_many([read.clone(), reverse_complement(&read)]).unwrap() {
            let deletion = |offset, reference| Edit::Deletion { offset, reference };
            assert_eq!(hits[0].edits(), [deletion(17, b'A'), deletion(18, b'T')]);
        }
    }
}

#[test]
fn very_many_reads_and_very_many_hits_keep_their_order() {
    let rng = &mut Rng::with_seed(7);
    let letters = [random(rng, b"ACGT", 5000), vec![b'A'; 70_029]].concat();
    let mut reads: Vec<_> = letters.windows(30).take(4500).collect();
    reads.insert(3000, &[b'A'; 30]);
    let genomes = Genomes(vec![Record { genome: 0, header: "r".into(), letters: letters.clone() }]);
    for index in &all_indexes(&genomes, rng)[..2] {
        let mut all =
            index.aligner(Distance::Edits(1)).unwrap().best(true).align_many(&reads).unwrap();
        let mut starts: Vec<_> = all.remove(3000).iter().map(|it| it.hit.start).collect();
        starts.sort_unstable();
        assert!(
            starts.into_iter().eq(index.locate(reads[3000]).unwrap().iter().map(|it| it.start))
        );
        assert!(all.iter().map(|hits| hits[0].hit.start).eq(0..4500));
        let mems = index.mems().unwrap().positions(1).find_many(&reads).unwrap();
        assert_eq!(mems[4500][0].hits[0].start, 4499);
    }
}
