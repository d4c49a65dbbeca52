//! Compression and text encodings, told by content.

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::GzDecoder;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

type Bytes = Box<dyn Read + Send>;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const BUFFER: usize = 128 << 10;
const MOST_LAYERS: usize = 4;
/// The largest window that `zstd --long` writes.
const ZSTD_WINDOW_LOG: u32 = 31;

/// The text inside `bytes`. `has_trailer` is set if bytes after the last gzip member are ignored.
pub(super) fn decode(mut bytes: Bytes, has_trailer: &Arc<AtomicBool>) -> io::Result<Bytes> {
    for _ in 0..=MOST_LAYERS {
        let mut magic = Vec::new();
        (&mut bytes).take(10).read_to_end(&mut magic)?;
        let whole = Cursor::new(magic.clone()).chain(bytes);
        let buffered = |whole| BufReader::with_capacity(BUFFER, whole);
        bytes = match magic[..] {
            [0x1f, 0x8b, ..] => Box::new(Gzip::new(buffered(whole), has_trailer.clone())),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                let mut decoder = zstd::Decoder::with_buffer(buffered(whole))?;
                decoder.window_log_max(ZSTD_WINDOW_LOG)?;
                Box::new(decoder)
            }
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
                Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(whole)))
            }
            [0xfd, b'7', b'z', b'X', b'Z', ..] => {
                Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(buffered(whole)))
            }
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => {
                return Ok(Box::new(DecodeReaderBytesBuilder::new().build(whole)));
            }
            _ => return Ok(Box::new(whole)),
        };
    }
    Err(io::Error::other(format!("it is compressed more than {MOST_LAYERS} times over")))
}

/// Gzip members, one after another. Unlike flate2's own reader of those, it allows padding, and
/// notices a BGZF file that was cut between two blocks.
struct Gzip<R> {
    /// The magic is consumed while looking for a member, so the decoder is given it again.
    member: Option<GzDecoder<io::Chain<&'static [u8], R>>>,
    member_is_empty: bool,
    has_trailer: Arc<AtomicBool>,
}

impl<R: BufRead> Gzip<R> {
    fn new(bytes: R, has_trailer: Arc<AtomicBool>) -> Self {
        Self { member: Some(GzDecoder::new([].chain(bytes))), member_is_empty: true, has_trailer }
    }

    fn next_member(&mut self) -> io::Result<()> {
        let Some(member) = self.member.take() else { return Ok(()) };
        let extra = member.header().and_then(|header| header.extra());
        let is_bgzf = extra.is_some_and(|extra| extra.starts_with(b"BC\x02\0"));
        let (_, mut rest) = member.into_inner().into_inner();
        let mut bytes = (&mut rest).bytes();
        let mut first = bytes.next().transpose()?;
        let is_padded = first == Some(0);
        while first == Some(0) {
            first = bytes.next().transpose()?;
        }
        let second = bytes.next().transpose()?;
        if first == Some(GZIP_MAGIC[0]) && second.is_none_or(|byte| byte == GZIP_MAGIC[1]) {
            self.member = Some(GzDecoder::new(GZIP_MAGIC.chain(rest)));
            self.member_is_empty = true;
        } else if is_bgzf && !self.member_is_empty {
            return Err(io::Error::other("the BGZF end-of-file block is missing"));
        } else if is_padded || first.is_some() {
            self.has_trailer.store(true, Ordering::Relaxed);
        }
        Ok(())
    }
}

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member
            && !buffer.is_empty()
        {
            match member.read(buffer)? {
                0 => self.next_member()?,
                count => {
                    self.member_is_empty = false;
                    return Ok(count);
                }
            }
        }
        Ok(0)
    }
}
