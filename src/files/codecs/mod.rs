//! Reads everything but plain WAV, through symphonia.

mod integrity;
mod opus;
mod packets;
mod part;

use super::pcm::Encoding;
use super::sniff::Kind;
use super::source::{BuiltIn, Condition, StreamInfo};
use super::{flac, mp4};
use anyhow::{Result, bail};
use integrity::{FrameStream, ogg_is_finished};
use opus::OPUS_HZ;
use packets::{Codec, PacketDecoder};
use part::Part;
use std::fs::File;
use std::ops::Range;
use std::path::Path;
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, well_known::*};
use symphonia::core::formats::well_known::{FORMAT_ID_ADTS, FORMAT_ID_CAF, FORMAT_ID_FLAC};
use symphonia::core::formats::{TrackType, probe::Hint};
use symphonia::core::io::MediaSourceStream;

pub(super) fn open(path: &Path, kind: Kind, track: usize) -> Result<BuiltIn> {
    // Probing for frames finds some in almost any data, so only a file named as MP3 gets that chance.
    if kind == Kind::Unknown && !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("mp3")) {
        return Ok(Err(UNKNOWN_FORMAT.into()));
    }
    let file = File::open(path)?;
    let whole = 0..file.metadata()?.len();
    open_part(file, whole, kind, track)
}

pub(super) const UNKNOWN_FORMAT: &str = "an unknown format";

pub(super) fn open_part(mut file: File, bytes: Range<u64>, kind: Kind, track_index: usize) -> Result<BuiltIn> {
    let part = Part::new(file.try_clone()?, bytes.clone());
    let stream = MediaSourceStream::new(Box::new(part), Default::default());
    let reader =
        match symphonia::default::get_probe().probe(&Hint::new(), stream, Default::default(), Default::default()) {
            Ok(reader) => reader,
            Err(_) if kind == Kind::Unknown => return Ok(Err(UNKNOWN_FORMAT.into())),
            Err(error) => return Ok(Err(format!("a damaged or unusual file ({error})"))),
        };
    let is = |kind| move |track: &&symphonia::core::formats::Track| track.track_type() == Some(kind);
    let tracks: Vec<_> = reader.tracks().iter().filter(is(TrackType::Audio)).collect();
    // A track of a kind that symphonia does not know may be audio, and would shift the numbering.
    let has_unknown = reader.tracks().iter().any(|track| track.track_type().is_none());
    let Some(track) = tracks.get(track_index) else {
        return if has_unknown {
            Ok(Err("a track of an unknown codec".into()))
        } else {
            bail!("it has {} audio tracks", tracks.len())
        };
    };
    let Some(params) = track.codec_params.as_ref().and_then(|params| params.audio()) else {
        bail!("its audio track is not described")
    };
    let Some(codec) = Codec::new(params) else { return Ok(Err(codec_name(params.codec))) };

    let format = reader.format_info().format;
    let (hz, channels, mask) = match &codec {
        Codec::Opus(opus) => (OPUS_HZ, opus.channels, 0),
        Codec::Symphonia(decoder) => {
            let params = decoder.codec_params();
            let (Some(hz), Some(channels)) = (params.sample_rate, &params.channels) else {
                return Ok(Err(codec_name(params.codec)));
            };
            let stated = if format == FORMAT_ID_FLAC { flac::channel_mask(&mut file) } else { None };
            // Only a codec implies speakers. For PCM, symphonia makes positions up from the channel count.
            let implies_speakers =
                [CODEC_ID_FLAC, CODEC_ID_VORBIS, CODEC_ID_AAC, CODEC_ID_ALAC].contains(&params.codec);
            let positioned = match channels {
                Channels::Positioned(positions) if implies_speakers => positions.bits() as u32,
                _ => 0,
            };
            (hz, channels.count(), stated.unwrap_or(positioned))
        }
    };
    let mut info = StreamInfo::new(hz, mask, channels)?;
    info.encoding = encoding(params);
    info.has_video = reader.tracks().iter().any(|track| is(TrackType::Video)(&track));

    let mut kept = 0..u64::MAX;
    let mut condition = Condition::default();
    let mut expected = track.num_frames;
    let mut unread_bytes = None;
    if let Codec::Opus(opus) = &codec {
        kept.start = opus.pre_skip;
    }
    match kind {
        Kind::Mp4 => {
            if let Some(played) = mp4::played_seconds(&mut file, track.id).filter(|_| info.encoding.is_none()) {
                kept = info.rate.frames(played.start) as u64..info.rate.frames(played.end) as u64;
            }
        }
        // ffmpeg announces the last packet of a CAF file as full, whatever it holds.
        _ if format == FORMAT_ID_CAF && params.codec == CODEC_ID_ALAC => {
            expected = expected.map(|frames| frames.saturating_sub(4095))
        }
        Kind::Ogg if !ogg_is_finished(&mut file)? => {
            condition.damage = Some("truncated: the Ogg stream has no end".into())
        }
        Kind::Frames | Kind::Unknown if format != FORMAT_ID_FLAC => {
            let stream = FrameStream::inspect(&mut file, bytes)?;
            expected = expected.filter(|_| stream.states_length);
            unread_bytes = (!stream.states_length).then_some(stream.audio_bytes);
        }
        _ => {}
    }
    info.frames = track.num_frames;
    let frame_header = if format == FORMAT_ID_ADTS { 7 } else { 0 };
    let (track, rate) = (track.id, hz);
    let decoder = PacketDecoder {
        reader,
        codec,
        track,
        rate,
        kept,
        decoded: 0,
        expected,
        unread_bytes,
        frame_header,
        condition,
        ended: false,
    };
    Ok(Ok((info, Box::new(decoder))))
}

fn encoding(params: &AudioCodecParameters) -> Option<Encoding> {
    match params.codec {
        CODEC_ID_PCM_F32LE | CODEC_ID_PCM_F32BE => Some(Encoding::Float32),
        CODEC_ID_PCM_F64LE | CODEC_ID_PCM_F64BE => Some(Encoding::Float64),
        CODEC_ID_PCM_ALAW | CODEC_ID_PCM_MULAW | CODEC_ID_ADPCM_MS | CODEC_ID_ADPCM_IMA_WAV | CODEC_ID_ADPCM_IMA_QT => {
            Some(Encoding::Integer(16))
        }
        CODEC_ID_AAC | CODEC_ID_MP1 | CODEC_ID_MP2 | CODEC_ID_MP3 | CODEC_ID_VORBIS | CODEC_ID_OPUS => None,
        // The depth is the sixth byte of ALAC's own header.
        CODEC_ID_ALAC => params
            .extra_data
            .as_ref()
            .and_then(|data| data.get(5).filter(|bits| (8..=32).contains(*bits)))
            .map(|&bits| Encoding::Integer(bits)),
        _ => params.bits_per_sample.map(|bits| Encoding::Integer(bits.clamp(8, 32) as u8)),
    }
}

fn codec_name(codec: AudioCodecId) -> String {
    match codec {
        CODEC_ID_AC3 => "AC-3",
        CODEC_ID_EAC3 => "E-AC-3",
        CODEC_ID_AC4 => "AC-4",
        CODEC_ID_DCA => "DTS",
        CODEC_ID_TRUEHD => "TrueHD",
        CODEC_ID_WAVPACK => "WavPack",
        CODEC_ID_AAC => "this kind of AAC",
        CODEC_ID_OPUS => "Opus with this channel mapping",
        other => return format!("codec {other}"),
    }
    .into()
}
