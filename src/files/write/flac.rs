//! Writes FLAC.

use super::flac_blocks::FlacBlocks;
use super::writer::{WriteOrder, Writer};
use crate::delivery::warnings::LeftOut;
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::flac::MASK_KEY;
use crate::files::formats::pcm::{Audio, Encoding, Quantiser};
use crate::layout::{ChannelOrder, Layout};
use flac_codec::encode::FlacSampleWriter;
use std::fs::File;
use std::io::BufWriter;

pub(super) struct FlacWriter {
    /// The encoder's buffer is flushed when it is dropped. Reading the file back shows whether that worked.
    encoder: FlacSampleWriter<BufWriter<File>>,
    quantiser: Quantiser,
    dither: bool,
    left_out: Vec<LeftOut>,
}

impl FlacWriter {
    pub fn new(out: BufWriter<File>, order: &WriteOrder) -> Result<FlacWriter> {
        let channels = order.layout.channels();
        ensure!(channels <= 8, Unsupported, "FLAC holds at most 8 channels; write a WAV file instead");
        let FlacBlocks { options, mut comments, left_out } = FlacBlocks::new(order)?;
        comments.remove(MASK_KEY);
        if order.layout.speakers() != Layout::assumed(channels, ChannelOrder::Wav)?.speakers() {
            comments.set(MASK_KEY, format!("0x{:X}", order.mask()));
        }
        let (bits, hz) = (if let Encoding::Integer(bits) = order.encoding { bits } else { 24 }, order.info.rate.hz());
        let encoder = FlacSampleWriter::new(out, options.comment(comments), hz, bits.into(), channels as u8, None)
            .map_err(encoder_error)?;
        Ok(FlacWriter { encoder, quantiser: Quantiser::new(bits), dither: order.dither, left_out })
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

    fn left_out(&self) -> &[LeftOut] {
        &self.left_out
    }
}

fn encoder_error(error: flac_codec::Error) -> Error {
    match error {
        flac_codec::Error::Io(error) => error.into(),
        other => Error::unsupported(other),
    }
}
