//! One block of a compressed stream, or its end.

use super::tokens;
use crate::Fault;
use crate::cpu::{Cpu, dispatch};
use crate::text::invert::invert;
use crate::text::suffixes::suffix_array;
use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use std::io::{self, Read, Write};

/// Larger blocks would pack a little tighter, but sort outside the cache and leave threads idle.
pub(super) const BLOCK_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    /// The bytes of text; 0 ends the stream.
    len: u32,
    stored_len: u32,
    /// 0 if the text is stored as it is.
    mark_row: u32,
    /// That of the stream's text, up to the end of this block's.
    text_checksum: u32,
    /// That of the fields above and the stored bytes.
    checksum: u32,
}

pub(super) struct Block {
    header: Header,
    stored: Vec<u8>,
}

impl Block {
    pub fn pack(mut text: Vec<u8>, text_checksum: u32, cpu: Cpu) -> Self {
        let len = text.len() as u32;
        let (mark_row, stored) = code(&mut text, cpu).unwrap_or((0, text));
        let header =
            Header { len, stored_len: stored.len() as u32, mark_row, text_checksum, checksum: 0 };
        let block = Self { header, stored };
        Self { header: Header { checksum: block.checksum(), ..header }, ..block }
    }

    pub fn unpack(self, cpu: Cpu) -> Result<Vec<u8>, Fault> {
        let (len, mark_row) = (self.header.len as usize, self.header.mark_row as usize);
        let text = match mark_row {
            0 => Some(self.stored),
            _ => {
                dispatch!(cpu, |_| tokens::decode(bytemuck::pod_collect_to_vec(&self.stored), len))
                    .map(|mut symbols| {
                        symbols.insert(mark_row, 0);
                        let mut text = invert(&symbols, mark_row);
                        text.pop();
                        text
                    })
            }
        };
        text.filter(|text| text.len() == len)
            .ok_or(Fault::Damaged("a block does not decode".into()))
    }

    pub fn is_end(&self) -> bool {
        self.header.len == 0
    }

    pub fn text_checksum(&self) -> u32 {
        self.header.text_checksum
    }

    fn checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&bytes_of(&self.header)[..std::mem::offset_of!(Header, checksum)]);
        hasher.update(&self.stored);
        hasher.finalize()
    }

    pub fn write(&self, output: &mut dyn Write) -> io::Result<()> {
        output.write_all(bytes_of(&self.header))?;
        output.write_all(&self.stored)
    }

    /// The sizes are checked before any memory is taken.
    pub fn read(input: &mut dyn Read) -> io::Result<Self> {
        let mut header = Header::zeroed();
        super::read_exactly(input, bytemuck::bytes_of_mut(&mut header))?;
        Fault::unless(header.len as usize <= BLOCK_BYTES, "a block passes the limit of 1 MiB")?;
        let fits = header.stored_len.max(header.mark_row) <= header.len;
        Fault::unless(fits, "a block's sizes are out of range")?;
        let mut block = Self { header, stored: vec![0; header.stored_len as usize] };
        super::read_exactly(input, &mut block.stored)?;
        Fault::unless(block.checksum() == header.checksum, "a block fails its checksum")?;
        Ok(block)
    }
}

/// The row of the end mark and the coded transform, if that is shorter than the text.
fn code(text: &mut Vec<u8>, cpu: Cpu) -> Option<(u32, Vec<u8>)> {
    let positions = suffix_array(text);
    let mark_row = positions.iter().position(|&position| position == 0)?;
    let rows = positions[..mark_row].iter().chain(&positions[mark_row + 1..]);
    let symbols: Vec<_> = rows.map(|&position| text[position as usize - 1]).collect();
    let words = dispatch!(cpu, |_| tokens::encode(&symbols))?;
    (size_of_val(&words[..]) < text.len()).then(|| (mark_row as u32, cast_slice(&words).to_vec()))
}
