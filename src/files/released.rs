//! The functions that were released with `anyhow` errors and warnings in words. Each calls its typed twin.

use super::error::Error;
use super::formats::cues::{Cues, parse_dialogue_marks};
use super::formats::pcm::Audio;
use super::formats::wav::chunks::Chunks;
use super::read::{Input, ReadOptions, Source, StreamCondition, StreamInfo};
use super::tags::{Prepared, Tagging};
use super::write::Container;
use crate::delivery::timecode::FrameRate;
use crate::meter::speech::DialogueMark;
use crate::meter::{Extras, Measurement};
use std::io::{Read, Seek};
use std::path::Path;

/// An I/O error stays one, for callers that downcast.
pub(crate) fn untyped(error: Error) -> anyhow::Error {
    match error {
        Error::Io(error) => error.into(),
        other => other.into(),
    }
}

/// What was noticed while decoding.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Condition {
    /// Why audio is missing.
    pub damage: Option<String>,
    /// What is odd, but may be harmless.
    pub warnings: Vec<String>,
}

fn in_words(StreamCondition { damage, warnings }: StreamCondition) -> Condition {
    Condition { damage, warnings: warnings.iter().map(ToString::to_string).collect() }
}

impl Input {
    /// Starts a pass over the audio.
    pub fn open(&self, options: &ReadOptions) -> anyhow::Result<Source> {
        self.source(options).map_err(untyped)
    }

    /// How many audio tracks the input has. Those of an ADM file are its programmes.
    pub fn track_count(&self, options: &ReadOptions) -> anyhow::Result<usize> {
        self.count_tracks(options).map_err(untyped)
    }

    /// How many programmes the input has: one, unless it is an ADM file.
    pub fn programme_count(&self, options: &ReadOptions) -> anyhow::Result<usize> {
        self.count_adm_programmes(options).map_err(untyped)
    }
}

impl Source {
    /// Hands each block to `sink`, and tells what was noticed on the way.
    pub fn for_each(self, mut sink: impl FnMut(&mut Audio) -> anyhow::Result<()>) -> anyhow::Result<Condition> {
        let mut error_of_sink = None;
        let result = self.read_blocks(|audio| {
            error_of_sink = sink(audio).err();
            if error_of_sink.is_some() { Err(Error::Cancelled) } else { Ok(()) }
        });
        result.map(in_words).map_err(|error| error_of_sink.unwrap_or_else(|| untyped(error)))
    }

    /// Measures the stream. Where it is cut, the cut itself adds no peak.
    pub fn measure(self, extras: Extras) -> anyhow::Result<(Measurement, Condition)> {
        let (measurement, condition) = self.analyse(extras).map_err(untyped)?;
        Ok((measurement, in_words(condition)))
    }

    /// Decodes the whole stream into memory.
    pub fn read_all(self) -> anyhow::Result<(StreamInfo, Audio)> {
        let (info, mut all) = (self.info.clone(), vec![Vec::new(); self.info.layout.channels()]);
        let condition = self.read_blocks(|audio| {
            all.iter_mut().zip(audio).for_each(|(all, block)| all.append(block));
            Ok(())
        });
        condition.and_then(StreamCondition::require_whole).map(|_| (info, all)).map_err(untyped)
    }
}

impl Chunks {
    /// Walks a WAV file.
    pub fn read(file: &mut (impl Read + Seek)) -> anyhow::Result<Chunks> {
        Chunks::read_wav(file).map_err(untyped)
    }
}

impl Container {
    /// The format that a file name asks for.
    pub fn for_path(path: &Path) -> anyhow::Result<Container> {
        let unknown = || untyped(Error::unsupported("the name has to end in .wav or .flac").writing(path));
        Container::by_ending(path).ok_or_else(unknown)
    }
}

impl Tagging {
    /// Reads a file's tags and works out the new ones. Nothing is written yet.
    pub fn prepare(self, path: &Path) -> anyhow::Result<Prepared<'_>> {
        self.work_out(path).map_err(untyped)
    }
}

impl Prepared<'_> {
    /// Tags a copy, checks that it has the tags and still `frames` frames of sound audio, and swaps it in.
    pub fn write(self, frames: u64) -> anyhow::Result<()> {
        let original = Input::new(self.path);
        self.commit(frames, &original).map_err(untyped)
    }
}

/// The cues in seconds, in order. It reads lists and tables, Reaper's and Audacity's among them, Pro Tools's session
/// text, and the CUE, TOC and chapter files of Ardour.
pub fn parse(bytes: &[u8], frame_rate: FrameRate) -> anyhow::Result<Vec<f64>> {
    Cues::parse(bytes, frame_rate).map(|cues| cues.seconds).map_err(untyped)
}

/// The marks of a file, in its order: lines such as `1:30 2:05 not dialogue`, Audacity's labels, Reaper's regions,
/// a spreadsheet with columns for start, end and name, or a JSON report.
pub fn dialogue_marks(bytes: &[u8], frame_rate: FrameRate) -> anyhow::Result<Vec<DialogueMark>> {
    parse_dialogue_marks(bytes, frame_rate).map_err(untyped)
}
