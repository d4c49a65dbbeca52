//! A compressor for any bytes: blocks go through the transform, move-to-front, run lengths and a
//! range coder, side by side.

mod block;
mod model;
mod odds;
mod tokens;

use crate::Fault;
use crate::cpu::Cpu;
use crate::order::in_order;
use block::{BLOCK_BYTES, Block};
use crc32fast::Hasher;
use std::io::{self, ErrorKind, Read, Write};

const MAGIC: &[u8; 7] = b"\x89ROTZIP";
const VERSION: u8 = 1;

fn blocks_ahead() -> usize {
    2 * rayon::current_num_threads()
}

/// Compresses all of `input` on the current rayon pool, in about 10 MB for each thread.
///
/// ```
/// let (text, mut packed, mut back) = ("GATTACA".repeat(1000), Vec::new(), Vec::new());
/// rotifer::compress(text.as_bytes(), &mut packed)?;
/// rotifer::decompress(&packed[..], &mut back)?;
/// assert!(packed.len() < 100 && back == text.as_bytes());
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn compress(mut input: impl Read, mut output: impl Write) -> io::Result<()> {
    write_stream(&mut input, &mut output)
}

/// Undoes [`compress`], for one stream or several that were joined. Each block is checked before it
/// is written. Damage gives an error of the kind [`ErrorKind::InvalidData`], which holds a [`Fault`].
pub fn decompress(mut input: impl Read, mut output: impl Write) -> io::Result<()> {
    read_streams(&mut input, &mut output)
}

fn write_stream(input: &mut dyn Read, output: &mut dyn Write) -> io::Result<()> {
    let (cpu, mut hasher, mut last_len) =
        (Cpu::choose().map_err(io::Error::other)?, Hasher::new(), BLOCK_BYTES);
    // After a short block comes the empty one, with no further read: a terminal would wait for more.
    let texts = std::iter::from_fn(|| {
        let wanted = match std::mem::take(&mut last_len) {
            0 => return None,
            BLOCK_BYTES => BLOCK_BYTES,
            _ => 0,
        };
        Some(read_up_to(input, wanted).map(|text| {
            last_len = text.len();
            hasher.update(&text);
            (text, hasher.clone().finalize())
        }))
    });
    let pack = |text: io::Result<_>| text.map(|(text, checksum)| Block::pack(text, checksum, cpu));
    output.write_all(&[&MAGIC[..], &[VERSION]].concat())?;
    in_order(texts, blocks_ahead(), pack, |block| block?.write(output))?;
    output.flush()
}

fn read_streams(input: &mut dyn Read, output: &mut dyn Write) -> io::Result<()> {
    let (cpu, mut is_first) = (Cpu::choose().map_err(io::Error::other)?, true);
    loop {
        match &read_up_to(input, MAGIC.len() + 1)?[..] {
            [] if !is_first => return output.flush(),
            [magic @ .., VERSION] if magic == MAGIC => read_blocks(input, output, cpu)?,
            [magic @ .., version @ (1..)] if magic == MAGIC => {
                Err(Fault::Newer((*version).into()))?
            }
            stump if MAGIC.starts_with(stump) => Err(Fault::Truncated)?,
            _ if is_first => Err(Fault::NotCompressed)?,
            _ => Err(Fault::Damaged("other bytes follow its end".into()))?,
        }
        is_first = false;
    }
}

fn read_blocks(input: &mut dyn Read, output: &mut dyn Write, cpu: Cpu) -> io::Result<()> {
    let (mut has_more, mut hasher) = (true, Hasher::new());
    let blocks = std::iter::from_fn(|| {
        let block = has_more.then(|| Block::read(input))?;
        has_more = block.as_ref().is_ok_and(|block| !block.is_end());
        Some(block)
    });
    let unpack = |block: io::Result<Block>| block.map(|it| (it.text_checksum(), it.unpack(cpu)));
    in_order(blocks, blocks_ahead(), unpack, |unpacked| {
        let (checksum, text) = unpacked?;
        let text = text?;
        hasher.update(&text);
        Fault::unless(
            hasher.clone().finalize() == checksum,
            "a block is missing, misplaced or wrong",
        )?;
        output.write_all(&text)
    })
}

fn read_up_to(input: &mut dyn Read, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len);
    input.take(len as u64).read_to_end(&mut bytes).map(|_| bytes)
}

fn read_exactly(input: &mut dyn Read, bytes: &mut [u8]) -> io::Result<()> {
    input.read_exact(bytes).map_err(|error| match error.kind() {
        ErrorKind::UnexpectedEof => Fault::Truncated.into(),
        _ => error,
    })
}
