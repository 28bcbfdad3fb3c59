//! Signs of missing audio that the demuxers pass over in silence.

use crate::files::wav::chunks::read_at;
use std::fs::File;
use std::io;
use std::ops::Range;

/// Whether the last Ogg page is whole, and marked as the end of its stream.
pub(super) fn ogg_is_finished(file: &mut File) -> io::Result<bool> {
    const LARGEST_PAGE: u64 = 65_307;
    const END_OF_STREAM: u8 = 4;
    let start = file.metadata()?.len().saturating_sub(2 * LARGEST_PAGE);
    let tail = read_at(file, start, 2 * LARGEST_PAGE)?;
    let ends_stream = |page: &[u8]| {
        let sizes = page.get(27..27 + usize::from(*page.get(26)?))?;
        Some(
            page[5] & END_OF_STREAM != 0
                && 27 + sizes.iter().map(|&size| 1 + usize::from(size)).sum::<usize>() <= page.len(),
        )
    };
    let last_page = tail.windows(5).rposition(|bytes| bytes == b"OggS\0");
    Ok(last_page.and_then(|at| ends_stream(&tail[at..])).unwrap_or(false))
}

/// What a stream of MP3 or ADTS frames says about itself.
pub(super) struct FrameStream {
    /// Its size without the tags.
    pub audio_bytes: u64,
    /// Whether it starts with a frame that gives the length. Without one, the length is a guess.
    pub states_length: bool,
}

impl FrameStream {
    pub fn inspect(file: &mut File, Range { mut start, mut end }: Range<u64>) -> io::Result<FrameStream> {
        while let [b'I', b'D', b'3', _, _, flags, a, b, c, d] = read_at(file, start, 10)?[..] {
            let size = [a, b, c, d].iter().fold(0, |size, &byte| size << 7 | u64::from(byte & 0x7f));
            start += size + if flags & 0x10 == 0 { 10 } else { 20 };
        }
        if read_at(file, end.saturating_sub(128), 3)? == b"TAG" {
            end = end.saturating_sub(128);
        }
        let ape_footer = read_at(file, end.saturating_sub(32), 32)?;
        if let Some(&[_, _, _, _, a, b, c, d, _, _, _, _, _, _, _, flags, ..]) = ape_footer.strip_prefix(b"APETAGEX") {
            end = end
                .saturating_sub(u64::from(u32::from_le_bytes([a, b, c, d])) + if flags & 0x80 == 0 { 0 } else { 32 });
        }
        let states_length =
            read_at(file, start, 48)?.windows(4).any(|word| matches!(word, b"Xing" | b"Info" | b"VBRI"));
        Ok(FrameStream { audio_bytes: end.saturating_sub(start), states_length })
    }
}
