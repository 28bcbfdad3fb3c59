//! Reads CAF.

use super::demuxer;
use super::pcm::PcmDecoder;
use super::reader::Reader;
use super::stream::Stream;
use crate::files::error::{Error, Result, Undecodable, ensure};
use crate::files::formats::bytes::big;
use crate::files::formats::core_audio::{self, caf_chunks};
use crate::files::formats::labels::Label;
use crate::files::formats::part::Part;
use crate::files::formats::pcm::{Encoding, SampleFormat};

// The format flags of the `desc` chunk.
const IS_FLOAT: u64 = 1;
const IS_LITTLE_ENDIAN: u64 = 2;

pub(super) struct Caf(pub Part);

impl Reader for Caf {
    fn labels(&self, _: usize, channels: usize) -> Option<Vec<Label>> {
        let (file, chunks) = (&self.0, caf_chunks(&self.0).ok()?);
        let start_of =
            |id: &[u8; 4]| file.slice(chunks.iter().find(|(name, _)| name == id)?.1.clone()).at(0, 4096).ok();
        // Other codecs have orders of their own.
        let keeps_order = matches!(start_of(b"desc")?.get(8..12)?, b"lpcm" | b"alaw" | b"ulaw" | b"ima4");
        core_audio::labels(&start_of(b"chan")?, &file.at(0, 1024).ok()?, channels)
            .filter(|_| keeps_order || channels <= 2)
    }

    fn open(&self, _: usize) -> Result<Stream> {
        let (file, chunks) = (&self.0, caf_chunks(&self.0)?);
        let find = |id: &[u8; 4]| chunks.iter().find(|(name, _)| name == id).map(|(_, content)| content.clone());
        let start_of = |id| find(id).map_or(Ok(Vec::new()), |content| file.slice(content).at(0, 4096));
        let description = start_of(b"desc")?;
        ensure!(description.len() >= 32, Malformed, "the file has no whole desc chunk");
        if &description[8..12] != b"lpcm" {
            return demuxer::open_first(file);
        }
        let [flags, frame_bytes, channels, bits] = [12, 16, 24, 28].map(|at| big(&description[at..at + 4]));
        let (stored, encoding) = match (flags & IS_FLOAT != 0, bits) {
            (true, 32) => (Some(SampleFormat::Float32), Encoding::Float32),
            (true, _) => (Some(SampleFormat::Float64), Encoding::Float64),
            (false, _) => (SampleFormat::signed(bits.div_ceil(8) as usize), Encoding::Integer(bits.clamp(8, 32) as u8)),
        };
        let stored = stored.filter(|stored| stored.width() as u64 * channels == frame_bytes);
        let stored = stored.ok_or_else(|| Undecodable::named("padded samples in CAF"))?;
        let data = find(b"data").ok_or_else(|| Error::malformed("the file has no data chunk"))?;
        // The audio follows a count of edits.
        let audio = file.slice(data.clone()).from(4);
        let (hz, frames) =
            (f64::from_bits(big(&description[..8])).round() as u32, audio.len().checked_div(frame_bytes));
        let mut stream =
            Stream::new(hz, channels as usize, 0, PcmDecoder::new(audio, stored, flags & IS_LITTLE_ENDIAN == 0))?;
        let is_unfinished = |content: &std::ops::Range<u64>| content.end > file.len() && content.start > data.start;
        if data.end > file.len() && data.end != u64::MAX {
            stream.condition.note_damage(format!("truncated: {} bytes of audio are missing", data.end - file.len()));
        } else if chunks.iter().any(|(name, content)| is_unfinished(content) || *name == [0; 4]) {
            stream
                .condition
                .note_damage("the header is stale: what follows the audio is no chunk, and was not measured");
        }
        Ok(Stream { frames, encoding: Some(encoding), ..stream })
    }
}
