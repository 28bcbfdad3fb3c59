//! Where an input's sound lies against its picture. Each answer may start ffmpeg, so none is worked out unasked.

use super::ffmpeg;
use super::input::Input;
use super::options::ReadOptions;
use crate::files::error::{Result, ensure};

impl Input {
    /// When the first sample that is read with these options is presented, in seconds on the container's timeline.
    pub(crate) fn sound_start(&self, options: &ReadOptions) -> Result<f64> {
        let (reader, mut first) = (self.reader(options)?, f64::INFINITY);
        for track in options.chosen_tracks().unwrap_or(vec![0]) {
            ensure!(track < reader.tracks().len(), Mismatch, "it has no audio track {}", track + 1);
            first = first.min(reader.start(track)?);
        }
        Ok(first + options.from)
    }

    /// When the picture's first frame is presented, on the same timeline. `None` if there is no picture. It needs ffmpeg.
    pub(crate) fn picture_start(&self) -> Result<Option<f64>> {
        ffmpeg::picture_start(self.file())
    }

    /// How many seconds after the picture the sound starts. `None` if there is no picture.
    pub(crate) fn start_after_picture(&self, options: &ReadOptions) -> Result<Option<f64>> {
        let sound = self.sound_start(options)?;
        Ok(self.picture_start()?.map(|picture| sound - picture))
    }
}
