//! Finds chapters, timecode, track names and ISRC, wherever the origin's format has them.

use crate::delivery::timecode::{FrameRate, Timebase};
use crate::files::formats::chapter::{Chapter, title};
use crate::files::formats::ffmpeg_log::tag;
use crate::files::formats::matroska::annotations::{Annotations, start_of};
use crate::files::formats::mp4::movie::Movie;
use crate::files::formats::sniff::Kind;
use crate::files::formats::tags::{ISRC, TIME_REFERENCE, TRACK_NAME, chapters, id3, value};
use crate::files::formats::wav::axml;
use crate::files::formats::wav::bext::Bext;
use crate::files::formats::wav::markers::{self, LABEL_LIST};
use crate::files::formats::{aiff_markers, ffmetadata, flac_cuesheet, matroska, mp4};
use crate::files::read::ffmpeg::process;
use crate::files::write::metadata::Metadata;
use crate::files::write::writer::WriteOrder;
use std::process::Stdio;

/// What the origin has. Anything that cannot be made sense of counts as absent.
#[derive(Default)]
pub(super) struct Found {
    /// The chapters in order, on the origin's timeline.
    pub chapters: Vec<Chapter>,
    /// Whether they are markers, which do not last until the next.
    pub are_markers: bool,
    /// Where the first sample lies on that timeline, in seconds.
    pub sound_start: f64,
    /// The time of day of that sample.
    pub start: Timebase,
    pub has_uncounted_timecode: bool,
    /// The name of each track that is read, which may be empty.
    pub track_names: Vec<String>,
    pub isrc: Option<String>,
    /// The ISRCs in a cue sheet.
    pub track_isrcs: Vec<String>,
}

/// The markers of the origin's WAV chunks, in order.
pub(in crate::files::write) fn cue_markers(metadata: &Metadata) -> Vec<Chapter> {
    let both = metadata.chunk(b"cue ").zip(metadata.format);
    sorted(both.map(|(cue, format)| markers::read(cue, metadata.list(LABEL_LIST), format.rate)).unwrap_or_default())
}

fn sorted(mut chapters: Vec<Chapter>) -> Vec<Chapter> {
    chapters.sort_by(|a, b| a.start.total_cmp(&b.start));
    chapters
}

/// Whether two lists differ by no more than the rounding of comments to milliseconds.
fn agree(a: &[Chapter], b: &[Chapter]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.title == b.title && (a.start - b.start).abs() < 1e-3)
}

/// In WAV's `INFO` list, `ISRC` means the source. Taggers use it for the code too, which its form gives away.
fn isrc_in_info(list: &[u8]) -> Option<String> {
    let text = title(&list[markers::items(list).find(|(name, _)| name == b"ISRC")?.1]);
    let code = text.replace('-', "").into_bytes();
    let has_form = code.len() == 12
        && code[..2].iter().all(u8::is_ascii_uppercase)
        && code[2..5].iter().all(u8::is_ascii_alphanumeric)
        && code[5..].iter().all(u8::is_ascii_digit);
    has_form.then_some(text)
}

impl Found {
    pub fn read(metadata: &Metadata, order: &WriteOrder) -> Found {
        let field = |key| value(&metadata.fields, key).map(String::from);
        let mut found = Found {
            chapters: sorted(chapters::read(&metadata.fields)),
            start: order.info.timebase(0.0),
            track_names: Vec::from_iter(field(TRACK_NAME)),
            isrc: field(ISRC),
            track_isrcs: chapters::track_isrcs(&metadata.fields),
            ..Found::default()
        };
        match metadata.kind {
            Kind::Wav | Kind::Flac => found.read_chunks(metadata),
            Kind::Aiff => found.read_aiff(metadata),
            Kind::Mp4 => found.read_mp4(metadata, order),
            Kind::Matroska => found.read_matroska(metadata, order),
            Kind::Foreign(_) | Kind::Unknown => found.ask_ffmpeg(order),
            Kind::Ogg | Kind::Frames | Kind::Caf => {}
        }
        // ID3 rounds to milliseconds, but has the ends that AIFF's markers lack.
        let in_id3 = sorted(id3::chapters(&metadata.id3).unwrap_or_default());
        if found.chapters.is_empty() {
            (found.chapters, found.are_markers) = (in_id3, false);
        } else if metadata.kind == Kind::Aiff && agree(&found.chapters, &in_id3) {
            found.chapters.iter_mut().zip(in_id3).for_each(|(marker, chapter)| marker.end = chapter.end);
        }
        Found { chapters: sorted(found.chapters), ..found }
    }

    fn read_chunks(&mut self, metadata: &Metadata) {
        let Some(rate) = metadata.format.map(|format| format.rate) else { return };
        let (ixml, markers) = (metadata.ixml(), cue_markers(metadata));
        // Comments that differ from the chunk have been edited since it was written.
        if !markers.is_empty() && (self.chapters.is_empty() || agree(&markers, &self.chapters)) {
            (self.chapters, self.are_markers) = (markers, true);
        }
        if self.chapters.is_empty() {
            self.chapters = flac_cuesheet::chapters(&metadata.cuesheet, rate);
        }
        if let Some(ixml) = ixml.as_ref().filter(|_| self.chapters.is_empty()) {
            (self.chapters, self.are_markers) = (ixml.sync_points(rate), true);
        }
        let in_bext = metadata.chunk(b"bext").map(|content| Bext::new(content.into()).time_reference());
        let in_comment = value(&metadata.fields, TIME_REFERENCE).and_then(|frames| frames.parse().ok());
        let stated = in_bext.or(in_comment).or_else(|| ixml.as_ref()?.timestamp());
        self.start.start = stated.map_or(self.start.start, |frames| rate.seconds(frames));
        self.start.frame_rate = ixml.and_then(|ixml| ixml.frame_rate()).unwrap_or(self.start.frame_rate);
        let (in_axml, in_tag) = (metadata.chunk(b"axml").and_then(axml::isrc), self.isrc.take());
        let preferred = if metadata.kind == Kind::Wav { in_axml.or(in_tag) } else { in_tag.or(in_axml) };
        self.isrc = preferred.or_else(|| isrc_in_info(metadata.list(b"INFO")));
        self.track_isrcs.extend(flac_cuesheet::isrcs(&metadata.cuesheet));
    }

    fn read_aiff(&mut self, metadata: &Metadata) {
        let chunk = metadata.aiff_chunks.iter().find(|chunk| &chunk.id == b"MARK");
        if let Some((chunk, format)) = chunk.zip(metadata.format) {
            (self.chapters, self.are_markers) = (sorted(aiff_markers::read(&chunk.content, format.rate)), true);
        }
    }

    fn read_mp4(&mut self, metadata: &Metadata, order: &WriteOrder) {
        self.chapters = mp4::annotations::chapters(&metadata.movie, &metadata.body);
        let Ok(movie) = Movie::read(&metadata.body) else { return };
        let sounds = || order.info.tracks.iter().filter_map(|&track| movie.sounds.get(track));
        let delays = sounds()
            .map(|sound| sound.edits.iter().take_while(|edit| edit.start.is_none()).map(|edit| edit.seconds).sum());
        self.sound_start = delays.reduce(f64::min).unwrap_or(0.0);
        let names = sounds().map(|sound| mp4::annotations::track_name(&metadata.movie, sound.id.into()));
        self.track_names = names.map(Option::unwrap_or_default).collect();
    }

    fn read_matroska(&mut self, metadata: &Metadata, order: &WriteOrder) {
        let Some(segment) = matroska::segments(&metadata.body).ok().and_then(|(all, _)| all.into_iter().next()) else {
            return;
        };
        let Annotations { chapters, fields, frames_per_second } = Annotations::read(&segment);
        let audio = Vec::from_iter(segment.tracks.iter().filter(|track| track.is_audio));
        let sounds = || order.info.tracks.iter().filter_map(|&track| audio.get(track));
        self.sound_start = sounds().map(|track| start_of(&segment, track)).reduce(f64::min).unwrap_or(0.0);
        self.track_names = sounds().map(|track| track.title.clone()).collect();
        (self.chapters, self.isrc) = (chapters, value(&fields, ISRC).map(String::from));
        match value(&fields, "timecode") {
            Some(label) => self.start_at(label, frames_per_second),
            None => self.start.start = self.start.start.min(self.sound_start),
        }
    }

    /// A format that only ffmpeg reads.
    fn ask_ffmpeg(&mut self, order: &WriteOrder) {
        let Ok(Ok(listing)) = process::list(order.origin) else { return };
        let mut command = process::command("error");
        process::add_input(&mut command, order.origin).args(["-f", "ffmetadata", "-"]).stdout(Stdio::piped());
        let document = command.output().map(|output| output.stdout).unwrap_or_default();
        self.chapters = ffmetadata::read(&String::from_utf8_lossy(&document));
        let sounds = order.info.tracks.iter().filter_map(|&track| listing.audio().nth(track));
        let names = sounds.map(|sound| tag(&sound.tags, TRACK_NAME).or(tag(&sound.tags, "title")));
        self.track_names = names.map(|name| name.unwrap_or_default().into()).collect();
        let keys = [ISRC, "comment_ISRC", "TSRC", "WM/ISRC"];
        self.isrc = keys.into_iter().find_map(|key| listing.any_tag(key)).map(String::from);
        match listing.any_tag("timecode") {
            // The reader has counted it, and has added how late the sound starts.
            Some(_) if self.start.frame_rate != FrameRate::Clock => {}
            Some(label) => self.start_at(label, None),
            None => self.sound_start = self.start.start,
        }
    }

    /// Takes the timecode of the timeline's start.
    fn start_at(&mut self, label: &str, frames_per_second: Option<f64>) {
        let frame_rate = frames_per_second.map_or(FrameRate::Clock, |rate| FrameRate::of(rate, label.contains(';')));
        // With no frame rate, only the first frame of a second can be placed.
        let time = if frame_rate == FrameRate::Clock { label.strip_suffix(":00") } else { Some(label) };
        let seconds = time.and_then(|time| frame_rate.read_time(time).ok());
        self.has_uncounted_timecode = seconds.is_none();
        self.start = Timebase { start: seconds.map_or(0.0, |seconds| seconds + self.sound_start), frame_rate };
    }
}
