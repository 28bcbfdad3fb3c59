//! Writes AIFF.

use super::aiff_chunks;
use super::writer::{Packer, WriteOrder, Writer};
use crate::delivery::warnings::LeftOut;
use crate::files::error::{Error, Result};
use crate::files::formats::aiff::Common;
use crate::files::formats::core_audio::BY_BITMAP;
use crate::files::formats::pcm::{Audio, Encoding};
use crate::files::formats::speakers::USUAL_MASKS;
use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};

/// Where `COMM`, as the first chunk, has the number of frames.
const FRAMES_AT: u64 = 22;

pub(super) struct AiffWriter {
    out: BufWriter<File>,
    packer: Packer,
    width: usize,
    frames: u64,
    /// Where the content of `SSND` starts.
    sound_start: u64,
    left_out: Vec<LeftOut>,
}

fn framed(id: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [id, &(content.len() as u32).to_be_bytes(), content, &[0][..content.len() % 2]].concat()
}

impl AiffWriter {
    pub fn new(mut out: BufWriter<File>, order: &WriteOrder) -> Result<AiffWriter> {
        let bits = if let Encoding::Integer(bits) = order.encoding { bits } else { 32 };
        out.write_all(b"FORM\0\0\0\0AIFF")?;
        out.write_all(&framed(b"COMM", &Common::chunk_content(order.layout.channels(), bits, order.info.rate.hz())))?;
        if !USUAL_MASKS.contains(&order.mask()) {
            out.write_all(&framed(
                b"CHAN",
                [(BY_BITMAP as u32) << 16, order.mask(), 0].map(u32::to_be_bytes).as_flattened(),
            ))?;
        }
        let (chunks, left_out) = aiff_chunks::chunks(order)?;
        chunks.iter().try_for_each(|chunk| out.write_all(&framed(&chunk.id, &chunk.content)))?;
        out.write_all(&framed(b"SSND", &[0; 8]))?;
        let (packer, sound_start) = (Packer::new(order.encoding, order.dither), out.stream_position()? - 8);
        Ok(AiffWriter { out, packer, width: order.encoding.bytes(), frames: 0, sound_start, left_out })
    }
}

impl Writer for AiffWriter {
    fn write(&mut self, audio: &Audio) -> Result<()> {
        let bytes = self.packer.pack(audio);
        bytes.chunks_exact_mut(self.width).for_each(<[u8]>::reverse);
        self.frames += audio[0].len() as u64;
        Ok(self.out.write_all(bytes)?)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        let sound_len = self.out.stream_position()? - self.sound_start;
        self.out.write_all(&[0][..sound_len as usize % 2])?;
        let sizes = [(4, self.out.stream_position()? - 8), (FRAMES_AT, self.frames), (self.sound_start - 4, sound_len)];
        for (at, size) in sizes {
            self.out.seek(SeekFrom::Start(at))?;
            self.out.write_all(
                &u32::try_from(size)
                    .ok()
                    .ok_or_else(|| Error::unsupported("AIFF holds at most 4 GB; write a WAV file instead"))?
                    .to_be_bytes(),
            )?;
        }
        Ok(self.out.flush()?)
    }

    fn left_out(&self) -> &[LeftOut] {
        &self.left_out
    }
}
