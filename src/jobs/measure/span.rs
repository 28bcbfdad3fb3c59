//! The stretch of a file to measure, as the user has written it.

use crate::delivery::timecode::FrameRate;
use crate::files::error::{OptionsError, Result};
use crate::files::{ReadOptions, StreamInfo};

#[derive(Clone, Copy)]
pub(super) struct Span<'a> {
    pub from: Option<&'a str>,
    pub to: Option<&'a str>,
}

#[derive(Clone, Copy)]
struct Time {
    seconds: f64,
    /// Whether it is written with hours, as reports give positions, and so may be a time of day.
    is_position: bool,
}

impl Span<'_> {
    /// The start and the end.
    fn times(self, frame_rate: FrameRate) -> Result<(Option<Time>, Option<Time>)> {
        let time = |text: &str| {
            let is_position = text.matches([':', ';']).count() >= 2;
            frame_rate.read_time(text).map(|seconds| Time { seconds, is_position })
        };
        let from = self.from.map(time).transpose().map_err(OptionsError::Start)?;
        Ok((from, self.to.map(time).transpose().map_err(OptionsError::End)?))
    }

    /// Fails on what is wrong for any file.
    pub fn validate(self, frame_rate: FrameRate) -> Result<()> {
        match self.times(frame_rate)? {
            (Some(from), Some(to)) if from.is_position == to.is_position && to.seconds <= from.seconds => {
                Err(OptionsError::EndBeforeStart.into())
            }
            _ => Ok(()),
        }
    }

    /// `read` with this stretch, in seconds from the stream's first sample.
    /// A position counts as a time of day, unless it lies before the stream's start.
    pub fn apply(self, read: ReadOptions, info: &StreamInfo, frame_rate: FrameRate) -> Result<ReadOptions> {
        let stream_start = info.rate.seconds(info.time_reference);
        let from_first_sample = |Time { seconds, is_position }| {
            let is_time_of_day = is_position && seconds > stream_start - 1.0 / frame_rate.frames_per_second();
            if is_time_of_day { (seconds - stream_start).max(0.0) } else { seconds }
        };
        let (from, to) = self.times(frame_rate)?;
        let (from, to) = (from.map_or(read.from, from_first_sample), to.map(from_first_sample).or(read.to));
        if to.is_some_and(|to| to <= from) {
            return Err(OptionsError::EndBeforeStart.into());
        }
        Ok(ReadOptions { from, to, ..read })
    }
}
