//! An FM-index's sections in a file.

use super::Fm;
use super::block::{BLOCK_ROWS, Block, SUPERBLOCK_ROWS};
use super::sampling::Sampling;
use super::seeds::{Seed, Seeds};
use super::transform::{BreakRow, Transform};
use crate::Fault;
use crate::sort::MOST_SUFFIXES;
use crate::store::{Array, Container, PackedInts, Section, bit_width};
use bytemuck::{Pod, Zeroable};

pub(super) const PARAMETERS: Section = "fm";
pub(super) const BLOCKS: Section = "blocks";
pub(super) const SUPERBLOCKS: Section = "superblocks";
pub(super) const BREAK_ROWS: Section = "break-rows";
pub(super) const SAMPLES: Section = "samples";
pub(super) const CHECKPOINTS: Section = "checkpoints";
pub(super) const SEEDS: Section = "seeds";
const LONGEST_SEED: usize = 14;

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Parameters {
    pub rows: usize,
    pub breaks: usize,
    pub sample_rate: usize,
    pub seed_length: usize,
    /// The distance between the positions whose rows are stored; 0 if none are.
    pub checkpoint_spacing: usize,
    /// The runs of one symbol in the transform.
    pub runs: usize,
    pub(super) base_counts: [usize; 4],
}

impl Parameters {
    /// The parameters that are known before the sort. A small index has no stored bases, so it
    /// needs checkpoints to give them back.
    pub fn new(rows: usize, breaks: usize, sample_rate: Option<usize>, is_small: bool) -> Self {
        let (usual_rate, rows_a_seed, checkpoint_spacing) =
            if is_small { (256, 2048, 1024) } else { (32, 256, 0) };
        Self {
            rows,
            breaks,
            sample_rate: sample_rate.unwrap_or(usual_rate),
            seed_length: ((rows / rows_a_seed).max(4).ilog(4) as usize).min(LONGEST_SEED),
            checkpoint_spacing,
            ..Self::zeroed()
        }
    }

    pub(super) fn first_rows(&self) -> [usize; 4] {
        std::array::from_fn(|base| self.breaks + self.base_counts[..base].iter().sum::<usize>())
    }

    pub(super) fn checkpoints(&self) -> usize {
        if self.checkpoint_spacing == 0 { 0 } else { self.rows.div_ceil(self.checkpoint_spacing) }
    }

    /// The sections, with their sizes.
    pub fn sections(&self) -> [(Section, usize); 7] {
        let samples = Sampling::new(self.sample_rate).before(self.rows);
        [
            (PARAMETERS, size_of::<Self>()),
            (BLOCKS, (self.rows / BLOCK_ROWS + 1) * size_of::<Block>()),
            (SUPERBLOCKS, (self.rows / SUPERBLOCK_ROWS + 1) * size_of::<[usize; 4]>()),
            (BREAK_ROWS, self.breaks * size_of::<BreakRow>()),
            (SAMPLES, PackedInts::size(samples, bit_width(self.rows))),
            (CHECKPOINTS, self.checkpoints() * size_of::<usize>()),
            (SEEDS, size_of::<Seed>() << (2 * self.seed_length)),
        ]
    }

    fn is_sound(&self) -> bool {
        let symbols =
            self.base_counts.iter().try_fold(self.breaks, |sum, &count| sum.checked_add(count));
        (1..=MOST_SUFFIXES).contains(&self.rows)
            && symbols == Some(self.rows)
            && (1..=Sampling::SPARSEST).contains(&self.sample_rate)
            && (1..=LONGEST_SEED).contains(&self.seed_length)
            && self.checkpoint_spacing <= Sampling::SPARSEST
            && self.checkpoint_spacing.count_ones() <= 1
    }
}

pub(crate) struct StoredFm {
    parameters: Parameters,
    sampling: Sampling,
    blocks: Array<Block>,
    superblocks: Array<[usize; 4]>,
    break_rows: Array<BreakRow>,
    samples: Array<u8>,
    checkpoints: Array<usize>,
    seeds: Array<Seed>,
}

impl StoredFm {
    pub fn open(file: &Container) -> Result<Self, Fault> {
        let parameters: Parameters = file.value(PARAMETERS)?;
        Fault::unless(parameters.is_sound(), "its parameters are out of range")?;
        for (section, size) in parameters.sections() {
            file.array::<u8>(section, Some(size))?;
        }
        Ok(Self {
            parameters,
            sampling: Sampling::new(parameters.sample_rate),
            blocks: file.array(BLOCKS, None)?,
            superblocks: file.array(SUPERBLOCKS, None)?,
            break_rows: file.array(BREAK_ROWS, None)?,
            samples: file.array(SAMPLES, None)?,
            checkpoints: file.array(CHECKPOINTS, None)?,
            seeds: file.array(SEEDS, None)?,
        })
    }

    #[inline]
    pub fn of<'a>(&self, file: &'a Container) -> Fm<'a> {
        let rows = self.parameters.rows;
        Fm {
            parameters: self.parameters,
            transform: Transform {
                rows,
                first_rows: self.parameters.first_rows(),
                blocks: self.blocks.of(file),
                superblocks: self.superblocks.of(file),
                break_rows: self.break_rows.of(file),
            },
            seeds: Seeds(self.seeds.of(file)),
            sampling: self.sampling,
            samples: PackedInts { bytes: self.samples.of(file), width: bit_width(rows) },
            checkpoints: self.checkpoints.of(file),
        }
    }
}
