//! The metadata of FLAC files, and the start of a new one.

use super::metadata::{Metadata, RiffChunk};
use super::source::StreamInfo;
use super::speakers::mask_of;
use super::tags::is_gain_key;
use crate::layout::{ChannelOrder, Layout};
use anyhow::{Result, ensure};
use flac_codec::encode::{FlacSampleWriter, Options};
use flac_codec::metadata::{Application, Block, VorbisComment, read_block, read_blocks};
use std::fs::File;
use std::io::{BufReader, Seek, Write};

const MASK_KEY: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";

/// The registered application whose blocks each hold one WAV chunk.
const RIFF_APPLICATION: u32 = u32::from_be_bytes(*b"riff");

const LARGEST_BLOCK: usize = (1 << 24) - 16;

/// The mask of a file whose speakers are not FLAC's usual ones.
pub(super) fn channel_mask(file: &mut File) -> Option<u32> {
    file.rewind().ok()?;
    let comments: VorbisComment = read_block(BufReader::new(file)).ok()??;
    u32::from_str_radix(comments.get(MASK_KEY)?.get(2..)?, 16).ok()
}

pub(super) fn read_metadata(file: File) -> Result<Metadata> {
    let mut metadata = Metadata::default();
    for block in read_blocks(BufReader::new(file)) {
        match block? {
            Block::Application(block) if block.id == RIFF_APPLICATION => {
                metadata.chunks.extend(RiffChunk::unframed(&block.data))
            }
            other => metadata.flac_blocks.push(other),
        }
    }
    Ok(metadata)
}

pub(super) fn writer<W: Write + Seek>(
    out: W,
    info: &StreamInfo,
    bits: u8,
    metadata: &Metadata,
) -> Result<FlacSampleWriter<W>> {
    let channels = info.layout.channels();
    ensure!(channels <= 8, "FLAC holds at most 8 channels; write a WAV file instead");
    let (mut options, mut comments) = (Options::default(), VorbisComment::default());
    for block in metadata.flac_blocks.iter().cloned() {
        match block {
            Block::VorbisComment(old) => comments.fields = old.fields,
            Block::Picture(picture) => options = options.picture(picture),
            Block::Cuesheet(cues) => options = options.cuesheet(cues),
            Block::Application(block) => options = options.application(block),
            _ => {}
        }
    }
    for chunk in &metadata.chunks {
        ensure!(
            chunk.content.len() <= LARGEST_BLOCK,
            "its {} chunk is too large for FLAC; write a WAV file instead",
            chunk.id.escape_ascii()
        );
        options = options.application(Application { id: RIFF_APPLICATION, data: chunk.framed() });
    }
    comments.fields.retain(|field| !is_gain_key(field));
    comments.remove(MASK_KEY);
    if info.layout.speakers() != Layout::assumed(channels, ChannelOrder::Wav)?.speakers() {
        comments.set(MASK_KEY, format!("0x{:X}", mask_of(&info.layout)));
    }
    Ok(FlacSampleWriter::new(out, options.comment(comments), info.rate.hz(), bits.into(), channels as u8, None)?)
}
