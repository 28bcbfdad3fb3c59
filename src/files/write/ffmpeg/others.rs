//! What becomes of the origin's streams that the new sound does not replace.

use super::stream_map::StreamMap;
use super::timing;
use crate::delivery::warnings::LeftOut;
use crate::files::formats::ffmpeg_log::{ListedStream, Listing};

const TEXT_SUBTITLES: [&str; 5] = ["subrip", "ass", "ssa", "webvtt", "mov_text"];

/// The four letters that name the type of a track in MP4, as in `Data: none (mebx / 0x7862656D)`.
fn track_type(stream: &ListedStream) -> Option<&str> {
    stream.description.split_once(" / 0x")?.0.rsplit_once('(').map(|(_, letters)| letters)
}

impl<'a> StreamMap<'a> {
    pub(super) fn add_other(&mut self, stream: &'a ListedStream, origin: &Listing) {
        let (muxer, is_same) = (self.muxer, self.muxer.is(&origin.format));
        let is_same_codec = self.replaced.is_some_and(|old| old.codec() == self.codec.name());
        let codec = match stream.kind.as_str() {
            "Video" if stream.is_cover() && muxer.name == "matroska" => return self.attached_covers.push(stream),
            // In Ogg a cover is a comment, and comes with the others.
            "Video" if stream.is_cover() && origin.format == "ogg" && !muxer.holds_tracks && is_same_codec => return,
            "Video" if stream.is_cover() => muxer.holds_cover.then_some("copy"),
            "Audio" if !muxer.holds_tracks => return,
            "Data" if track_type(stream) == Some("tmcd") && self.tagger.copies_timecode_track() => Some("copy"),
            // The muxer makes timecode and chapter tracks anew.
            "Data" if matches!(track_type(stream), Some("tmcd" | "text")) => return,
            _ if !muxer.holds_tracks => None,
            "Video" | "Audio" => Some("copy"),
            // ffmpeg can describe only these. Any other track of data it writes under a wrong type, or refuses.
            "Data" => (is_same && (muxer.name == "mxf" || track_type(stream) == Some("gpmd"))).then_some("copy"),
            "Subtitle" => match (muxer.name, TEXT_SUBTITLES.contains(&stream.codec())) {
                ("webm", is_text) => is_text.then_some("webvtt"),
                ("mp4", _) if stream.codec() == "eia_608" => None,
                _ if is_same => Some("copy"),
                ("mp4" | "mov", true) => Some("mov_text"),
                ("matroska", true) => Some("srt"),
                ("matroska", false) => Some("copy"),
                _ => None,
            },
            _ => (is_same && muxer.name == "matroska").then_some("copy"),
        };
        let Some(codec) = codec else {
            let kind = match track_type(stream) {
                _ if stream.is_cover() => "cover".into(),
                Some(letters) if stream.kind == "Data" => format!("{letters} data"),
                _ => stream.kind.to_lowercase(),
            };
            return self.left_out.push(LeftOut::Stream { index: stream.index, kind });
        };
        let at = self.streams;
        (self.streams, self.has_picture) = (at + 1, self.has_picture || stream.is_picture());
        self.set("map", format!("1:{}", stream.index));
        self.set(&format!("c:{at}"), codec);
        if let Some(seconds) = timing::muxer_error(muxer, stream.codec()) {
            self.set(&format!("bsf:{at}"), format!("setts=ts=TS+round({seconds}/TB)"));
        }
        self.tagger.add_copy(at, stream);
    }
}
