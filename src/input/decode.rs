//! Compression and text encodings, told by content.

use super::bgzf::{self, Bgzf};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::GzDecoder;
use std::io::{self, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub(super) type Bytes = Box<dyn Read + Send>;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const BUFFER: usize = 128 << 10;
const MOST_LAYERS: usize = 4;
/// The largest window that `zstd --long` writes.
const ZSTD_WINDOW_LOG: u32 = 31;

/// What decoding finds out.
#[derive(Default)]
pub(super) struct Findings {
    /// The text is the file's bytes as they are.
    pub is_plain: AtomicBool,
    /// Bytes after the last gzip member are ignored.
    pub has_trailer: AtomicBool,
}

/// The text inside `bytes`. BGZF is inflated on as many more threads as there are `inflaters`.
pub(super) fn decode(
    mut bytes: Bytes,
    inflaters: usize,
    findings: &Arc<Findings>,
) -> io::Result<Bytes> {
    for layer in 0..=MOST_LAYERS {
        let mut magic = Vec::new();
        (&mut bytes).take(bgzf::HEADER as u64).read_to_end(&mut magic)?;
        let whole = Cursor::new(magic.clone()).chain(bytes);
        let buffered = |whole| BufReader::with_capacity(BUFFER, whole);
        bytes = match magic[..] {
            _ if inflaters > 1 && layer == 0 && bgzf::block_size(&magic).is_some() => {
                let blocks = Some(Bgzf::new(Box::new(buffered(whole)), inflaters));
                Box::new(Gzip { blocks, ..Gzip::new(None, findings) })
            }
            [0x1f, 0x8b, ..] => Box::new(Gzip::new(Some(Box::new(whole)), findings)),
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
            _ => {
                findings.is_plain.store(layer == 0, Ordering::Relaxed);
                return Ok(Box::new(whole));
            }
        };
    }
    Err(io::Error::other(format!("it is compressed more than {MOST_LAYERS} times over")))
}

/// Gzip members, one after another. Unlike flate2's own reader of those, it allows padding, and
/// notices a BGZF file that was cut between two blocks.
struct Gzip {
    /// Those at the start, until they run out.
    blocks: Option<Bgzf>,
    /// The magic is consumed while looking for a member, so the decoder is given it again.
    member: Option<GzDecoder<io::Chain<&'static [u8], BufReader<Bytes>>>>,
    member_is_empty: bool,
    findings: Arc<Findings>,
}

impl Gzip {
    fn new(bytes: Option<Bytes>, findings: &Arc<Findings>) -> Self {
        let member = |bytes| GzDecoder::new([].chain(BufReader::with_capacity(BUFFER, bytes)));
        let (member, findings) = (bytes.map(member), findings.clone());
        Self { blocks: None, member, member_is_empty: true, findings }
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
            self.findings.has_trailer.store(true, Ordering::Relaxed);
        }
        Ok(())
    }
}

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(blocks) = self.blocks.as_mut().filter(|_| !buffer.is_empty()) {
            match blocks.read(buffer)? {
                0 => *self = Self::new(self.blocks.take().map(Bgzf::rest), &self.findings),
                count => return Ok(count),
            }
        }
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
