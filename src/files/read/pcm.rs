//! Decodes samples that are stored as they are.

use super::stream::{Decoder, StreamCondition};
use crate::files::error::Result;
use crate::files::formats::pcm::{Audio, SampleFormat};
use std::io::Read;

/// A block is large enough to make system calls rare, and small enough to stay in the cache.
pub(super) const BLOCK_BYTES: usize = 96 * 1024;

/// Decodes interleaved samples until its reader ends.
pub(super) struct PcmDecoder<R> {
    reader: R,
    stored: SampleFormat,
    is_big_endian: bool,
    bytes: Vec<u8>,
}

impl<R> PcmDecoder<R> {
    pub fn new(reader: R, stored: SampleFormat, is_big_endian: bool) -> PcmDecoder<R> {
        PcmDecoder { reader, stored, is_big_endian, bytes: Vec::new() }
    }
}

impl<R: Read> Decoder for PcmDecoder<R> {
    fn read(&mut self, audio: &mut Audio, _: &mut StreamCondition) -> Result<bool> {
        let (frame_bytes, mut filled) = (audio.len() * self.stored.width(), 0);
        self.bytes.resize(BLOCK_BYTES - BLOCK_BYTES % frame_bytes, 0);
        while filled < self.bytes.len()
            && let count @ 1.. = self.reader.read(&mut self.bytes[filled..])?
        {
            filled += count;
        }
        let bytes = &mut self.bytes[..filled - filled % frame_bytes];
        if self.is_big_endian {
            self.stored.swap(bytes);
        }
        self.stored.decode(bytes, audio);
        Ok(!bytes.is_empty())
    }
}
