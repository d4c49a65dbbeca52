//! The fields of one line.

use super::Sam;
use crate::names::escape;
use noodles_core::Position;
use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::record::cigar::{Op, op::Kind};
use noodles_sam::alignment::record::data::field::Tag;
use noodles_sam::alignment::record::{Flags, MappingQuality};
use noodles_sam::alignment::record_buf::data::field::Value;
use rotifer::{Alignment, Edit, QueryBatch, Strand};

const LONGEST_NAME: usize = 254;
const DISTANCES: usize = 5;
const HIGHEST_QUALITY: usize = 60;
const QUALITY_AN_ERROR: usize = 15;
/// The number of hits of a read that `--max-hits` cut short.
const ALL_HITS: Tag = Tag::new(b'X', b'H');

/// Each byte as BAM can hold it, and its complement.
static LETTERS: [[u8; 256]; 2] = {
    let (from, to) = (b"ACGTUMRWSYKVHDB", [b"ACGTTMRWSYKVHDB", b"TGCAAKYWSRMBDHV"]);
    let (mut letters, mut i) = ([[b'N'; 256]; 2], 0);
    while i < 2 * from.len() {
        let (letter, strand) = (from[i / 2], i % 2);
        letters[strand][letter as usize] = to[strand][i / 2];
        letters[strand][letter.to_ascii_lowercase() as usize] = to[strand][i / 2];
        i += 1;
    }
    letters
};

impl Sam<'_> {
    pub(super) fn describe_read(
        &self,
        record: &mut RecordBuf,
        batch: &QueryBatch,
        read: usize,
        strand: Strand,
    ) {
        let (given, mut name) = (batch.name(read), record.name_mut().take().unwrap_or_default());
        name.clear();
        escape(given, |_, byte| byte != b'@' && given != b"*", &mut name);
        name.truncate(LONGEST_NAME);
        if name != given {
            self.name_warning.call_once(|| {
                self.console
                    .warn(&format!("read names that SAM forbids are escaped or cut, as in {name}"));
            });
        }
        *record.name_mut() = Some(name).filter(|name| !name.is_empty());

        let (letters, is_reverse) = (record.sequence_mut().as_mut(), strand == Strand::Reverse);
        letters.clear();
        let table = &LETTERS[usize::from(is_reverse)];
        letters.extend(batch.sequence(read).iter().map(|&letter| table[usize::from(letter)]));
        let qualities = record.quality_scores_mut().as_mut();
        qualities.clear();
        qualities.extend(batch.qualities(read).iter().map(|quality| quality - b'!'));
        if is_reverse {
            qualities.reverse();
            record.sequence_mut().as_mut().reverse();
        }
        record.cigar_mut().as_mut().clear();
        record.data_mut().clear();
        if let Some(group) = &self.settings.read_group {
            record.data_mut().insert(Tag::READ_GROUP, group.id.as_str().into());
        }
    }

    pub(super) fn describe_no_hit(&self, record: &mut RecordBuf) {
        *record.flags_mut() = Flags::UNMAPPED;
        *record.reference_sequence_id_mut() = None;
        *record.alignment_start_mut() = None;
        *record.mapping_quality_mut() = Some(MappingQuality::MIN);
    }

    pub(super) fn describe_hit(
        &self,
        record: &mut RecordBuf,
        alignment: &Alignment,
        is_primary: bool,
    ) {
        let (hit, edits, mut flags) = (alignment.hit, alignment.edits(), Flags::empty());
        flags.set(Flags::REVERSE_COMPLEMENTED, hit.strand == Strand::Reverse);
        flags.set(Flags::SECONDARY, !is_primary);
        *record.flags_mut() = flags;
        *record.reference_sequence_id_mut() = Some(self.references[hit.record]);
        *record.alignment_start_mut() = Position::new(hit.start as usize + 1);
        let quality = if is_primary { mapping_quality(alignment) } else { 0 };
        *record.mapping_quality_mut() = MappingQuality::new(quality as u8);
        let len = (hit.end - hit.start) as u32;
        add_cigar(edits, len, record.cigar_mut().as_mut());

        let hits = match self.settings.is_best_only {
            true => alignment.read_hits_at(edits.len()),
            false => (0..DISTANCES).map(|distance| alignment.read_hits_at(distance)).sum(),
        };
        let (data, most) = (record.data_mut(), self.settings.most_hits);
        let count = |count: u64| Value::from(u32::try_from(count).unwrap_or(u32::MAX));
        data.insert(Tag::EDIT_DISTANCE, count(edits.len() as u64));
        data.insert(Tag::MISMATCHED_POSITIONS, mismatched_positions(edits, len).into());
        data.insert(Tag::ALIGNMENT_HIT_COUNT, count(hits.min(most)));
        if hits > most {
            data.insert(ALL_HITS, count(hits));
        }
    }
}

/// It grows with the errors by which the next best hit is worse.
fn mapping_quality(best: &Alignment) -> usize {
    let distance = best.edits().len();
    let has_rival = |more: &usize| best.read_hits_at(distance + more) > u64::from(*more == 0);
    (0..DISTANCES).find(has_rival).map_or(HIGHEST_QUALITY, |more| more * QUALITY_AN_ERROR)
}

fn add_cigar(edits: &[Edit], len: u32, cigar: &mut Vec<Op>) {
    let mut add = |kind, len: u32| match cigar.last_mut() {
        _ if len == 0 => {}
        Some(last) if last.kind() == kind => *last = Op::new(kind, last.len() + len as usize),
        _ => cigar.push(Op::new(kind, len as usize)),
    };
    let mut done = 0;
    for &edit in edits {
        let (kind, offset, bases) = match edit {
            Edit::Mismatch { .. } => continue,
            Edit::Insertion { offset } => (Kind::Insertion, offset, 0),
            Edit::Deletion { offset, .. } => (Kind::Deletion, offset, 1),
        };
        add(Kind::Match, offset - done);
        add(kind, 1);
        done = offset + bases;
    }
    add(Kind::Match, len - done);
}

/// The value of the tag MD.
fn mismatched_positions(edits: &[Edit], len: u32) -> String {
    let (mut text, mut done, mut digits) = (String::new(), 0, itoa::Buffer::new());
    let mut is_in_deletion = false;
    for &edit in edits {
        let is_deletion = matches!(edit, Edit::Deletion { .. });
        if let Edit::Mismatch { offset, reference } | Edit::Deletion { offset, reference } = edit {
            if !(is_in_deletion && is_deletion && offset == done) {
                text.push_str(digits.format(offset - done));
                text.extend(is_deletion.then_some('^'));
            }
            text.push(reference.into());
            done = offset + 1;
        }
        is_in_deletion = is_deletion;
    }
    text + digits.format(len - done)
}
