//! The formats that ffmpeg writes for us, and the codec that each gets.

use super::codec::Codec::{self, *};
use super::version::Version;
use crate::files::formats::ffmpeg_log::ListedStream;
use crate::files::formats::speakers::mask_of;
use crate::files::read::StreamInfo;
use crate::layout::ChannelOrder;

pub struct Muxer {
    pub endings: &'static [&'static str],
    /// ffmpeg's name for the format.
    pub name: &'static str,
    pub holds_tracks: bool,
    pub holds_cover: bool,
    /// The codec for a lossless origin, and that for a lossy one.
    usual: [Codec; 2],
    /// Codecs that an origin of the same format keeps.
    kept: &'static [Codec],
}

const fn sound(endings: &'static [&'static str], name: &'static str, codec: Codec) -> Muxer {
    Muxer { endings, name, holds_tracks: false, holds_cover: matches!(codec, Mp3), usual: [codec; 2], kept: &[] }
}

const fn movie(
    endings: &'static [&'static str],
    name: &'static str,
    usual: [Codec; 2],
    kept: &'static [Codec],
) -> Muxer {
    Muxer { endings, name, holds_tracks: true, holds_cover: !kept.is_empty(), usual, kept }
}

/// The masks of more than two channels that ALAC holds without mixing them: LCR, LCRS, 5.0 and 5.1.
const ALAC_MASKS: [u32; 4] = [0x7, 0x107, 0x37, 0x3f];

pub const MUXERS: [Muxer; 9] = [
    sound(&["mp3"], "mp3", Mp3),
    sound(&["aac"], "adts", Aac),
    sound(&["opus"], "opus", Opus),
    Muxer { kept: &[Opus, Flac], ..sound(&["ogg", "oga"], "ogg", Vorbis) },
    movie(&["mp4", "m4a", "m4b", "m4v"], "mp4", [Aac; 2], &[Pcm, Alac, Flac, Opus, Mp3]),
    movie(&["mov"], "mov", [Pcm, Aac], &[Alac]),
    movie(&["mkv", "mka"], "matroska", [Flac, Aac], &[Pcm, Opus, Vorbis, Mp3]),
    movie(&["webm"], "webm", [Opus; 2], &[]),
    movie(&["mxf"], "mxf", [Pcm; 2], &[]),
];

impl Muxer {
    /// Whether this is the format that ffmpeg reads with a demuxer.
    pub fn is(&self, demuxer: &str) -> bool {
        match self.name {
            "mp4" | "mov" => demuxer.starts_with("mov"),
            "matroska" | "webm" => demuxer.starts_with("matroska"),
            name => demuxer == name,
        }
    }

    /// Chooses the codec for tracks of at most this many `channels`. They take the place of `old`, which ffmpeg has
    /// read with `demuxer`.
    pub fn codec(&self, info: &StreamInfo, old: Option<&ListedStream>, demuxer: &str, channels: usize) -> Codec {
        let layout = info.layout.in_order(ChannelOrder::Wav);
        let was = |codec: &Codec| old.is_some_and(|old| old.codec().starts_with(codec.name()));
        // Television sets and receivers play AC-3, and may play nothing else.
        let takes_ac3 = matches!(self.name, "mp4" | "mov" | "matroska") && (info.has_video || self.is(demuxer));
        let ac3 = [Ac3, Eac3].into_iter().find(|codec| takes_ac3 && was(codec) && codec.holds(layout, channels));
        let kept = self.kept.iter().copied().find(|codec| self.is(demuxer) && was(codec)).map(|codec| match codec {
            Pcm if self.name != "mp4" || Version::has_pcm_in_mp4() => Pcm,
            Pcm if channels <= 2 => Alac,
            Pcm => Flac,
            codec => codec,
        });
        let can_stay = |codec: &Codec| match codec {
            _ if channels <= 2 => true,
            // Matroska cannot name the speakers of PCM.
            Pcm => self.name != "matroska",
            Alac => ALAC_MASKS.contains(&mask_of(&layout)),
            codec => codec.holds(layout, channels),
        };
        match ac3.or(kept.filter(can_stay)).unwrap_or(self.usual[usize::from(info.encoding.is_none())]) {
            Flac | Aac if channels > 8 && self.holds_pcm() => Pcm,
            codec => codec,
        }
    }

    /// Whether every ffmpeg can give it PCM of any depth and any number of channels.
    pub fn holds_pcm(&self) -> bool {
        matches!(self.name, "mov" | "matroska")
    }
}
