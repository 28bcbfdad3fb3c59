//! Reads the audio of a WAV file.

use super::bext::Bext;
use super::chunks::{Chunk, Chunks, Framing, read_at};
use super::format::Format;
use crate::files::codecs;
use crate::files::pcm::Stored;
use crate::files::sniff::Kind;
use crate::files::source::{Audio, BuiltIn, Condition, Decoder};
use anyhow::{Result, ensure};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

/// Large enough to make system calls rare, and small enough to stay in the cache.
const BLOCK_BYTES: usize = 96 * 1024;

/// Programs that write to a pipe cannot know the length, and announce about this much or more.
const PIPED_PLACEHOLDER: u64 = 0x7fff_0000;

pub(in crate::files) fn open(path: &Path, track: usize, piped: bool) -> Result<BuiltIn> {
    ensure!(track == 0, "it has only one audio track");
    let mut file = File::open(path)?;
    let chunks = Chunks::read(&mut file)?;
    let format = Format::parse(&chunks.require(b"fmt ")?.read(&mut file, 40)?, chunks.framing)?;
    let mut data = chunks.require(b"data")?;
    let mut condition = Condition::default();
    let is_last = chunks.all.last() == Some(&data);
    if is_last && chunks.trailing > 0 && (data.declared == 0 || piped && data.declared >= PIPED_PLACEHOLDER) {
        data.len += chunks.trailing;
        condition.damage = (!piped).then(|| "the header was never finished: it announces no audio".into());
    } else if data.len < data.declared && !(piped && data.declared >= PIPED_PLACEHOLDER) {
        if data.declared == u64::from(u32::MAX) {
            condition.warnings.push("the header gives no length, so a cut could not be noticed".into());
        } else {
            condition.damage = Some(format!("truncated: {} of {} bytes of audio are there", data.len, data.declared));
        }
    } else if chunks.trailing > 1024 {
        condition
            .warnings
            .push(format!("{} bytes at the end belong to no chunk, and were not measured", chunks.trailing));
    }
    let mut stored = match format.stored()? {
        Ok(stored) => stored,
        Err(_) if condition.damage.is_some() => anyhow::bail!(condition.damage.unwrap_or_default()),
        Err(_) if format.is_mpeg() => {
            return codecs::open_part(file, data.start..data.start + data.len, Kind::Frames, 0);
        }
        Err(name) => return Ok(codecs::open(path, Kind::Wav, 0)?.map_err(|_| name)),
    };
    let mut info = format.info()?;
    info.frames = Some(data.len / format.frame_bytes as u64);
    if let Some(bext) = chunks.find(b"bext").map(|chunk| Bext::read(&mut file, chunk)).transpose()? {
        (info.time_reference, info.bext_loudness) = (bext.time_reference(), bext.loudness());
    }
    if (stored, format.valid_bits, chunks.framing == Framing::Rifx) == (Stored::Signed32, 24, false)
        && is_low_justified(&mut file, data)?
    {
        stored = Stored::Signed24Low;
        condition.warnings.push(
            "its 24-bit samples lie at the low end of 32 bits, against the format's rule, and were read so".into(),
        );
    }
    file.seek(SeekFrom::Start(data.start))?;
    let mut decoder = PcmDecoder::new(file.take(data.len), &format, stored);
    (decoder.big_endian, decoder.condition) = (chunks.framing == Framing::Rifx, condition);
    Ok(Ok((info, Box::new(decoder))))
}

/// Whether the padding byte is in use, while the top byte never holds more than zeros or a sign.
fn is_low_justified(file: &mut File, data: Chunk) -> Result<bool> {
    let mut padding_used = false;
    for offset in (0..data.len).step_by(BLOCK_BYTES) {
        for &[low, _, high, top] in
            read_at(file, data.start + offset, (data.len - offset).min(BLOCK_BYTES as u64))?.as_chunks().0
        {
            if top != 0 && (top != 0xff || high < 0x80) {
                return Ok(false);
            }
            padding_used |= low != 0;
        }
    }
    Ok(padding_used)
}

/// Decodes interleaved samples until its reader ends.
pub(in crate::files) struct PcmDecoder<R> {
    reader: R,
    stored: Stored,
    frame_bytes: usize,
    big_endian: bool,
    bytes: Vec<u8>,
    condition: Condition,
}

impl<R> PcmDecoder<R> {
    pub fn new(reader: R, format: &Format, stored: Stored) -> PcmDecoder<R> {
        let bytes = vec![0; BLOCK_BYTES / format.frame_bytes * format.frame_bytes];
        PcmDecoder {
            reader,
            stored,
            frame_bytes: format.frame_bytes,
            big_endian: false,
            bytes,
            condition: Condition::default(),
        }
    }
}

impl<R: Read> Decoder for PcmDecoder<R> {
    fn read(&mut self, audio: &mut Audio) -> Result<bool> {
        let mut filled = 0;
        while let count @ 1.. = self.reader.read(&mut self.bytes[filled..])? {
            filled += count;
        }
        let bytes = &mut self.bytes[..filled - filled % self.frame_bytes];
        if self.big_endian {
            bytes.chunks_exact_mut(self.frame_bytes / audio.len()).for_each(<[u8]>::reverse);
        }
        self.stored.decode(bytes, audio);
        Ok(!bytes.is_empty())
    }

    fn condition(&mut self) -> Condition {
        self.condition.clone()
    }
}
