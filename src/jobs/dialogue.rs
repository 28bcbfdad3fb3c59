//! What a mixer knows of a file's dialogue: its stem, and marks.

use super::follower::{LENGTH_TOLERANCE_SECONDS, check_fit};
use crate::delivery::timecode::FrameRate;
use crate::delivery::warnings::MeasurementWarning;
use crate::files::error::{Result, Within};
use crate::files::formats::cues::parse_dialogue_marks;
use crate::files::{Input, ReadOptions, Source, StreamInfo, read_small};
use crate::meter::speech::DialogueMark;
use crate::meter::{Extras, Measurement};
use std::ops::Range;
use std::path::PathBuf;

/// Tells where the dialogue of a mix is, in place of the detector or over it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DialogueGuide {
    /// A dialogue stem with the mix's start, length and sample rate.
    pub stem: Option<PathBuf>,
    /// In seconds from the first sample, or as times of day. A later mark overrules an earlier one.
    pub marks: Vec<DialogueMark>,
    /// A file of more marks, such as a DAW's regions. Its timecodes count at the frame rate of the job.
    pub marks_file: Option<PathBuf>,
}

/// A guide, fitted to the stretch of one mix that was measured.
pub(super) struct FittedGuide {
    stem: Option<Measurement>,
    marks: Vec<DialogueMark>,
    /// Where the stretch starts, in seconds from the first sample.
    origin: f64,
    pub warnings: Vec<MeasurementWarning>,
}

impl DialogueGuide {
    /// The same guide, with the marks of its file among the others.
    pub(super) fn with_file_read(&self, frame_rate: FrameRate) -> Result<DialogueGuide> {
        let mut guide = self.clone();
        if let Some(path) = guide.marks_file.take() {
            let bytes = read_small(&path).within(path.display())?;
            guide.marks.extend(parse_dialogue_marks(&bytes, frame_rate).within(path.display())?);
        }
        Ok(guide)
    }

    /// With a stem the detector is not needed, and marks need it for the rest.
    pub(super) fn require(&self, mut extras: Extras) -> Extras {
        extras.dialogue = self.stem.is_none() && (extras.dialogue || !self.marks.is_empty());
        extras
    }

    /// `mix` is the measurement of the frames `wanted` of a stream of `input`.
    pub(super) fn fit(
        &self,
        input: &Input,
        info: &StreamInfo,
        wanted: Range<u64>,
        mix: &Measurement,
    ) -> Result<FittedGuide> {
        let (origin, start) = (info.rate.seconds(wanted.start), info.rate.seconds(info.time_reference));
        let end = info.rate.seconds(info.frames.unwrap_or(0).max(wanted.start + mix.frames));
        let are_times_of_day = start > 0.0 && self.marks.iter().all(|mark| mark.end > start && mark.end > end);
        let shift = if are_times_of_day { start } else { 0.0 };
        let marks =
            self.marks.iter().map(|mark| DialogueMark { start: mark.start - shift, end: mark.end - shift, ..*mark });
        let mut guide = FittedGuide { stem: None, marks: marks.collect(), origin, warnings: Vec::new() };
        for (number, _) in (1..).zip(&guide.marks).filter(|(_, mark)| mark.start >= end) {
            guide.warnings.push(MeasurementWarning::MarkAfterEnd(number));
        }
        if let Some(path) = &self.stem {
            let source = input.companion(path).source(&ReadOptions::default());
            let measured = source.and_then(|source| guide.measure_stem(source, info, wanted, mix));
            measured.within(format_args!("the dialogue stem {}", path.display()))?;
        }
        Ok(guide)
    }
}

impl FittedGuide {
    fn measure_stem(
        &mut self,
        mut source: Source,
        info: &StreamInfo,
        wanted: Range<u64>,
        mix: &Measurement,
    ) -> Result<()> {
        let (own, rate) = (source.info.clone(), info.rate);
        check_fit(&own, info, own.frames.zip(info.frames).filter(|_| wanted != (0..u64::MAX)))?;
        source.wanted = wanted;
        let (stem, condition) = source.analyse(Extras::default())?;
        condition.require_whole()?;
        check_fit(&own, info, Some((stem.frames, mix.frames)))?;
        let [stem_start, mix_start] = [&own, info].map(|info| rate.seconds(info.time_reference));
        if stem_start.min(mix_start) > 0.0 && (stem_start - mix_start).abs() > LENGTH_TOLERANCE_SECONDS {
            let [stem, mix] = [stem_start, mix_start].map(|seconds| info.frame_rate.label(seconds));
            self.warnings.push(MeasurementWarning::StemStampDiffers { stem, mix });
        }
        self.stem = Some(stem);
        Ok(())
    }

    /// For the measurement that it was fitted to, or that of a processed copy.
    pub fn apply(&self, measurement: &mut Measurement) {
        self.stem.iter().for_each(|stem| measurement.follow_dialogue_stem(stem));
        self.marks.iter().for_each(|mark| mark.apply(&mut measurement.records, self.origin));
    }
}
