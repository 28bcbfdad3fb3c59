//! Tells ffmpeg what to do with each stream of the origin. Input 0 is the new audio, and input 1 the origin.

use super::codec::Codec;
use super::muxers::Muxer;
use super::timing::Timing;
use crate::delivery::warnings::LeftOut;
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::ffmpeg_log::{ListedStream, Listing, Tags};
use crate::files::formats::pcm::Encoding;
use crate::files::formats::tags::describes_audio;
use crate::files::write::writer::WriteOrder;
use std::ops::Range;

const TEXT_SUBTITLES: [&str; 5] = ["subrip", "ass", "ssa", "webvtt", "mov_text"];

/// Each disposition as ffmpeg lists it, and as its option takes it.
const DISPOSITIONS: [(&str, &str); 8] = [
    ("default", "default"),
    ("dub", "dub"),
    ("original", "original"),
    ("comment", "comment"),
    ("forced", "forced"),
    ("hearing impaired", "hearing_impaired"),
    ("visual impaired", "visual_impaired"),
    ("descriptions", "descriptions"),
];

/// The arguments that map the origin's streams and the new audio to the output.
pub(super) struct StreamMap<'a> {
    muxer: &'a Muxer,
    order: &'a WriteOrder<'a>,
    pub arguments: Vec<String>,
    pub left_out: Vec<LeftOut>,
    pub codec: Codec,
    pub timing: Timing,
    /// Which of the programme's channels each new track gets.
    pub track_channels: Vec<Range<usize>>,
    /// The origin's stream that the new audio takes the place of, or the first of them.
    pub replaced: Option<&'a ListedStream>,
    pub has_picture: bool,
    /// Matroska keeps covers as attachments, which follow the streams.
    pub attached_covers: Vec<&'a ListedStream>,
    /// How many streams the output has so far.
    pub streams: usize,
}

impl<'a> StreamMap<'a> {
    pub fn new(muxer: &'a Muxer, order: &'a WriteOrder, origin: &'a Listing) -> Result<StreamMap<'a>> {
        let audio = Vec::from_iter(origin.audio());
        // The programmes of an ADM file all lie in its one stream.
        let read =
            Vec::from_iter(order.info.tracks.iter().filter_map(|&track| audio.get(track).or(audio.first()).copied()));
        let is_split = muxer.holds_tracks && read.len() > 1;
        ensure!(
            !is_split || !order.info.is_rerouted && audio.len() > 1,
            Mismatch,
            "channels that are picked from several tracks cannot go back into them"
        );
        let widths = if is_split {
            read.iter().map(|track| track.channels()).collect()
        } else {
            Some(vec![order.layout.channels()])
        };
        let widths: Vec<usize> =
            widths.ok_or_else(|| Error::ffmpeg("ffmpeg does not tell how many channels its tracks have"))?;
        let (replaced, widest) = (read.first().copied(), widths.iter().copied().max().unwrap_or(0));
        let is_deep = !matches!(order.encoding, Encoding::Integer(..=24));
        let codec = match muxer.codec(order.info, replaced, &origin.format, widest) {
            Codec::Flac | Codec::Alac if is_deep && muxer.holds_pcm() => Codec::Pcm,
            codec => codec,
        };
        let name = codec.name().to_uppercase();
        ensure!(codec.holds(order.layout, widest), Unsupported, "{name} cannot hold the layout {}", order.layout);
        let channels_of = |at: usize| widths[..at].iter().sum()..widths[..=at].iter().sum();
        let mut map = StreamMap {
            muxer,
            order,
            arguments: Vec::new(),
            left_out: Vec::new(),
            codec,
            timing: Timing::new(muxer, order, origin)?,
            track_channels: (0..widths.len()).map(channels_of).collect(),
            replaced,
            has_picture: false,
            attached_covers: Vec::new(),
            streams: 0,
        };
        if replaced.is_none() {
            map.add_audio(None, 0..widths[0]);
        }
        // MXF has its picture first.
        let (first, later): (Vec<_>, Vec<_>) =
            origin.streams.iter().partition(|stream| muxer.name == "mxf" && stream.is_picture());
        for stream in first.into_iter().chain(later) {
            match read.iter().take(widths.len()).position(|track| track.index == stream.index) {
                Some(at) => map.add_audio(Some(stream), channels_of(at)),
                None => map.add_other(stream, origin),
            }
        }
        map.add_tags(origin);
        Ok(map)
    }

    fn set(&mut self, option: &str, value: impl Into<String>) {
        self.arguments.extend([format!("-{option}"), value.into()]);
    }

    fn add_audio(&mut self, old: Option<&ListedStream>, channels: Range<usize>) {
        let at = self.streams;
        self.streams += 1;
        self.set("map", "0:0");
        let routes = String::from_iter(channels.clone().enumerate().map(|(to, from)| format!("|c{to}=c{from}")));
        let cut = (channels.len() < self.order.layout.channels()).then(|| format!("pan={}c{routes}", channels.len()));
        let filters = Vec::from_iter(cut.into_iter().chain(self.timing.filter()));
        if !filters.is_empty() {
            self.set(&format!("filter:{at}"), filters.join(","));
        }
        let same = old.filter(|old| old.codec() == self.codec.name() && old.channels() == Some(channels.len()));
        let old_bit_rate = same.and_then(|old| old.figure("kb/s")).map(|kbit| kbit as u32);
        for (option, value) in self.codec.options(self.order, channels.len(), old_bit_rate) {
            self.set(&format!("{option}:{at}"), value);
        }
        let Some(old) = old else { return };
        self.set(&format!("map_metadata:s:{at}"), format!("1:s:{}", old.index));
        self.clear_stale(&format!("metadata:s:{at}"), &old.tags);
        let flags = DISPOSITIONS.iter().filter(|(listed, _)| old.description.contains(&format!("({listed})")));
        let flags = Vec::from_iter(flags.map(|&(_, option)| option)).join("+");
        self.set(&format!("disposition:{at}"), if flags.is_empty() { "0" } else { &flags });
    }

    fn add_other(&mut self, stream: &'a ListedStream, origin: &Listing) {
        let (muxer, is_same) = (self.muxer, self.muxer.is(&origin.format));
        let is_same_codec = self.replaced.is_some_and(|old| old.codec() == self.codec.name());
        let codec = match stream.kind.as_str() {
            "Video" if stream.is_cover() && muxer.name == "matroska" => return self.attached_covers.push(stream),
            // In Ogg a cover is a comment, and comes with the others.
            "Video" if stream.is_cover() && origin.format == "ogg" && !muxer.holds_tracks && is_same_codec => return,
            "Video" if stream.is_cover() => muxer.holds_cover.then_some("copy"),
            "Audio" if !muxer.holds_tracks => return,
            // The muxer makes timecode and chapter tracks anew.
            "Data" if ["(tmcd", "(text"].iter().any(|tag| stream.description.contains(tag)) => return,
            _ if !muxer.holds_tracks => None,
            "Video" | "Audio" => Some("copy"),
            _ if is_same => Some("copy"),
            "Subtitle" => match (muxer.name, TEXT_SUBTITLES.contains(&stream.codec())) {
                ("mp4" | "mov", true) => Some("mov_text"),
                ("matroska", true) => Some("srt"),
                ("matroska", false) => Some("copy"),
                _ => None,
            },
            _ => None,
        };
        let Some(codec) = codec else {
            let kind = if stream.is_cover() { "cover".into() } else { stream.kind.to_lowercase() };
            return self.left_out.push(LeftOut::Stream { index: stream.index, kind });
        };
        let at = self.streams;
        (self.streams, self.has_picture) = (at + 1, self.has_picture || stream.is_picture());
        self.set("map", format!("1:{}", stream.index));
        self.set(&format!("c:{at}"), codec);
        self.set(&format!("map_metadata:s:{at}"), format!("1:s:{}", stream.index));
    }

    fn add_tags(&mut self, origin: &Listing) {
        // Ogg keeps with its stream what other formats keep with the file.
        match self.replaced.filter(|_| origin.format == "ogg") {
            Some(stream) => {
                self.set("map_metadata:g", format!("1:s:{}", stream.index));
                self.clear_stale("metadata", &stream.tags);
            }
            None if origin.streams.is_empty() => {}
            None => self.set("map_metadata:g", "1:g"),
        }
        self.clear_stale("metadata", &origin.tags);
        if let Some(timecode) = origin.any_tag("timecode").filter(|_| self.has_picture) {
            self.set("timecode", timecode);
        }
        // MXF takes the reel's name from the file's tags, and MOV from the picture's.
        if let Some(reel) = origin.any_tag("reel_name").filter(|_| self.has_picture) {
            ["metadata", "metadata:s:v:0"].into_iter().for_each(|option| self.set(option, format!("reel_name={reel}")));
        }
    }

    /// Empties each of `tags` that new audio would belie.
    fn clear_stale(&mut self, option: &str, tags: &Tags) {
        tags.iter()
            .filter(|(key, _)| describes_audio(&key.to_lowercase()))
            .for_each(|(key, _)| self.set(option, format!("{key}=")));
    }
}
