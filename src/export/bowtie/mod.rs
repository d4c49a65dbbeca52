//! The files of Bowtie and Bowtie 2: `.1` and `.2` index the stretches of bases joined end to end,
//! `.rev.1` and `.rev.2` their mirror, and `.3` and `.4` hold the reference.
//!
//! Bowtie sorts the end of the text after every base. That is the order of the complemented text
//! with its end first, backwards. So the complement is sorted, and the files are filled from the end.

mod lookup;
mod reference;
mod sides;

use super::rows::{self, Sink};
use super::{Files, Format, Options};
use crate::Result;
use crate::catalog::{Draft, Totals};
use crate::event::Observer;
use crate::sort::{Piece, Plan, Text};
use crate::store::Spool;
use lookup::Lookup;
use reference::Reference;

/// The most letters that the builders' wrappers give to their 32-bit versions.
const MOST_FOR_SMALL: usize = (4 << 30) - 200;
/// Every file but `.4` starts with it, to show the byte order.
const ONE: [u8; 4] = 1u32.to_le_bytes();

/// One of the two formats, with its settings.
#[derive(Clone, Copy)]
pub(super) struct Bowtie {
    is_version_2: bool,
    is_large: bool,
    offrate: u32,
    ftabchars: u32,
}

impl Bowtie {
    pub fn new(format: Format, options: Options, totals: Totals) -> Self {
        let is_version_2 = format == Format::Bowtie2;
        Self {
            is_version_2,
            is_large: options.is_large || totals.letters > MOST_FOR_SMALL,
            offrate: options.offrate.unwrap_or(if is_version_2 { 4 } else { 5 }),
            ftabchars: options.ftabchars.unwrap_or(10),
        }
    }

    pub fn memory(self, threads: usize) -> usize {
        Lookup::memory(self.ftabchars, threads)
    }

    fn suffix(self, file: &str) -> String {
        let (family, width) =
            (if self.is_version_2 { "bt2" } else { "ebwt" }, if self.is_large { "l" } else { "" });
        format!(".{file}.{family}{width}")
    }

    /// The bytes of a number.
    fn width(self) -> usize {
        if self.is_large { 8 } else { 4 }
    }

    fn numbers(self, values: impl IntoIterator<Item = usize>) -> Vec<u8> {
        match self.is_large {
            true => values.into_iter().map(usize::to_le_bytes).collect::<Vec<_>>().into_flattened(),
            false => values
                .into_iter()
                .map(|value| (value as u32).to_le_bytes())
                .collect::<Vec<_>>()
                .into_flattened(),
        }
    }

    /// A side is a block of the transform with its counts: 64 bytes, or 128 in a large index.
    fn side_size(self) -> usize {
        16 * self.width()
    }

    fn header(self, len: usize, is_mirror: bool) -> Vec<u8> {
        const IS_WHOLLY_REVERSED: u32 = 4;
        let flags = 1 | if is_mirror && self.is_version_2 { IS_WHOLLY_REVERSED } else { 0 };
        let lines_a_side = 1 + u32::from(self.is_version_2);
        let settings = [
            self.side_size().ilog2(),
            lines_a_side,
            self.offrate,
            self.ftabchars,
            flags.wrapping_neg(),
        ];
        [&ONE[..], &self.numbers([len]), bytemuck::cast_slice(&settings)].concat()
    }

    /// The complement of the text. Bowtie 2 mirrors it as a whole, and Bowtie each stretch in place.
    fn pieces(self, draft: &Draft, is_mirror: bool) -> Vec<Piece> {
        let piece = |source| Piece {
            source,
            reversed: is_mirror,
            complemented: true,
            ends_in_break: false,
        };
        let mut pieces = match is_mirror && !self.is_version_2 {
            true => draft.pieces().into_iter().map(|stretch| piece(stretch.source)).collect(),
            false => vec![piece(0..draft.totals().bases)],
        };
        pieces.push(Piece { ends_in_break: true, ..piece(0..0) });
        pieces
    }
}

/// Writes each of `formats`. They share the forward text, and so its sort.
pub(super) fn write(
    formats: &[Bowtie],
    draft: &Draft,
    plan: &dyn Fn(&Text) -> Plan,
    files: &mut Files,
    observer: Observer,
) -> Result<()> {
    let (catalog, len) = (draft.catalog(), draft.totals().bases);
    for &bowtie in formats {
        Reference { catalog: &catalog, bowtie }.write(draft.bases(), files)?;
    }
    let forward = (!formats.is_empty()).then_some((formats, false));
    for (formats, is_mirror) in forward.into_iter().chain(formats.chunks(1).map(|one| (one, true)))
    {
        let text = Text::assemble(draft.bases(), &formats[0].pieces(draft, is_mirror))?;
        let plan = plan(&text);
        let lookup = Lookup::new(&text, formats[0].ftabchars, plan.cpu())?;
        Spool::with(rows::backlog(len), |spool| {
            let mut sinks: Vec<Box<dyn Sink>> = Vec::new();
            for &bowtie in formats {
                let reference = Reference { catalog: &catalog, bowtie };
                sinks.push(Box::new(sides::Writer::new(
                    &reference, is_mirror, &lookup, files, spool,
                )?));
            }
            drop(lookup);
            rows::sort_into(&text, &plan, len, sinks, observer)
        })?;
    }
    Ok(())
}
