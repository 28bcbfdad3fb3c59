//! The formats that ffmpeg writes for us, and the codec that each gets.

use crate::files::error::{Result, ensure};
use crate::files::formats::pcm::Encoding;
use crate::files::write::writer::WriteOrder;
use crate::layout::{ChannelOrder, Layout};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Mp3,
    Aac,
    Opus,
    Vorbis,
    Pcm,
    Flac,
    Alac,
}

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

use Codec::*;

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

pub const MUXERS: [Muxer; 9] = [
    sound(&["mp3"], "mp3", Mp3),
    sound(&["aac"], "adts", Aac),
    sound(&["opus"], "opus", Opus),
    Muxer { kept: &[Opus, Flac], ..sound(&["ogg", "oga"], "ogg", Vorbis) },
    movie(&["mp4", "m4a", "m4b", "m4v"], "mp4", [Aac; 2], &[Alac, Opus, Mp3]),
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

    /// Chooses the codec. `own` is that of the origin, if the origin is of this format.
    pub fn codec(&self, own: Option<&str>, is_lossless: bool, channels: usize) -> Codec {
        let kept = self.kept.iter().copied().find(|codec| own.is_some_and(|own| own.starts_with(codec.name())));
        match kept
            .filter(|codec| channels <= 2 || !matches!(codec, Pcm | Alac | Mp3))
            .unwrap_or(self.usual[usize::from(!is_lossless)])
        {
            Flac | Aac if channels > 8 && matches!(self.name, "mov" | "matroska") => Pcm,
            codec => codec,
        }
    }
}

impl Codec {
    /// The codec's name as ffmpeg lists it.
    pub fn name(self) -> &'static str {
        ["mp3", "aac", "opus", "vorbis", "pcm", "flac", "alac"][self as usize]
    }

    pub fn is_lossy(self) -> bool {
        matches!(self, Mp3 | Aac | Opus | Vorbis)
    }

    /// Refuses speakers that ffmpeg would mix into others.
    pub fn check(self, layout: &Layout) -> Result<()> {
        let is_usual = layout.speakers() == Layout::assumed(layout.channels(), ChannelOrder::Wav)?.speakers();
        let holds = match self {
            Mp3 => layout.channels() <= 2,
            Opus | Vorbis => layout.channels() <= 2 || layout.channels() <= 8 && is_usual,
            Aac | Flac | Alac => layout.channels() <= 8,
            Pcm => true,
        };
        ensure!(holds, Unsupported, "{} cannot hold the layout {layout}", self.name().to_uppercase());
        Ok(())
    }

    /// The options for a track of this many channels, each without its dash and its stream.
    pub fn options(self, order: &WriteOrder, channels: usize) -> Vec<(&'static str, String)> {
        let is_short = order.encoding == Encoding::Integer(16);
        let encoder = match self {
            Mp3 => "libmp3lame",
            Opus => "libopus",
            Vorbis => "libvorbis",
            Pcm if is_short => "pcm_s16le",
            Pcm => "pcm_s24le",
            _ => self.name(),
        };
        let kbit_per_channel = match self {
            Mp3 => Some(160),
            Aac => Some(128),
            Opus => Some(96),
            _ => None,
        };
        let usual = kbit_per_channel.map(|rate| rate * channels as u32);
        let mut options = vec![("c", encoder.into())];
        match order.bit_rate.or(usual).filter(|_| self.is_lossy()) {
            Some(rate) => options.push(("b", format!("{rate}k"))),
            None if self == Vorbis => options.push(("q", "7".into())),
            None => {}
        }
        // Noise substitution makes peaks that differ from one decoder to the next.
        options.extend((self == Aac).then(|| ("aac_pns", "0".into())));
        options
    }
}
