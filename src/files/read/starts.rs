//! Where an input's sound lies against its picture. Each answer may start ffmpeg, so none is worked out unasked.

use super::ffmpeg;
use super::input::Input;
use super::options::{ReadOptions, Selection};
use super::source::Source;
use crate::files::error::{Result, ensure};

/// Where the sound and the picture start, in seconds on their container's timeline.
#[derive(Clone, Copy, Debug)]
pub struct Starts {
    pub sound: f64,
    /// The earliest frame that a copy of the picture has, whether an edit list hides it or not.
    pub picture: Option<f64>,
}

impl Starts {
    pub fn sound_after_picture(&self) -> Option<f64> {
        Some(self.sound - self.picture?)
    }
}

impl Input {
    /// The starts of the stream that `source` reads. A copy of the picture has the same frame as its start, so they
    /// can be held against those of a file that is made from this one.
    pub(crate) fn starts(&self, source: &Source) -> Result<Starts> {
        let tracks = Vec::from_iter(source.info.tracks.iter().map(|&track| track as u16));
        let (tracks, from) =
            (Selection::new(&tracks).unwrap_or_default(), source.info.rate.seconds(source.wanted.start));
        let sound = self.sound_start(&ReadOptions { tracks, from, ..ReadOptions::default() })?;
        let picture = if source.info.has_video { ffmpeg::stored_picture_start(self.file())? } else { None };
        Ok(Starts { sound, picture })
    }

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
