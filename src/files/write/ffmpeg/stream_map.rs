//! Tells ffmpeg what to do with each stream of the origin. Input 0 is the new audio, and input 1 the origin.

use super::codec::Codec;
use super::muxers::Muxer;
use super::tags::Tagger;
use super::timing::Timing;
use crate::delivery::warnings::LeftOut;
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::ffmpeg_log::{ListedStream, Listing};
use crate::files::formats::pcm::Encoding;
use crate::files::write::writer::WriteOrder;
use std::ops::Range;

/// The arguments that map the origin's streams and the new audio to the output.
pub(super) struct StreamMap<'a> {
    pub muxer: &'a Muxer,
    order: &'a WriteOrder<'a>,
    pub tagger: Tagger<'a>,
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
        let read = Vec::from_iter(
            order.new_tracks().into_iter().filter_map(|track| audio.get(track).or(audio.first()).copied()),
        );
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
            tagger: Tagger::new(muxer, order, origin)?,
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
        let is_mixed_down = |stream: &ListedStream| {
            order.info.tracks.iter().filter_map(|&track| audio.get(track)).any(|old| old.index == stream.index)
        };
        // MXF has its picture first.
        let (first, later): (Vec<_>, Vec<_>) =
            origin.streams.iter().partition(|stream| muxer.name == "mxf" && stream.is_picture());
        for stream in first.into_iter().chain(later) {
            match read.iter().take(widths.len()).position(|track| track.index == stream.index) {
                Some(at) => map.add_audio(Some(stream), channels_of(at)),
                None if is_mixed_down(stream) => {}
                None => map.add_other(stream, origin),
            }
        }
        let (arguments, left_out) = map.tagger.finish(replaced, map.has_picture, map.timing.sound_start);
        map.arguments.extend(arguments);
        map.left_out.extend(left_out);
        Ok(map)
    }

    pub fn set(&mut self, option: &str, value: impl Into<String>) {
        self.arguments.extend([format!("-{option}"), value.into()]);
    }

    fn add_audio(&mut self, old: Option<&ListedStream>, channels: Range<usize>) {
        let at = self.streams;
        self.streams += 1;
        self.set("map", "0:0");
        let routes = String::from_iter(channels.clone().enumerate().map(|(to, from)| format!("|c{to}=c{from}")));
        let cut = (channels.len() < self.order.layout.channels()).then(|| format!("pan={}c{routes}", channels.len()));
        let filters = Vec::from_iter(cut.into_iter().chain(self.timing.filter(self.muxer, self.codec.name())));
        if !filters.is_empty() {
            self.set(&format!("filter:{at}"), filters.join(","));
        }
        let same = old.filter(|old| old.codec() == self.codec.name() && old.channels() == Some(channels.len()));
        let old_bit_rate = same.and_then(|old| old.figure("kb/s")).map(|kbit| kbit as u32);
        for (option, value) in self.codec.options(self.order, channels.len(), old_bit_rate) {
            self.set(&format!("{option}:{at}"), value);
        }
        if self.muxer.name == "mxf" {
            self.set(&format!("ar:{at}"), "48000");
        }
        self.tagger.add_sound(at, old);
    }
}
