//! Any bytes as a compressed stream.
#![no_main]

const MAGIC: usize = 8;
const HEADER: usize = 20;

/// Makes each block's stored length fit, and its own checksum right.
fn reseal(mut blocks: &mut [u8]) -> Option<()> {
    loop {
        let (header, rest) = blocks.split_first_chunk_mut::<HEADER>()?;
        let len = u32::from_le_bytes(*header[4..].first_chunk()?);
        let (stored, later) = rest.split_at_mut(rest.len().min(len as usize));
        header[4..8].copy_from_slice(&(stored.len() as u32).to_le_bytes());
        let checksum = crc32fast::hash(&[&header[..16], stored].concat());
        header[16..].copy_from_slice(&checksum.to_le_bytes());
        blocks = later;
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut sealed = bytes.to_vec();
    sealed.get_mut(MAGIC..).and_then(reseal);
    let _ = rotifer::decompress(&sealed[..], std::io::sink());
});
