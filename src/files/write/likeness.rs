//! Tells whether a file already is what a format would make of it.

use super::target::{Container, Target};
use crate::files::formats::sniff::{Kind, Sniffed};
use crate::files::read::ffmpeg::process;
use crate::files::read::{Input, StreamInfo};

impl Target {
    /// Whether the input is of this format, by its content. Several formats share a container, and go by name too.
    pub fn is_format_of(self, input: &Input) -> bool {
        let Ok(Sniffed { kind, .. }) = Sniffed::open(input.file()) else { return false };
        let by_name = Target::for_path(&input.path).ok();
        let is_named_otherwise = input.is_file() && by_name.is_none();
        match (self, by_name) {
            // Wave64 is of the same kind as WAV, and its name tells them apart.
            (Target::Container(Container::Wav), _) => kind == Kind::Wav && !is_named_otherwise,
            (Target::Container(Container::Flac), _) => kind == Kind::Flac,
            (Target::Aiff, _) => kind == Kind::Aiff && !is_named_otherwise,
            (Target::Ffmpeg(muxer), Some(Target::Ffmpeg(own))) if muxer.name == own.name => match muxer.name {
                "mp3" | "adts" => kind == Kind::Frames,
                "opus" | "ogg" => kind == Kind::Ogg,
                "mp4" | "mov" => kind == Kind::Mp4,
                "matroska" | "webm" => kind == Kind::Matroska,
                _ => matches!(kind, Kind::Foreign(_)),
            },
            (Target::Ffmpeg(_), _) => false,
        }
    }
}

/// Whether ffmpeg lists this bit rate, in kbit/s, for each track that is read.
pub fn has_bit_rate(input: &Input, info: &StreamInfo, bit_rate: u32) -> bool {
    let Ok(Ok(listing)) = process::list(input.file()) else { return false };
    let words = format!(", {bit_rate} kb/s");
    info.tracks.iter().all(|&track| listing.audio().nth(track).is_some_and(|it| it.description.contains(&words)))
}
