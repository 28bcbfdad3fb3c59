//! The one form of annotations, placed on the audio that is written.

use super::found::Found;
use crate::delivery::timecode::Timebase;
use crate::delivery::warnings::LeftOut;
use crate::files::error::Result;
use crate::files::formats::chapter::Chapter;
use crate::files::formats::wav::ixml::Track;
use crate::files::write::metadata::Metadata;
use crate::files::write::writer::WriteOrder;
use crate::layout::Speaker;

/// Two times within this many seconds are the same, since most formats count chapters in milliseconds.
const SAME_TIME_SECONDS: f64 = 0.0015;

/// A last chapter that ends within this many seconds of the audio ends with it. Codecs pad their last frame.
const SAME_END_SECONDS: f64 = 0.1;

pub(in crate::files) struct Annotations {
    /// The chapters on the origin's timeline, in order. Only those that end before or after the next have an end.
    all_chapters: Vec<Chapter>,
    /// Whether a chapter without an end marks a moment, and does not last.
    are_markers: bool,
    /// Where the origin's first sample lies on that timeline, in seconds.
    sound_start: f64,
    /// The seconds of the origin's audio that are written.
    span: std::ops::Range<f64>,
    /// How long the written audio is, as far as that is known beforehand.
    pub(in crate::files::write) seconds: f64,
    /// The time of day of the first sample that is written. Without a timecode, how late it is against the picture.
    pub(in crate::files::write) start: Timebase,
    pub(in crate::files::write) has_timecode: bool,
    /// Whether there is a timecode whose frames cannot be counted, for want of a frame rate.
    has_uncounted_timecode: bool,
    /// One name for all that is written.
    pub(in crate::files::write) track_name: Option<String>,
    /// What the origin says of each written channel.
    pub(in crate::files::write) channels: Vec<Option<Track>>,
    pub(in crate::files::write) isrc: Option<String>,
    /// Whether a cue sheet gives ISRCs to several tracks within the file.
    has_track_isrcs: bool,
}

impl Annotations {
    pub(in crate::files) fn read(order: &WriteOrder) -> Result<Annotations> {
        Annotations::of(&Metadata::read(order.origin)?, order)
    }

    pub(in crate::files::write) fn of(metadata: &Metadata, order: &WriteOrder) -> Result<Annotations> {
        let (found, info, provenance) = (Found::read(metadata, order), order.info, &order.provenance);
        let whole_seconds = info.frames.map(|frames| info.rate.seconds(frames));
        let last_end = found.chapters.last().and_then(|last| last.end).map(|end| end - found.sound_start);
        let end = provenance.to.or(whole_seconds).or(last_end).unwrap_or(0.0);
        let channels = channels(metadata, order, &found.track_names)?;
        let channel_names =
            channels.iter().flatten().map(Track::name).filter(|name| Speaker::from_label(name).is_none());
        let is_one_track = found.chapters.len() <= 1;
        Ok(Annotations {
            track_name: joined(found.track_names.iter().cloned()).or_else(|| joined(channel_names)),
            all_chapters: without_implied_ends(found.chapters, whole_seconds.map(|all| found.sound_start + all)),
            are_markers: found.are_markers,
            sound_start: found.sound_start,
            span: provenance.from..provenance.to.unwrap_or(f64::INFINITY),
            seconds: end - provenance.from,
            start: Timebase {
                start: found.start.start + if found.start.start > 0.0 { provenance.from } else { 0.0 },
                ..found.start
            },
            has_timecode: found.start.start - found.sound_start > SAME_TIME_SECONDS,
            has_uncounted_timecode: found.has_uncounted_timecode,
            channels,
            has_track_isrcs: !is_one_track && !found.track_isrcs.is_empty(),
            isrc: found.isrc.or(found.track_isrcs.into_iter().next().filter(|_| is_one_track)),
        })
    }

    /// The chapters of the written audio, counted from its first sample.
    pub(in crate::files::write) fn chapters(&self) -> Vec<Chapter> {
        self.chapters_after(0.0)
    }

    /// The same, on a timeline that starts `lead` seconds before that sample.
    pub(in crate::files::write) fn chapters_after(&self, lead: f64) -> Vec<Chapter> {
        let (zero, stop) = (self.sound_start + self.span.start - lead, self.sound_start + self.span.end);
        let place = |(at, chapter): (usize, &Chapter)| {
            let next = self.all_chapters.get(at + 1).map_or(f64::INFINITY, |next| next.start);
            let lasts_until = chapter.end.unwrap_or(if self.are_markers { chapter.start } else { next });
            (chapter.start < stop && (chapter.start >= zero || lasts_until > zero)).then(|| Chapter {
                start: (chapter.start - zero).max(0.0),
                end: chapter.end.map(|end| end.min(stop) - zero),
                title: chapter.title.clone(),
            })
        };
        self.all_chapters.iter().enumerate().filter_map(place).collect()
    }

    /// Whether any chapter needs more than a start to be true.
    pub(in crate::files::write) fn has_regions(&self) -> bool {
        self.chapters().iter().any(|chapter| chapter.end.is_some())
    }

    /// What a file lacks that holds this much.
    pub(in crate::files::write) fn left_out(&self, holds: Holds) -> Vec<LeftOut> {
        let lacks_timecode = match holds.timecode {
            HeldTimecode::None => self.has_timecode || self.has_uncounted_timecode,
            HeldTimecode::AsTime => self.has_uncounted_timecode,
            HeldTimecode::AsItWas => false,
        };
        let parts = [
            (!holds.chapters && !self.chapters().is_empty(), LeftOut::Chapters),
            (holds.chapters && !holds.regions && self.has_regions(), LeftOut::ChapterEnds),
            (lacks_timecode, LeftOut::Timecode),
            (!holds.track_isrcs && self.has_track_isrcs, LeftOut::TrackIsrcs),
        ];
        parts.into_iter().filter_map(|(is_lacking, part)| is_lacking.then_some(part)).collect()
    }
}

/// What a new file has room for.
#[derive(Clone, Copy)]
pub(in crate::files::write) struct Holds {
    pub chapters: bool,
    /// Chapters with ends of their own.
    pub regions: bool,
    pub timecode: HeldTimecode,
    pub track_isrcs: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::files::write) enum HeldTimecode {
    None,
    /// As a time of day, so that the frames have to be counted.
    AsTime,
    /// The origin's own label is copied.
    AsItWas,
}

/// The distinct names that are not empty, with commas between them.
fn joined(names: impl Iterator<Item = String>) -> Option<String> {
    let mut distinct = Vec::new();
    for name in names {
        if !name.is_empty() && !distinct.contains(&name) {
            distinct.push(name);
        }
    }
    (!distinct.is_empty()).then(|| distinct.join(", "))
}

/// Each written channel's entry in the iXML of its file, or else the name of its track.
fn channels(metadata: &Metadata, order: &WriteOrder, track_names: &[String]) -> Result<Vec<Option<Track>>> {
    let (provenance, own) = (&order.provenance, metadata.ixml());
    let are_mono = track_names.len() == order.info.layout.channels() && order.info.picked_channels.is_empty();
    let entry = |at: usize| {
        let original = provenance.channels.get(at);
        let listed = match original {
            Some(channel) if provenance.is_set => Metadata::read(&channel.file)?.ixml().and_then(|ixml| ixml.track(0)),
            Some(channel) => own.as_ref().and_then(|ixml| ixml.track(channel.index)),
            None => None,
        };
        let name = match original.and_then(|channel| track_names.get(channel.index)).filter(|_| are_mono) {
            Some(name) => joined([name.clone()].into_iter()),
            None => joined(track_names.iter().cloned()),
        };
        Ok(listed.or(name.as_deref().map(Track::named)))
    };
    (0..order.layout.channels()).map(entry).collect()
}

/// `audio_end` is where the audio ends, if that is known.
fn without_implied_ends(mut chapters: Vec<Chapter>, audio_end: Option<f64>) -> Vec<Chapter> {
    for at in 0..chapters.len() {
        let (start, next) = (chapters[at].start, chapters.get(at + 1).map(|next| next.start));
        let is_implied = |end: f64| match next {
            Some(next) => (end - next).abs() < SAME_TIME_SECONDS,
            None => audio_end.is_none_or(|audio_end| end > audio_end - SAME_END_SECONDS),
        };
        chapters[at].end.take_if(|&mut end| end <= start || is_implied(end));
    }
    chapters
}
