//! Joining catalogs into the one that reading all their records would give.

use super::{Catalog, Draft, RecordEntry, StretchEntry};

impl Draft {
    /// Adds a sound catalog's lists, but not its bases. `genome` gives each record's number here.
    pub(super) fn append(&mut self, other: &Catalog, genome: impl Fn(usize) -> usize) {
        let (letters, bases, headers) =
            (self.totals.letters, self.totals.bases, self.headers.len());
        let records = other.records[..other.record_count()].iter().enumerate();
        self.records.extend(records.map(|(record, entry)| RecordEntry {
            letter: letters + entry.letter,
            header: headers + entry.header,
            genome: genome(record),
        }));
        self.headers.extend_from_slice(other.headers);
        self.stretches.extend(other.stretches[..other.stretch_count()].iter().map(|entry| {
            StretchEntry { letter: letters + entry.letter, base: bases + entry.base }
        }));
        for (gap, letter) in other.gaps_in(0..other.totals.letters) {
            self.add_gap(letters + gap.start, gap.len(), letter);
        }
        let flags = [(&mut self.uracil, other.uracil), (&mut self.lower_case, other.lower_case)];
        for (ours, theirs) in flags.into_iter().take(1 + usize::from(self.keeps_case)) {
            for (run, is_set) in theirs.runs(0..other.totals.letters) {
                ours.toggle(letters + run.start, u32::from(is_set != ours.is_set()));
            }
        }
        self.totals.letters += other.totals.letters;
        self.totals.bases += other.totals.bases;
    }
}
