//! The sample rates and the depths that each format can have.

use super::target::{Container, Target};
use crate::files::formats::pcm::Encoding;
use crate::files::read::StreamInfo;
use crate::files::read::ffmpeg::process;
use crate::units::SampleRate;
use std::path::Path;

/// The rates of MPEG-1, MPEG-2 and MPEG-2.5, in Hz.
const MP3_HZ: &[u32] = &[8_000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000];

const AAC_HZ: &[u32] = &[8_000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 64_000, 88_200, 96_000];

const AC3_HZ: &[u32] = &[32_000, 44_100, 48_000];

/// Opus always decodes at this rate, and ffmpeg writes MXF at no other.
const ONLY_48_KHZ: &[u32] = &[48_000];

/// The highest usual rate that the Vorbis encoder has a mode for.
const HIGHEST_VORBIS_HZ: u32 = 192_000;

const SHORT_INTEGERS: &[Encoding] = &[Encoding::Integer(16), Encoding::Integer(24)];
const INTEGERS: &[Encoding] = &[Encoding::Integer(16), Encoding::Integer(24), Encoding::Integer(32)];
const ANY_DEPTH: &[Encoding] =
    &[Encoding::Integer(16), Encoding::Integer(24), Encoding::Integer(32), Encoding::Float32];

/// The rates that a format can have, in Hz.
#[derive(Clone, Copy)]
pub enum Rates {
    UpTo(u32),
    Only(&'static [u32]),
}

/// What a format can hold.
pub struct Capacity {
    /// What to call the format or its codec.
    pub name: String,
    pub rates: Rates,
    /// The depths that can be asked for. A lossy codec has none.
    pub depths: &'static [Encoding],
}

impl Rates {
    /// `wanted` itself, or else the nearest rate there is.
    pub fn nearest(self, wanted: SampleRate) -> SampleRate {
        let hz = match self {
            Rates::UpTo(highest) => wanted.hz().min(highest),
            Rates::Only(all) => all.iter().copied().min_by_key(|hz| hz.abs_diff(wanted.hz())).unwrap_or(wanted.hz()),
        };
        SampleRate::nearest(hz.into())
    }
}

impl Target {
    /// What this format can hold of a stream that is made from `origin`. That depends on the codec which it gets.
    pub fn capacity(self, origin: &Path, info: &StreamInfo) -> Capacity {
        const ANY_RATE: Rates = Rates::UpTo(SampleRate::MAX_HZ);
        let (name, rates, depths) = match self {
            Target::Container(Container::Wav) => ("wav", ANY_RATE, ANY_DEPTH),
            Target::Container(Container::Flac) => ("flac", ANY_RATE, SHORT_INTEGERS),
            Target::Aiff => ("aiff", ANY_RATE, INTEGERS),
            Target::Ffmpeg(muxer) if muxer.name == "mxf" => ("mxf", Rates::Only(ONLY_48_KHZ), SHORT_INTEGERS),
            Target::Ffmpeg(muxer) => {
                // The writer says so if ffmpeg is missing.
                let listing = process::list(origin).ok().and_then(Result::ok).unwrap_or_default();
                let read = Vec::from_iter(info.tracks.iter().filter_map(|&track| listing.audio().nth(track)));
                let own = read.first().map(|track| track.codec()).filter(|_| muxer.is(&listing.format));
                let is_split = muxer.holds_tracks && read.len() > 1;
                let widest = read.iter().filter_map(|track| track.channels()).max().filter(|_| is_split);
                let codec = muxer.codec(own, info.encoding.is_some(), widest.unwrap_or(info.layout.channels()));
                let (rates, depths): (_, &[Encoding]) = match codec.name() {
                    "mp3" => (Rates::Only(MP3_HZ), &[]),
                    "aac" => (Rates::Only(AAC_HZ), &[]),
                    "ac3" | "eac3" => (Rates::Only(AC3_HZ), &[]),
                    "opus" => (Rates::Only(ONLY_48_KHZ), &[]),
                    "vorbis" => (Rates::UpTo(HIGHEST_VORBIS_HZ), &[]),
                    _ if codec.is_lossy() => (ANY_RATE, &[]),
                    // These get PCM where FLAC or ALAC is not deep enough.
                    _ if matches!(muxer.name, "mov" | "matroska") => (ANY_RATE, ANY_DEPTH),
                    _ => (ANY_RATE, SHORT_INTEGERS),
                };
                (codec.name(), rates, depths)
            }
        };
        Capacity { name: name.to_uppercase(), rates, depths }
    }
}
