//! Puts the channels of several streams side by side.
//! The streams are the tracks of one file, or a set of mono files.

use super::stream::{Decoder, Stream, StreamCondition};
use crate::files::error::{Error, Result, ensure};
use crate::files::formats::labels::{self, Label};
use crate::files::formats::pcm::Audio;

/// The streams are read in step, this many frames at a time.
const BLOCK_FRAMES: usize = 4096;

/// One of the streams.
struct Lane {
    name: String,
    decoder: Box<dyn Decoder>,
    condition: StreamCondition,
    /// The frames of silence that are still to come before the stream starts.
    delay: u64,
    waiting: Audio,
    frames: u64,
}

struct SideBySide {
    lanes: Vec<Lane>,
    are_tracks: bool,
}

/// The labels of tracks that are put side by side, if they make one programme. Each comes with its number of channels.
pub(super) fn joined_labels(tracks: impl Iterator<Item = (usize, Option<Vec<Label>>)>) -> Option<Vec<Label>> {
    let (mut joined, mut has_bare_track) = (Vec::new(), false);
    for (channels, labels) in tracks {
        has_bare_track |= labels.is_none();
        joined.extend(labels.or_else(|| (channels == 1).then(|| vec![Label::CENTRE]))?);
    }
    // Writers leave out the label of a centre, since mono means the same. That shows only between left and right.
    let has_front_pair = labels::listed("FL+FR").iter().all(|label| joined.contains(label));
    (labels::are_distinct(&joined) && (has_front_pair || !has_bare_track)).then_some(joined)
}

/// Each stream comes with its name. Tracks of one file keep their offsets, and may end early. Separate files may not.
pub(super) fn side_by_side(streams: Vec<(String, Stream)>, are_tracks: bool) -> Result<Stream> {
    let all = || streams.iter().map(|(_, stream)| stream);
    let first = all().next().ok_or_else(|| Error::malformed("the set is empty"))?;
    let start = all().map(|stream| stream.time_reference).min().filter(|_| are_tracks).unwrap_or(first.time_reference);
    let (rate, frames, frame_rate, has_video) = (first.rate, first.frames, first.frame_rate, first.has_video);
    let encodings = all().map(|stream| stream.encoding).collect::<Option<Vec<_>>>();
    let encoding = encodings.and_then(|encodings| encodings.into_iter().max_by_key(|encoding| encoding.bytes()));
    let channels = all().map(|stream| stream.channels).sum();
    let omission = all().find_map(|stream| stream.omission);
    let mut lanes = Vec::new();
    for (name, mut stream) in streams {
        stream.forget_dialnorm();
        ensure!(
            stream.rate == rate,
            Mismatch,
            "{name} is at {} Hz, and the others at {} Hz",
            stream.rate.hz(),
            rate.hz()
        );
        let (delay, waiting) = (if are_tracks { stream.time_reference - start } else { 0 }, stream.empty_block());
        lanes.push(Lane { name, decoder: stream.decoder, condition: stream.condition, delay, waiting, frames: 0 });
    }
    let stream = Stream::new(rate.hz(), channels, 0, SideBySide { lanes, are_tracks })?;
    Ok(Stream { encoding, frames, time_reference: start, frame_rate, has_video, omission, ..stream })
}

impl Decoder for SideBySide {
    fn read(&mut self, audio: &mut Audio, condition: &mut StreamCondition) -> Result<bool> {
        for lane in &mut self.lanes {
            let (mut block, silence) = (vec![Vec::new(); lane.waiting.len()], lane.delay.min(BLOCK_FRAMES as u64));
            lane.waiting.iter_mut().for_each(|waiting| waiting.resize(waiting.len() + silence as usize, 0.0));
            lane.delay -= silence;
            while lane.waiting[0].len() < BLOCK_FRAMES && lane.decoder.read(&mut block, &mut lane.condition)? {
                lane.frames += block[0].len() as u64;
                lane.waiting.iter_mut().zip(&block).for_each(|(waiting, block)| waiting.extend(block));
            }
            condition.absorb_part(&mut lane.condition, &lane.name);
        }
        let frames = self.lanes.iter().map(|lane| lane.waiting[0].len().min(BLOCK_FRAMES)).max().unwrap_or(0);
        for (channel, waiting) in audio.iter_mut().zip(self.lanes.iter_mut().flat_map(|lane| &mut lane.waiting)) {
            *channel = waiting.drain(..frames.min(waiting.len())).collect();
            channel.resize(frames, 0.0);
        }
        let longest = self.lanes.iter().map(|lane| lane.frames).max().unwrap_or(0);
        if let Some(short) = self.lanes.iter().find(|lane| lane.frames < longest && frames == 0 && !self.are_tracks) {
            condition.note_damage(format!(
                "{}: {} frames shorter than the longest of the set",
                short.name,
                longest - short.frames
            ));
        }
        Ok(frames > 0)
    }
}
