//! FASTA records, a part at a time.

use crate::failure::Result;
use crate::pipeline::Text;
use std::ops::Range;

const LETTERS_A_PART: u64 = 1 << 20;

#[derive(clap::Args, Clone, Copy)]
pub struct Wrapping {
    /// Letters on a line; 0 puts each sequence on one
    #[arg(long, value_name = "N", default_value_t = 60)]
    width: u32,
}

/// Cuts a record's letters into parts that are worth a job each. An empty record has one.
pub fn parts(Range { start, end }: Range<u64>) -> impl Iterator<Item = Range<u64>> + Send {
    let starts = (start..end.max(start + 1)).step_by(LETTERS_A_PART as usize);
    starts.map(move |from| from..end.min(from + LETTERS_A_PART))
}

impl Wrapping {
    /// Prints `letters`, which start at `offset` of a record of `len`.
    pub fn print(
        self,
        header: &[u8],
        (offset, len): (u64, u64),
        mut letters: &[u8],
        text: &mut Text,
    ) -> Result<()> {
        if offset == 0 {
            text.push(">").push(header).end_line()?;
        }
        let width = if self.width == 0 { u64::MAX } else { self.width.into() };
        let (is_last, mut room) = (offset + letters.len() as u64 == len, width - offset % width);
        while !letters.is_empty() {
            let line;
            (line, letters) = letters.split_at(letters.len().min(room as usize));
            text.push(line);
            if line.len() as u64 == room || letters.is_empty() && is_last {
                text.end_line()?;
            }
            room = width;
        }
        Ok(())
    }
}
