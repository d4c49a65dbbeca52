//! What the numbers of k-mers with each count say about errors and coverage.

use std::collections::BTreeMap;

pub(super) struct Spectrum {
    /// The count at the valley between the errors and the genome. Less is taken as an error.
    pub cutoff: u64,
    /// The count of a k-mer that the genome has once.
    pub coverage: f64,
}

impl Spectrum {
    pub fn new(histogram: &BTreeMap<u64, u64>) -> Self {
        let kmers = |count| histogram.get(&count).copied().unwrap_or(0);
        let valley = (1..).find(|&count| kmers(count) <= kmers(count + 1)).unwrap_or(1);
        let occurrences =
            |from| histogram.range(from..).map(|(&count, &kmers)| count as f64 * kmers as f64);
        // With little beyond it, the valley is only the end of a genome that is covered thinly.
        let has_peak = occurrences(valley).sum::<f64>() > occurrences(1).sum::<f64>() / 4.0;
        let first = if has_peak { valley } else { 1 };
        let (half, mut passed) = (occurrences(first).sum::<f64>() / 2.0, 0.0);
        let median = histogram.range(first..).zip(occurrences(first)).find(|(_, occurrences)| {
            passed += occurrences;
            passed >= half
        });
        let coverage = median.map_or(0, |((&count, _), _)| count);
        Self { cutoff: first.min(coverage / 2).max(1), coverage: coverage as f64 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cutoff_is_at_the_valley_unless_there_is_no_peak() {
        let of = |kmers: &[u64]| Spectrum::new(&(1..).zip(kmers.iter().copied()).collect());
        let reads = of(&[900, 40, 5, 9, 30, 80, 150, 200, 150, 80, 30]);
        assert_eq!((reads.cutoff, reads.coverage), (3, 8.0));
        let genome = of(&[9000, 40, 5, 0, 1]);
        assert_eq!((genome.cutoff, genome.coverage), (1, 1.0));
        assert_eq!(of(&[]).cutoff, 1);
    }
}
