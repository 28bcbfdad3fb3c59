//! The formats that ffmpeg writes for us, and the codec that each gets.

use super::codec::Codec::{self, *};
use super::version::Version;
use crate::files::formats::ffmpeg_log::ListedStream;
use crate::files::formats::pcm::Encoding;
use crate::files::formats::speakers::mask_of;
use crate::files::write::writer::WriteOrder;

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
    pub(super) fn codec(
        &self,
        order: &WriteOrder,
        old: Option<&ListedStream>,
        demuxer: &str,
        channels: usize,
    ) -> Codec {
        let was = |codec: &Codec| old.is_some_and(|old| old.codec().starts_with(codec.name()));
        // Television sets and receivers play AC-3, and may play nothing else.
        let takes_ac3 = matches!(self.name, "mp4" | "mov" | "matroska") && (order.info.has_video || self.is(demuxer));
        let ac3 = [Ac3, Eac3].into_iter().find(|codec| takes_ac3 && was(codec) && codec.holds(order, channels));
        let kept = self.kept.iter().copied().find(|codec| self.is(demuxer) && was(codec));
        let kept = kept.map(|codec| match codec {
            Pcm if self.name == "mp4" && !Version::has_pcm_in_mp4() => {
                if channels <= 2 {
                    Alac
                } else {
                    Flac
                }
            }
            codec => codec,
        });
        let can_stay = |codec: &Codec| match codec {
            _ if channels <= 2 => true,
            // Matroska cannot name the speakers of PCM.
            Pcm => self.name != "matroska",
            Alac => ALAC_MASKS.contains(&mask_of(&order.layout)),
            codec => codec.holds(order, channels),
        };
        let usual = self.usual[usize::from(order.info.encoding.is_none())];
        let needs_pcm = channels > 8 || !matches!(order.encoding, Encoding::Integer(..=24));
        match ac3.or(kept.filter(can_stay)).unwrap_or(usual) {
            Flac | Alac if needs_pcm && matches!(self.name, "mov" | "matroska") => Pcm,
            Aac if channels > 8 && matches!(self.name, "mov" | "matroska") => Pcm,
            codec => codec,
        }
    }
}
