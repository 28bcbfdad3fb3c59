//! The codecs that symphonia decodes.

use super::codec::{Codec, OpenedCodec, Packet};
use super::guard::guard_decoder;
use crate::files::error::{Error, Result, Undecodable, ensure};
use crate::files::formats::pcm::{Audio, Encoding};
use symphonia::core::audio::Channels;
use symphonia::core::checksum::Crc16Ansi;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions, well_known::*};
use symphonia::core::io::Monitor;
use symphonia::core::packet::PacketRef;
use symphonia::core::units::{Duration, Timestamp};

/// AAC up to this rate may be the core of HE-AAC, which doubles the rate and need not say so in any header.
const HIGHEST_CORE_HZ: u32 = 24_000;

/// How an AAC configuration ends that rules HE-AAC out.
const NO_SBR: &[u8] = b"\x56\xe5\x00";

struct SymphoniaCodec {
    decoder: Box<dyn AudioDecoder>,
    hz: u32,
    is_flac: bool,
}

pub(super) fn open(params: &AudioCodecParameters) -> Option<OpenedCodec> {
    let options = AudioDecoderOptions::default().gapless(true).verify(true);
    let decoder = guard_decoder(|| symphonia::default::get_codecs().make_audio_decoder(params, &options)).ok()?.ok()?;
    let (found, header) = (decoder.codec_params().clone(), params.extra_data.as_deref().unwrap_or_default());
    let (hz, channels) = match params.codec {
        CODEC_ID_VORBIS => (u32::from_le_bytes(*header.get(12..)?.first_chunk()?), usize::from(*header.get(11)?)),
        _ => (found.sample_rate?, found.channels.as_ref()?.count()),
    };
    // Only a codec implies speakers. For PCM, symphonia makes positions up from the channel count.
    let mask = match (params.codec, &found.channels) {
        (CODEC_ID_FLAC | CODEC_ID_AAC | CODEC_ID_ALAC, Some(Channels::Positioned(positions))) => {
            positions.bits() as u32
        }
        (CODEC_ID_VORBIS | CODEC_ID_MP1 | CODEC_ID_MP2 | CODEC_ID_MP3, _) => 3,
        _ => 0,
    };
    Some(OpenedCodec {
        encoding: encoding(&found),
        may_be_core: params.codec == CODEC_ID_AAC && hz <= HIGHEST_CORE_HZ && !header.ends_with(NO_SBR),
        ..OpenedCodec::new(SymphoniaCodec { decoder, hz, is_flac: params.codec == CODEC_ID_FLAC }, hz, channels, mask)
    })
}

impl Codec for SymphoniaCodec {
    /// ffmpeg writes layer II at bit rates that the standard rules out, and symphonia holds to the standard.
    fn accept(&mut self, first: &Packet) -> Result<()> {
        if self.decoder.codec_params().codec == CODEC_ID_MP2 {
            let mut audio = vec![Vec::new(); self.decoder.codec_params().channels.as_ref().map_or(0, Channels::count)];
            self.decode(first, &mut audio).map_err(|_| Undecodable::named("this kind of MP2"))?;
            self.decoder.reset();
        }
        Ok(())
    }

    fn decode(&mut self, packet: &Packet, audio: &mut Audio) -> Result<()> {
        if self.is_flac {
            let mut crc = Crc16Ansi::new(0);
            crc.process_buf_bytes(&packet.data);
            ensure!(crc.crc() == 0, Malformed, "a frame does not match its CRC");
        }
        let packet = PacketRef::new(0, Timestamp::ZERO, Duration::new(packet.frames), &packet.data);
        let decoder = &mut self.decoder;
        let decoded = guard_decoder(move || { decoder }.decode_ref(&packet))?.map_err(Error::malformed)?;
        let format = (decoded.spec().rate(), decoded.spec().channels().count());
        ensure!(format == (self.hz, audio.len()), Malformed, "the rate or the channels change");
        decoded.copy_to_vecs_planar(audio);
        Ok(())
    }

    fn matches_checksum(&mut self) -> bool {
        self.decoder.finalize().verify_ok != Some(false)
    }
}

fn encoding(params: &AudioCodecParameters) -> Option<Encoding> {
    match params.codec {
        CODEC_ID_PCM_F32LE | CODEC_ID_PCM_F32BE => Some(Encoding::Float32),
        CODEC_ID_PCM_F64LE | CODEC_ID_PCM_F64BE => Some(Encoding::Float64),
        CODEC_ID_PCM_ALAW | CODEC_ID_PCM_MULAW | CODEC_ID_ADPCM_MS | CODEC_ID_ADPCM_IMA_WAV | CODEC_ID_ADPCM_IMA_QT => {
            Some(Encoding::Integer(16))
        }
        CODEC_ID_AAC | CODEC_ID_MP1 | CODEC_ID_MP2 | CODEC_ID_MP3 | CODEC_ID_VORBIS => None,
        // The depth is the sixth byte of ALAC's own header.
        CODEC_ID_ALAC => params
            .extra_data
            .as_ref()
            .and_then(|data| data.get(5).filter(|bits| (8..=32).contains(*bits)))
            .map(|&bits| Encoding::Integer(bits)),
        _ => params.bits_per_sample.map(|bits| Encoding::Integer(bits.clamp(8, 32) as u8)),
    }
}
