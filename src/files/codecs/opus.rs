//! Decodes Opus packets, which symphonia can find but not decode.

use crate::files::source::Audio;
use crate::units::Db;
use opus_pure::{ChannelLayout, MAX_PACKET_SAMPLES, OpusMSDecoder};

pub(super) const OPUS_HZ: u32 = 48_000;

/// For each channel count, the Vorbis-order channel of each WAV-order channel (RFC 7845 section 5.1.1.2).
const FROM_VORBIS_ORDER: [&[usize]; 8] = [
    &[0],
    &[0, 1],
    &[0, 2, 1],
    &[0, 1, 2, 3],
    &[0, 2, 1, 3, 4],
    &[0, 2, 1, 5, 3, 4],
    &[0, 2, 1, 6, 5, 3, 4],
    &[0, 2, 1, 7, 5, 6, 3, 4],
];

pub(super) struct Opus {
    decoder: OpusMSDecoder,
    gain: f32,
    interleaved: Vec<f32>,
    pub channels: usize,
    /// Frames at the start that only prime the decoder.
    pub pre_skip: u64,
}

impl Opus {
    /// Reads an `OpusHead`. `None` for a channel mapping other than the standard ones.
    pub fn new(head: &[u8]) -> Option<Opus> {
        let &[_, channels, skip_low, skip_high, _, _, _, _, gain_low, gain_high, family @ 0..=1, ref mapping @ ..] =
            head.strip_prefix(b"OpusHead")?
        else {
            return None;
        };
        // MP4 stores the same header big-endian, as version 0.
        let word = if head[8] == 0 { u16::from_be_bytes } else { u16::from_le_bytes };
        let channels = usize::from(channels);
        let standard = ChannelLayout::surround(channels, family).ok()?;
        let expected =
            [&[standard.nb_streams as u8, standard.nb_coupled_streams as u8], &standard.mapping[..channels]].concat();
        if family == 1 && !mapping.starts_with(&expected) {
            return None;
        }
        Some(Opus {
            decoder: OpusMSDecoder::new(OPUS_HZ as i32, channels, family).ok()?,
            gain: Db(f64::from(word([gain_low, gain_high]) as i16) / 256.0).amplitude() as f32,
            interleaved: vec![0.0; MAX_PACKET_SAMPLES * channels],
            channels,
            pre_skip: word([skip_low, skip_high]).into(),
        })
    }

    pub fn decode(&mut self, packet: &[u8], audio: &mut Audio) -> Result<(), opus_pure::Error> {
        let frames = self.decoder.decode(packet, MAX_PACKET_SAMPLES, &mut self.interleaved)?;
        for (channel, &source) in audio.iter_mut().zip(FROM_VORBIS_ORDER[self.channels - 1]) {
            channel.clear();
            channel.extend(
                self.interleaved.chunks_exact(self.channels).take(frames).map(|frame| frame[source] * self.gain),
            );
        }
        Ok(())
    }
}
