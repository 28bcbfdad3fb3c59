//! Tells ffmpeg the tags, names, chapters and timecode of the output. Input 1 is the origin.
//! What ffmpeg does not write to MP3, Ogg and MP4, or writes wrongly, is put into the file's tag afterwards.

use super::muxers::Muxer;
use crate::delivery::timecode::FrameRate;
use crate::delivery::warnings::LeftOut;
use crate::files::error::Result;
use crate::files::formats::chapter::Chapter;
use crate::files::formats::ffmpeg_log::{ListedStream, Listing, Tags, tag};
use crate::files::formats::sniff::Kind;
use crate::files::formats::tags::{ISRC, TIME_REFERENCE, TRACK_NAME};
use crate::files::formats::{ffmetadata, mp4};
use crate::files::read::ffmpeg::process;
use crate::files::write::annotations::{Annotations, HeldTimecode, Holds, stale_keys};
use crate::files::write::metadata::Metadata;
use crate::files::write::writer::WriteOrder;
use std::process::Command;
use tempfile::NamedTempFile;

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

/// The keys under which ffmpeg lists what another format has its own place for, or what holds only for the origin.
const OF_THE_FORMAT: [&str; 8] =
    [ISRC, "tsrc", "comment_isrc", TRACK_NAME, TIME_REFERENCE, "timecode", "coding_history", "cuesheet"];

/// A start within this many seconds of a whole second lies on it: less than one sample at 192 kHz.
const WHOLE_SECOND_TOLERANCE: f64 = 5e-6;

pub(super) struct Tagger<'a> {
    muxer: &'a Muxer,
    order: &'a WriteOrder<'a>,
    origin: &'a Listing,
    metadata: Metadata,
    annotations: Annotations,
    /// The chapters that ffmpeg is to read from an input of their own.
    chapters: Vec<Chapter>,
    /// Where the last of them ends, in seconds.
    chapters_end: f64,
    arguments: Vec<String>,
    lacks_names: bool,
}

impl<'a> Tagger<'a> {
    pub fn new(muxer: &'a Muxer, order: &'a WriteOrder, origin: &'a Listing) -> Result<Tagger<'a>> {
        let metadata = Metadata::read(order.origin)?;
        let annotations = Annotations::of(&metadata, order)?;
        let (chapters, arguments) = (Vec::new(), Vec::new());
        Ok(Tagger {
            muxer,
            order,
            origin,
            metadata,
            annotations,
            chapters,
            chapters_end: 0.0,
            arguments,
            lacks_names: false,
        })
    }

    fn set(&mut self, option: &str, value: impl Into<String>) {
        self.arguments.extend([format!("-{option}"), value.into().replace('\0', "")]);
    }

    /// Whether the origin's own tags mean the same in the output.
    fn is_same_timeline(&self) -> bool {
        self.muxer.is(&self.origin.format) && !self.order.provenance.is_cut()
    }

    /// ffmpeg makes a timecode track only beside a picture, but can copy one from MOV to MOV.
    pub fn copies_timecode_track(&self) -> bool {
        self.muxer.name == "mov" && self.is_same_timeline() && !self.origin.streams.iter().any(ListedStream::is_picture)
    }

    /// Stream `at` of the output is new sound, in the place of `old`.
    pub fn add_sound(&mut self, at: usize, old: Option<&ListedStream>) {
        if let Some(old) = old {
            self.set(&format!("map_metadata:s:{at}"), format!("1:s:{}", old.index));
            self.clear_stale(&format!("metadata:s:{at}"), &old.tags);
            let flags = DISPOSITIONS.iter().filter(|(listed, _)| old.description.contains(&format!("({listed})")));
            let flags = Vec::from_iter(flags.map(|&(_, option)| option)).join("+");
            self.set(&format!("disposition:{at}"), if flags.is_empty() { "0" } else { &flags });
        }
        let has_tracks = matches!(self.metadata.kind, Kind::Mp4 | Kind::Matroska | Kind::Foreign(_));
        if self.muxer.holds_tracks {
            let name =
                if has_tracks { old.and_then(|old| self.name_of(old)) } else { self.annotations.track_name.clone() };
            self.name(at, name);
        } else if has_tracks {
            // In Ogg these would hide the file's own title, or name the track twice.
            ["title=", "name="].into_iter().for_each(|empty| self.set(&format!("metadata:s:{at}"), empty));
        }
    }

    /// Stream `at` of the output is a copy of `old`.
    pub fn add_copy(&mut self, at: usize, old: &ListedStream) {
        self.set(&format!("map_metadata:s:{at}"), format!("1:s:{}", old.index));
        self.name(at, self.name_of(old).filter(|_| !old.is_cover()));
    }

    /// ffmpeg 5 and 7 do not list the name of a track in MP4. Matroska's it copies by itself.
    fn name_of(&self, stream: &ListedStream) -> Option<String> {
        match self.metadata.kind {
            Kind::Mp4 => mp4::annotations::track_name(&self.metadata.movie, stream.id?),
            Kind::Matroska => None,
            _ => tag(&stream.tags, TRACK_NAME).map(String::from),
        }
        .or_else(|| tag(&stream.tags, "title").filter(|_| self.muxer.name == "mxf").map(String::from))
    }

    fn name(&mut self, at: usize, name: Option<String>) {
        let Some(name) = name else { return };
        self.lacks_names |= self.muxer.name == "mxf";
        self.set(&format!("metadata:s:{at}"), "name=");
        self.set(&format!("metadata:s:{at}"), format!("title={name}"));
    }

    /// Adds what belongs to the whole file, after all streams. Gives all arguments, and what the output will lack.
    /// `sound_start` is the time of the new sound's first sample in the output, in seconds.
    pub fn finish(
        &mut self,
        replaced: Option<&ListedStream>,
        has_picture: bool,
        sound_start: f64,
    ) -> (Vec<String>, Vec<LeftOut>) {
        let origin = self.origin;
        // Ogg keeps with its stream what other formats keep with the file.
        match replaced.filter(|_| origin.format == "ogg") {
            Some(stream) => {
                self.set("map_metadata:g", format!("1:s:{}", stream.index));
                self.clear_stale("metadata", &stream.tags);
            }
            None if origin.streams.is_empty() => {}
            None => self.set("map_metadata:g", "1:g"),
        }
        self.clear_stale("metadata", &origin.tags);
        // MXF takes the reel's name from the file's tags, and MOV from the picture's.
        if let Some(reel) = origin.any_tag("reel_name").filter(|_| has_picture) {
            ["metadata", "metadata:s:v:0"].into_iter().for_each(|option| self.set(option, format!("reel_name={reel}")));
        }
        self.add_isrc();
        self.add_chapters(sound_start);
        let holds = Holds {
            chapters: self.muxer.name != "mxf",
            regions: matches!(self.muxer.name, "mp3" | "adts" | "matroska" | "webm"),
            timecode: self.add_timecode(has_picture),
            track_isrcs: self.is_same_timeline(),
        };
        let mut left_out = self.annotations.left_out(holds);
        left_out.extend(self.lacks_names.then_some(LeftOut::TrackNames));
        (std::mem::take(&mut self.arguments), left_out)
    }

    fn add_isrc(&mut self) {
        let Some(isrc) = self.annotations.isrc.clone() else { return };
        match self.muxer.name {
            "matroska" | "webm" if !self.is_same_timeline() => self.set("metadata", format!("ISRC={isrc}")),
            "mxf" => {
                self.set("store_user_comments", "1");
                self.set("metadata", format!("comment_ISRC={isrc}"));
            }
            _ => {}
        }
    }

    fn add_timecode(&mut self, has_picture: bool) -> HeldTimecode {
        let (is_tag, start) = (matches!(self.muxer.name, "matroska" | "webm" | "mxf"), self.annotations.start.start);
        let own = self.origin.any_tag("timecode");
        if let Some(label) = own.filter(|_| has_picture || is_tag && self.is_same_timeline()) {
            self.set("timecode", label);
            HeldTimecode::AsItWas
        } else if self.copies_timecode_track() {
            HeldTimecode::AsItWas
        } else if is_tag && self.annotations.has_timecode && (start - start.round()).abs() < WHOLE_SECOND_TOLERANCE {
            // Without a picture the label has no frame rate, so only the first frame of a second is unmistakable.
            self.set("timecode", FrameRate::Fps25.label(start.round()));
            HeldTimecode::AsTime
        } else {
            HeldTimecode::None
        }
    }

    fn add_chapters(&mut self, sound_start: f64) {
        let is_mp4 = matches!(self.muxer.name, "mp4" | "mov");
        if !is_mp4 && self.muxer.holds_tracks && self.is_same_timeline() {
            // ffmpeg's own copy keeps the tags of each chapter.
            return;
        }
        if self.muxer.holds_tracks && self.muxer.name != "mxf" {
            self.chapters = self.annotations.chapters_after(sound_start);
            self.chapters_end = sound_start + self.annotations.seconds;
        }
        if is_mp4 {
            // The chapters of MP4 follow each other from the very start, and ffmpeg would move the first one there.
            self.chapters.iter_mut().for_each(|chapter| chapter.end = None);
            if self.chapters.first().is_some_and(|first| first.start > 0.0) {
                self.chapters.insert(0, Chapter { start: 0.0, end: None, title: String::new() });
            }
        }
        let input = if self.origin.streams.is_empty() { "1" } else { "2" };
        self.set("map_chapters", if self.chapters.is_empty() { "-1" } else { input });
    }

    /// Adds the chapters as the input after the origin. The file has to last until ffmpeg has read it.
    pub fn add_input(&self, command: &mut Command) -> Result<Option<NamedTempFile>> {
        if self.chapters.is_empty() {
            return Ok(None);
        }
        // A picture may outlast the sound, and not every origin tells the length of its sound beforehand.
        let is_known =
            self.annotations.seconds > 0.0 && self.origin.streams.len() == 1 || self.order.provenance.is_cut();
        let end = self.origin.seconds.filter(|_| !is_known).unwrap_or(self.chapters_end);
        let file = NamedTempFile::new()?;
        std::fs::write(&file, ffmetadata::write(&self.chapters, end))?;
        command.args(["-f", "ffmetadata", "-i"]).arg(process::as_url(file.path()));
        Ok(Some(file))
    }

    /// Empties each of `tags` that new audio would belie, or that is written in this format's own way.
    fn clear_stale(&mut self, option: &str, tags: &Tags) {
        let (is_stale, is_same) = (stale_keys(self.order), self.muxer.is(&self.origin.format));
        for (key, _) in tags {
            let lower = key.to_lowercase();
            if is_stale(&lower) || !is_same && OF_THE_FORMAT.contains(&lower.as_str()) {
                self.set(option, format!("{key}="));
            }
        }
    }
}
