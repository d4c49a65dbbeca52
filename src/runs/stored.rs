//! A run-length index's sections in a file.

use super::block::{Block, PAGE_ROWS};
use super::samples::{CLOSEST_SPACING, Rates, Samples, WIDEST_SPACING};
use super::transform::{KEYS_AT_ONCE, Key, Transform};
use super::{MOST_ROWS, Runs};
use crate::Fault;
use crate::cpu::Cpu;
use crate::store::{Array, Container, PackedInts, Section, SetSize, SortedSet, bit_width};
use bytemuck::{Pod, Zeroable};

pub(super) const PARAMETERS: Section = "runs";
pub(super) const BLOCKS: Section = "blocks";
pub(super) const KEYS: Section = "block-keys";
pub(super) const HINTS: Section = "block-hints";
pub(super) const PAGES: Section = "pages";
pub(super) const STARTS: Section = "starts";
pub(super) const MARK_GROUPS: Section = "mark-groups";
pub(super) const MARK_ROWS: Section = "mark-rows";
pub(super) const MARKS: Section = "marks";
pub(super) const CHECKPOINTS: Section = "checkpoints";
pub(super) const SPAN_GROUPS: Section = "span-groups";
pub(super) const SPAN_STARTS: Section = "span-starts";
pub(super) const SPAN_ENDS: Section = "span-ends";
/// The mean number of blocks between two hints is between half of this and this.
const BLOCKS_A_HINT: usize = 4;

/// The sizes of a transform.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Shape {
    pub rows: usize,
    pub breaks: usize,
    pub runs: usize,
    pub(super) blocks: usize,
    pub(super) base_counts: [usize; 4],
}

impl Shape {
    pub(super) fn hint_bits(&self) -> u32 {
        (BLOCKS_A_HINT * self.rows / self.blocks).clamp(1, PAGE_ROWS).ilog2()
    }

    pub(super) fn hints(&self) -> usize {
        (self.rows >> self.hint_bits()) + 2
    }

    fn sections(&self) -> [(Section, usize); 5] {
        [
            (BLOCKS, self.blocks * size_of::<Block>()),
            (KEYS, (self.blocks + KEYS_AT_ONCE) * size_of::<Key>()),
            (HINTS, self.hints() * size_of::<u32>()),
            (PAGES, (self.rows / PAGE_ROWS + 1) * size_of::<[usize; 4]>()),
            (STARTS, PackedInts::size(self.breaks, bit_width(self.rows))),
        ]
    }

    /// Whether they are of the same symbols, in whatever blocks.
    pub fn has_totals_of(&self, other: Self) -> bool {
        Self { blocks: other.blocks, ..*self } == other
    }

    /// The size of the transform.
    pub fn bytes(&self) -> usize {
        self.sections().iter().map(|(_, size)| size).sum()
    }
}

impl<'a> Transform<'a> {
    #[inline]
    pub(super) fn new(
        shape: Shape,
        cpu: Cpu,
        (hints, keys, blocks): (&'a [u32], &'a [Key], &'a [Block]),
        pages: &'a [[usize; 4]],
        starts: &'a [u8],
    ) -> Self {
        let first_row = |base| shape.breaks + shape.base_counts[..base].iter().sum::<usize>();
        let (first_rows, hint_bits) = (std::array::from_fn(first_row), shape.hint_bits());
        let starts = PackedInts { bytes: starts, width: bit_width(shape.rows) };
        Self { shape, cpu, first_rows, hint_bits, hints, keys, blocks, pages, starts }
    }
}

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Parameters {
    pub shape: Shape,
    pub rates: Rates,
    pub marks: usize,
    pub spans: usize,
}

impl Parameters {
    fn mark_set(&self) -> SetSize {
        SetSize { members: self.marks, highest: self.shape.rows }
    }

    /// An index with only checkpoints is never asked for a span.
    pub fn span_set(&self) -> SetSize {
        let highest = if self.rates.has_only_checkpoints() { 0 } else { self.shape.rows };
        SetSize { members: self.spans, highest }
    }

    fn sample_sections(&self) -> [(Section, usize); 7] {
        let ([mark_groups, mark_rows], [span_groups, span_starts]) =
            (self.mark_set().bytes(), self.span_set().bytes());
        let packed = |count| PackedInts::size(count, bit_width(self.shape.rows + 1));
        [
            (MARK_GROUPS, mark_groups),
            (MARK_ROWS, mark_rows),
            (MARKS, packed(self.marks)),
            (CHECKPOINTS, packed(self.shape.rows.div_ceil(self.rates.spacing))),
            (SPAN_GROUPS, span_groups),
            (SPAN_STARTS, span_starts),
            (SPAN_ENDS, packed(2 * self.spans)),
        ]
    }

    #[inline]
    pub fn samples<'a>(&self, sets: [SortedSet<'a>; 2], packed: [&'a [u8]; 3]) -> Samples<'a> {
        let ([mark_rows, span_starts], width) = (sets, bit_width(self.shape.rows + 1));
        let [mark_positions, checkpoints, span_ends] =
            packed.map(|bytes| PackedInts { bytes, width });
        Samples {
            rates: self.rates,
            mark_rows,
            mark_positions,
            checkpoints,
            span_starts,
            span_ends,
        }
    }

    fn is_sound(&self) -> bool {
        let (Shape { rows, breaks, runs, blocks, base_counts }, Rates { spacing, cell }) =
            (self.shape, self.rates);
        (1..=MOST_ROWS).contains(&rows)
            && base_counts.iter().try_fold(breaks, |sum, &count| sum.checked_add(count))
                == Some(rows)
            && breaks > 0
            && (1..=rows).contains(&runs)
            && (1..=u32::MAX as usize).contains(&blocks)
            && self.marks.max(self.spans) <= rows
            && (spacing.is_power_of_two() && cell.is_power_of_two())
            && (cell.max(CLOSEST_SPACING)..=WIDEST_SPACING).contains(&spacing)
    }
}

pub(crate) struct StoredRuns {
    parameters: Parameters,
    blocks: Array<Block>,
    keys: Array<Key>,
    hints: Array<u32>,
    pages: Array<[usize; 4]>,
    starts: Array<u8>,
    mark_rows: (Array<u8>, Array<u16>),
    span_starts: (Array<u8>, Array<u16>),
    packed: [Array<u8>; 3],
}

impl StoredRuns {
    pub fn open(file: &Container) -> Result<Self, Fault> {
        let parameters: Parameters = file.value(PARAMETERS)?;
        Fault::unless(parameters.is_sound(), "its parameters are out of range")?;
        for (section, size) in
            parameters.shape.sections().into_iter().chain(parameters.sample_sections())
        {
            file.array::<u8>(section, Some(size))?;
        }
        let bytes = |section| file.array(section, None);
        Ok(Self {
            parameters,
            blocks: file.array(BLOCKS, None)?,
            keys: file.array(KEYS, None)?,
            hints: file.array(HINTS, None)?,
            pages: file.array(PAGES, None)?,
            starts: bytes(STARTS)?,
            mark_rows: (bytes(MARK_GROUPS)?, file.array(MARK_ROWS, None)?),
            span_starts: (bytes(SPAN_GROUPS)?, file.array(SPAN_STARTS, None)?),
            packed: [bytes(MARKS)?, bytes(CHECKPOINTS)?, bytes(SPAN_ENDS)?],
        })
    }

    #[inline]
    pub fn of<'a>(&self, file: &'a Container, cpu: Cpu) -> Runs<'a> {
        let parameters = &self.parameters;
        let set = |size, (groups, lows): &(Array<u8>, Array<u16>)| {
            SortedSet::new(size, groups.of(file), lows.of(file))
        };
        let sets = [
            set(parameters.mark_set(), &self.mark_rows),
            set(parameters.span_set(), &self.span_starts),
        ];
        let blocks = (self.hints.of(file), self.keys.of(file), self.blocks.of(file));
        let (pages, starts) = (self.pages.of(file), self.starts.of(file));
        Runs {
            transform: Transform::new(parameters.shape, cpu, blocks, pages, starts),
            samples: parameters.samples(sets, self.packed.each_ref().map(|array| array.of(file))),
        }
    }
}
