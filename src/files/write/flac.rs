//! Writes FLAC.

use super::metadata::{Metadata, RIFF_APPLICATION};
use super::writer::{WriteOrder, Writer};
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::flac::{LARGEST_BLOCK, MASK_KEY};
use crate::files::formats::pcm::{Audio, Encoding, Quantiser};
use crate::files::formats::tags::describes_audio;
use crate::layout::{ChannelOrder, Layout};
use flac_codec::encode::{FlacSampleWriter, Options};
use flac_codec::metadata::{Application, Block, VorbisComment};
use std::fs::File;
use std::io::BufWriter;

pub(super) struct FlacWriter {
    /// The encoder's buffer is flushed when it is dropped. Reading the file back shows whether that worked.
    encoder: FlacSampleWriter<BufWriter<File>>,
    quantiser: Quantiser,
    dither: bool,
}

impl FlacWriter {
    pub fn new(out: BufWriter<File>, order: &WriteOrder) -> Result<FlacWriter> {
        let (channels, metadata) = (order.layout.channels(), Metadata::read(order)?);
        ensure!(channels <= 8, Unsupported, "FLAC holds at most 8 channels; write a WAV file instead");
        let (mut options, mut comments) = (Options::default(), VorbisComment::default());
        for block in metadata.flac_blocks {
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
                chunk.content.len() + 16 <= LARGEST_BLOCK,
                Unsupported,
                "its {} chunk is too large for FLAC; write a WAV file instead",
                chunk.id.escape_ascii()
            );
            options = options.application(Application { id: RIFF_APPLICATION, data: chunk.framed() });
        }
        comments.fields.retain(|field| !describes_audio(&field.split('=').next().unwrap_or_default().to_lowercase()));
        comments.remove(MASK_KEY);
        if order.layout.speakers() != Layout::assumed(channels, ChannelOrder::Wav)?.speakers() {
            comments.set(MASK_KEY, format!("0x{:X}", order.mask()));
        }
        let (bits, hz) = (if let Encoding::Integer(bits) = order.encoding { bits } else { 24 }, order.info.rate.hz());
        let encoder = FlacSampleWriter::new(out, options.comment(comments), hz, bits.into(), channels as u8, None)
            .map_err(encoder_error)?;
        Ok(FlacWriter { encoder, quantiser: Quantiser::new(bits), dither: order.dither })
    }
}

impl Writer for FlacWriter {
    fn write(&mut self, audio: &Audio) -> Result<()> {
        self.quantiser.quantise(audio, self.dither);
        self.encoder.write(&self.quantiser.samples).map_err(encoder_error)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.encoder.finalize().map_err(encoder_error)
    }
}

fn encoder_error(error: flac_codec::Error) -> Error {
    match error {
        flac_codec::Error::Io(error) => error.into(),
        other => Error::unsupported(other),
    }
}
