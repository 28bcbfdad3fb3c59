//! The `iXML` chunk of field recorders and DAWs. What is not renewed stays as it was, byte for byte.

use super::bext::BextLoudness;
use super::elements::{self, element};
use crate::delivery::timecode::FrameRate;
use crate::files::formats::chapter::{Chapter, RateChange};
use crate::units::SampleRate;
use std::ops::Range;

/// The elements of `LOUDNESS`, in the order of bext's fields. Their copies in `BEXT` have `BWF_` in front.
const LOUDNESS: [&str; 5] =
    ["LOUDNESS_VALUE", "LOUDNESS_RANGE", "MAX_TRUE_PEAK_LEVEL", "MAX_MOMENTARY_LOUDNESS", "MAX_SHORT_TERM_LOUDNESS"];

/// The most bytes in a loudness value, such as `-123.45`.
const LOUDNESS_LEN: usize = 7;

/// The elements that hold the low and the high 32 bits of a count of samples.
type Halves = [&'static str; 2];
const TIMESTAMP: Halves = ["TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO", "TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI"];
const TIME_REFERENCE: Halves = ["BWF_TIME_REFERENCE_LOW", "BWF_TIME_REFERENCE_HIGH"];
const SYNC_POINT: Halves = ["SYNC_POINT_LOW", "SYNC_POINT_HIGH"];

fn count(xml: &[u8], [low, high]: Halves) -> Option<u64> {
    (elements::number(xml, high).unwrap_or(0) << 32).checked_add(elements::number(xml, low)?)
}

fn set_count(xml: &mut Vec<u8>, [low, high]: Halves, count: u64) {
    elements::set(xml, low, count as u32);
    elements::set(xml, high, count >> 32);
}

/// Whether a sync point counts from midnight, and not from the first sample.
fn is_absolute(point: &[u8]) -> bool {
    elements::text(point, "SYNC_POINT_TYPE").is_some_and(|kind| kind.eq_ignore_ascii_case("ABSOLUTE"))
}

/// One channel's entry in the track list.
#[derive(Clone)]
pub struct Track {
    /// Its elements, apart from the two indices.
    details: Vec<u8>,
    /// The recorder's input, where that is not simply the channel's place in the file.
    input: Option<u64>,
}

impl Track {
    pub fn named(name: &str) -> Track {
        Track { details: element("NAME", quick_xml::escape::escape(name).as_bytes()), input: None }
    }

    pub fn name(&self) -> String {
        elements::text(&self.details, "NAME").unwrap_or_default()
    }
}

pub struct Ixml(pub Vec<u8>);

impl Ixml {
    pub fn empty() -> Ixml {
        Ixml(b"<?xml version=\"1.0\" encoding=\"UTF-8\"?><BWFXML></BWFXML>".into())
    }

    fn append(&mut self, new: &[u8]) {
        let mut new = Some(new);
        elements::replace(&mut self.0, "BWFXML", |content| Some([content, new.take().unwrap_or_default()].concat()));
    }

    /// The entry of a channel, which counts from zero.
    pub fn track(&self, channel: usize) -> Option<Track> {
        let entries = elements::all(elements::all(&self.0, "TRACK_LIST").first()?, "TRACK");
        let place = |at: usize| elements::number(entries[at], "INTERLEAVE_INDEX").unwrap_or(at as u64 + 1);
        let input = |at: usize| elements::number(entries[at], "CHANNEL_INDEX");
        let at = (0..entries.len()).find(|&at| place(at) == channel as u64 + 1)?;
        let names_inputs = (0..entries.len()).any(|at| input(at).is_some_and(|input| input != place(at)));
        let mut details = entries[at].to_vec();
        for index in ["CHANNEL_INDEX", "INTERLEAVE_INDEX"] {
            elements::replace(&mut details, index, |_| None);
        }
        Some(Track { details, input: input(at).filter(|_| names_inputs) })
    }

    pub fn has_tracks(&self) -> bool {
        !elements::all(&self.0, "TRACK_LIST").is_empty()
    }

    /// Makes the track list anew, with an entry for each channel.
    pub fn set_tracks(&mut self, tracks: &[Track]) {
        let mut list = element("TRACK_COUNT", tracks.len().to_string());
        for (place, track) in (1..).zip(tracks) {
            let input = element("CHANNEL_INDEX", track.input.unwrap_or(place).to_string());
            let entry = [input, element("INTERLEAVE_INDEX", place.to_string()), track.details.clone()];
            list.extend(element("TRACK", entry.concat()));
        }
        if self.has_tracks() {
            let mut list = Some(list);
            elements::replace(&mut self.0, "TRACK_LIST", |_| list.take());
        } else {
            self.append(&element("TRACK_LIST", list));
        }
    }

    /// Removes what says that the file is one of several.
    pub fn leave_file_set(&mut self) {
        elements::replace(&mut self.0, "FILE_SET", |_| None);
    }

    /// The time of day of the first sample, in frames.
    pub fn timestamp(&self) -> Option<u64> {
        count(&self.0, TIMESTAMP).or_else(|| count(&self.0, TIME_REFERENCE))
    }

    /// The rate of the timecode, which is given as a ratio such as `30000/1001`.
    pub fn frame_rate(&self) -> Option<FrameRate> {
        let ratio = elements::text(&self.0, "TIMECODE_RATE")?;
        let (frames, seconds) = ratio.split_once('/').unwrap_or((&ratio, "1"));
        let drops_frames = elements::text(&self.0, "TIMECODE_FLAG").is_some_and(|flag| flag == "DF");
        Some(FrameRate::of(frames.parse::<f64>().ok()? / seconds.parse::<f64>().ok()?, drops_frames))
    }

    /// States the rate of the timecode, in a document that does not yet.
    pub fn add_frame_rate(&mut self, rate: FrameRate) {
        let (exact, nominal) = (rate.frames_per_second(), rate.frames_per_second().round());
        let ratio = if exact == nominal { format!("{nominal}/1") } else { format!("{nominal}000/1001") };
        let flag = if matches!(rate, FrameRate::Fps2997Drop | FrameRate::Fps5994Drop) { "DF" } else { "NDF" };
        self.append(&element("SPEED", [element("TIMECODE_RATE", ratio), element("TIMECODE_FLAG", flag)].concat()));
    }

    /// The sync points that lie within the file, as markers.
    pub fn sync_points(&self, rate: SampleRate) -> Vec<Chapter> {
        let timestamp = self.timestamp();
        let marker = |point: &[u8]| {
            let start = count(point, SYNC_POINT)?.checked_sub(if is_absolute(point) { timestamp? } else { 0 })?;
            let len = elements::number(point, "SYNC_POINT_EVENT_DURATION").filter(|&len| len > 0);
            let text = |name| elements::text(point, name).filter(|text| !text.is_empty());
            Some(Chapter {
                start: rate.seconds(start),
                end: len.map(|len| rate.seconds(start.saturating_add(len))),
                title: text("SYNC_POINT_COMMENT").or(text("SYNC_POINT_FUNCTION")).unwrap_or_default(),
            })
        };
        elements::all(&self.0, "SYNC_POINT").into_iter().filter_map(marker).collect()
    }

    /// Has all counts of samples describe the `kept` frames of the old file, at the new rate.
    pub fn retime(&mut self, change: RateChange, kept: &Range<u64>) {
        let xml = &mut self.0;
        let rescale = |xml: &mut Vec<u8>, name| {
            elements::number(xml, name).into_iter().for_each(|old| elements::set(xml, name, change.frames(old)));
        };
        for halves in [TIMESTAMP, TIME_REFERENCE] {
            if let Some(old) = count(xml, halves) {
                set_count(xml, halves, change.frames(old.saturating_add(kept.start)));
            }
        }
        // A pull-up lies in how these two differ, so both are scaled and neither is set.
        ["FILE_SAMPLE_RATE", "TIMESTAMP_SAMPLE_RATE"].into_iter().for_each(|name| rescale(xml, name));
        if let Some(old) = elements::number(xml, "PRE_RECORD_SAMPLECOUNT") {
            elements::set(xml, "PRE_RECORD_SAMPLECOUNT", change.frames(old.saturating_sub(kept.start)));
        }
        elements::replace(xml, "SYNC_POINT", |point| {
            let mut point = point.to_vec();
            if let Some(old) = count(&point, SYNC_POINT) {
                let moved = if is_absolute(&point) { old } else { kept.contains(&old).then(|| old - kept.start)? };
                set_count(&mut point, SYNC_POINT, change.frames(moved));
            }
            rescale(&mut point, "SYNC_POINT_EVENT_DURATION");
            Some(point)
        });
        let points = elements::all(xml, "SYNC_POINT").len();
        elements::set(xml, "SYNC_POINT_COUNT", points);
    }

    pub fn set_depth(&mut self, bits: usize) {
        elements::set(&mut self.0, "AUDIO_BIT_DEPTH", bits);
    }

    /// Changes the copies of two of bext's texts as those have been changed.
    pub fn follow_bext(&mut self, description: impl Fn(&[u8]) -> Vec<u8>, history: impl Fn(&[u8]) -> Vec<u8>) {
        elements::replace(&mut self.0, "BWF_DESCRIPTION", |old| Some(description(old)));
        elements::replace(&mut self.0, "BWF_CODING_HISTORY", |old| Some(history(old)));
    }

    /// Sets each loudness element that is there, and returns how many are.
    fn fill_loudness(&mut self, loudness: BextLoudness) -> usize {
        let mut filled = 0;
        for (name, value) in LOUDNESS.into_iter().zip(loudness.0) {
            let text = value.map(|value| format!("{value:.2}")).filter(|text| text.len() <= LOUDNESS_LEN);
            for name in [name.into(), format!("BWF_{name}")] {
                filled += elements::all(&self.0, &name).len();
                elements::set(&mut self.0, &name, text.as_deref().unwrap_or_default());
            }
        }
        filled
    }

    /// Empties the loudness values, and leaves room after the document for new ones.
    pub fn clear_loudness(&mut self) {
        if let values @ 1.. = self.fill_loudness(BextLoudness::default()) {
            self.drop_padding();
            self.0.resize(self.0.len() + values * LOUDNESS_LEN, b' ');
        }
    }

    /// Fills in the values that [`clear_loudness`](Self::clear_loudness) has emptied. The length stays the same.
    pub fn set_loudness(&mut self, loudness: BextLoudness) {
        let len = self.0.len();
        self.fill_loudness(loudness);
        self.0.resize(len, b' ');
    }

    fn drop_padding(&mut self) {
        let end = self.0.iter().rposition(|&byte| byte != 0 && !byte.is_ascii_whitespace());
        self.0.truncate(end.map_or(0, |last| last + 1));
    }
}
