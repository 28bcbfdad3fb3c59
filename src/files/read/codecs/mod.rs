//! Turns packets into samples, in WAV's channel order, whichever container they came from.

mod codec;
mod general;
mod guard;
mod opus;
mod vorbis;

pub(super) use codec::{Codec, OpenedCodec, Packet};
pub(crate) use guard::guard_decoder;

use crate::files::error::{Result, Undecodable};
use crate::files::formats::pcm::{Audio, Encoding, SampleFormat};
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, well_known::*};

pub(super) fn open(params: &AudioCodecParameters) -> Result<OpenedCodec> {
    let header = params.extra_data.as_deref().unwrap_or_default();
    let opened = match params.codec {
        CODEC_ID_OPUS => opus::open(header),
        CODEC_ID_VORBIS if header.get(11) > Some(&2) => vorbis::open(header),
        _ => general::open(params),
    };
    opened.ok_or_else(|| Undecodable::named(name(params.codec)))
}

/// For a codec whose header says all.
pub(super) fn with_header(codec: AudioCodecId, header: &[u8]) -> Result<OpenedCodec> {
    open(AudioCodecParameters::new().for_codec(codec).with_extra_data(header.into()))
}

/// For a codec whose frames have a header each.
pub(super) fn with_format(codec: AudioCodecId, hz: u32, channels: usize) -> Result<OpenedCodec> {
    use symphonia::core::audio::layouts::{CHANNEL_LAYOUT_MONO, CHANNEL_LAYOUT_STEREO};
    let layout = [CHANNEL_LAYOUT_MONO, CHANNEL_LAYOUT_STEREO].into_iter().find(|layout| layout.count() == channels);
    let layout = layout.ok_or_else(|| Undecodable::named(name(codec)))?;
    open(AudioCodecParameters::new().for_codec(codec).with_sample_rate(hz).with_channels(layout))
}

struct Pcm {
    stored: SampleFormat,
    is_big_endian: bool,
}

impl Codec for Pcm {
    fn decode(&mut self, packet: &Packet, audio: &mut Audio) -> Result<()> {
        let mut bytes = packet.data.clone();
        if self.is_big_endian {
            self.stored.swap(&mut bytes);
        }
        self.stored.decode(&bytes, audio);
        Ok(())
    }
}

pub(super) fn pcm(stored: SampleFormat, is_big_endian: bool, hz: u32, channels: usize) -> OpenedCodec {
    let encoding = match stored {
        SampleFormat::Float32 => Encoding::Float32,
        SampleFormat::Float64 => Encoding::Float64,
        SampleFormat::ALaw | SampleFormat::MuLaw => Encoding::Integer(16),
        SampleFormat::Signed24Low => Encoding::Integer(24),
        _ => Encoding::Integer(8 * stored.width() as u8),
    };
    OpenedCodec { encoding: Some(encoding), ..OpenedCodec::new(Pcm { stored, is_big_endian }, hz, channels, 0) }
}

fn name(codec: AudioCodecId) -> String {
    match codec {
        CODEC_ID_AC3 => "AC-3",
        CODEC_ID_EAC3 => "E-AC-3",
        CODEC_ID_AC4 => "AC-4",
        CODEC_ID_DCA => "DTS",
        CODEC_ID_TRUEHD => "TrueHD",
        CODEC_ID_WAVPACK => "WavPack",
        CODEC_ID_AAC => "this kind of AAC",
        CODEC_ID_OPUS => "Opus with this channel mapping",
        CODEC_ID_VORBIS => "this kind of Vorbis",
        other => return format!("codec {other}"),
    }
    .into()
}
