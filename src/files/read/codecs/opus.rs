//! Opus, which symphonia does not decode.

use super::codec::{Codec, OpenedCodec, Packet};
use super::guard::guard_decoder;
use crate::files::error::{Error, Result};
use crate::files::formats::pcm::Audio;
use crate::files::formats::speakers::vorbis_order;
use crate::units::Db;
use opus_pure::{ChannelLayout, MAX_PACKET_SAMPLES, OpusMSDecoder};

/// Opus always decodes at this rate.
const HZ: u32 = 48_000;

struct Opus {
    decoder: OpusMSDecoder,
    gain: f32,
    interleaved: Vec<f32>,
    order: Vec<usize>,
}

/// Reads an `OpusHead`. `None` for a channel mapping other than the standard ones.
pub(super) fn open(head: &[u8]) -> Option<OpenedCodec> {
    let &[version, channels, skip_low, skip_high, _, _, _, _, gain_low, gain_high, family @ 0..=1, ref mapping @ ..] =
        head.strip_prefix(b"OpusHead")?
    else {
        return None;
    };
    // MP4 stores the same header big-endian, as version 0.
    let word = if version == 0 { u16::from_be_bytes } else { u16::from_le_bytes };
    let channels = usize::from(channels);
    let standard = guard_decoder(|| ChannelLayout::surround(channels, family)).ok()?.ok()?;
    let expected =
        [&[standard.nb_streams as u8, standard.nb_coupled_streams as u8], &standard.mapping[..channels]].concat();
    if family == 1 && !mapping.starts_with(&expected) {
        return None;
    }
    let (order, mask) = vorbis_order(channels);
    let opus = Opus {
        decoder: guard_decoder(|| OpusMSDecoder::new(HZ as i32, channels, family)).ok()?.ok()?,
        gain: Db(f64::from(word([gain_low, gain_high]) as i16) / 256.0).amplitude() as f32,
        interleaved: vec![0.0; MAX_PACKET_SAMPLES * channels],
        order,
    };
    Some(OpenedCodec { priming: word([skip_low, skip_high]).into(), ..OpenedCodec::new(opus, HZ, channels, mask) })
}

impl Codec for Opus {
    fn decode(&mut self, packet: &Packet, audio: &mut Audio) -> Result<()> {
        let frames = guard_decoder(|| self.decoder.decode(&packet.data, MAX_PACKET_SAMPLES, &mut self.interleaved))?
            .map_err(Error::malformed)?;
        for (channel, &source) in audio.iter_mut().zip(&self.order) {
            channel.clear();
            channel.extend(
                self.interleaved.chunks_exact(self.order.len()).take(frames).map(|frame| frame[source] * self.gain),
            );
        }
        Ok(())
    }
}
