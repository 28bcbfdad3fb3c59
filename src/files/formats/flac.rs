//! The metadata blocks of FLAC (RFC 9639), and where one stream ends and the next begins.

use super::bytes::{big, big_at};
use super::envelope::tag_len;
use super::part::Part;
use crate::files::error::{Result, ensure};
use std::io;
use std::ops::Range;

/// The type of the block that holds Vorbis comments.
pub const COMMENTS: u8 = 4;

/// The bit beside a block's type that marks the last block.
pub const LAST_BLOCK: u8 = 0x80;

/// A block's length has 24 bits.
pub const LARGEST_BLOCK: usize = (1 << 24) - 1;

/// The comment of a file whose speakers are not FLAC's usual ones.
pub const MASK_KEY: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";

const MAX_BLOCKS: usize = 10_000;

/// The type and the content of each block.
pub fn blocks(stream: &Part) -> Result<Vec<(u8, Range<u64>)>> {
    let (mut blocks, mut at) = (Vec::new(), 4);
    loop {
        let header = stream.at(at, 4)?;
        ensure!(
            header.len() == 4 && at + 4 + big(&header[1..]) <= stream.len(),
            Malformed,
            "its FLAC metadata is cut short"
        );
        ensure!(blocks.len() < MAX_BLOCKS, Unsupported, "it has more than the limit of {MAX_BLOCKS} metadata blocks");
        let end = at + 4 + big(&header[1..]);
        blocks.push((header[0] & !LAST_BLOCK, at + 4..end));
        if header[0] & LAST_BLOCK != 0 {
            return Ok(blocks);
        }
        at = end;
    }
}

/// A block with its header.
pub fn block(kind: u8, content: &[u8]) -> Result<Vec<u8>> {
    ensure!(content.len() <= LARGEST_BLOCK, Unsupported, "its comments are too large for FLAC");
    Ok([&[kind], &(content.len() as u32).to_be_bytes()[1..], content].concat())
}

/// The channel mask that the comments within `metadata` state.
pub fn stated_mask(metadata: &[u8]) -> Option<u32> {
    let key = format!("{MASK_KEY}=0x");
    let at = metadata.windows(key.len()).position(|bytes| bytes.eq_ignore_ascii_case(key.as_bytes()))?;
    let len = super::bytes::little_at(metadata, at.checked_sub(4)?, 4)? as usize;
    u32::from_str_radix(str::from_utf8(metadata[at..].get(key.len()..len)?).ok()?, 16).ok()
}

/// The length that STREAMINFO announces. An encoder that writes to a pipe announces none.
pub fn announced_frames(stream_info: &[u8]) -> Option<u64> {
    Some(big_at(stream_info, 13, 5)? & ((1 << 36) - 1)).filter(|&frames| frames > 0)
}

/// Where one stream ends and the next starts. A tag may lie between them.
pub struct Seam {
    pub end: u64,
    pub next: u64,
}

/// Where another stream is joined on after `from`.
pub fn next_stream(file: &Part, from: u64) -> io::Result<Option<Seam>> {
    const BLOCK: u64 = 1 << 18;
    let is_start = |at: u64| file.at(at, 8).map(|bytes| matches!(&bytes[..], b"fLaC\0\0\0\x22" | b"fLaC\x80\0\0\x22"));
    let mut bytes = Vec::new();
    for offset in (from..file.len()).step_by(BLOCK as usize) {
        bytes.clear();
        io::Read::read_to_end(&mut file.slice(offset..offset + BLOCK + 4), &mut bytes)?;
        let find = |magic: &'static [u8]| memchr::memmem::find_iter(&bytes, magic).map(|at| offset + at as u64);
        let mut places = Vec::from_iter(find(b"ID3").chain(find(b"fLaC")));
        places.sort_unstable();
        for at in places {
            let start = at + tag_len(&file.at(at, 10)?).unwrap_or(0);
            if is_start(start)? {
                return Ok(Some(Seam { end: at, next: start }));
            }
        }
    }
    Ok(None)
}
