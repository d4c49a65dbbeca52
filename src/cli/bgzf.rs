//! Gzip in BGZF blocks, so that any thread can compress any part of an output.

use noodles_bgzf::io::writer::{Builder, CompressionLevel};
use std::io::{self, Write};

/// Without the empty block that ends a file, which must not follow a failure.
pub fn blocks(text: &[u8]) -> io::Result<Vec<u8>> {
    // Higher levels would take longer than most jobs.
    let level = CompressionLevel::new(2).unwrap_or_default();
    let mut writer = Builder::default().set_compression_level(level).build_from_writer(Vec::new());
    writer.write_all(text)?;
    writer.flush()?;
    Ok(writer.into_inner())
}

pub fn last_block() -> io::Result<Vec<u8>> {
    noodles_bgzf::io::Writer::new(Vec::new()).finish()
}
