//! Reads MP4 and MOV: their edit lists, timecode and speakers, around samples from symphonia or ffmpeg.

use super::codecs;
use super::demuxer::Demuxer;
use super::edits;
use super::ffmpeg::{self, Ffmpeg};
use super::packets::{self, Extent};
use super::reader::{Reader, Track, or_else};
use super::stream::{Stream, StreamCondition};
use crate::delivery::timecode::FrameRate;
use crate::files::cancel::Cancel;
use crate::files::error::{Result, Undecodable};
use crate::files::formats::labels::Label;
use crate::files::formats::mp4::movie::{Movie, Sound};
use crate::files::formats::part::Part;
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Clone)]
pub(super) struct Mp4 {
    file: Part,
    path: PathBuf,
    movie: Rc<Movie>,
    cancel: Cancel,
}

impl Mp4 {
    pub fn new(file: &Part, path: &Path, cancel: &Cancel) -> Result<Mp4> {
        Ok(Mp4 {
            file: file.clone(),
            path: path.into(),
            cancel: cancel.clone(),
            movie: Rc::new(Movie::read(file).map_err(Undecodable::unusual)?),
        })
    }

    /// All of a track's samples, whether they are played or not.
    fn media(&self, index: usize) -> Result<Stream> {
        let sound = &self.movie.sounds[index];
        let built_in = || {
            if sound.changes_format {
                return Err(Undecodable::named("a track that changes its format"));
            }
            let (demuxer, opened) = Demuxer::open(&self.file, Some(sound.id))?;
            let mut condition = StreamCondition::default();
            let opened = match sound.description.pcm() {
                Some(pcm) => codecs::pcm(pcm.stored, pcm.is_big_endian, opened.hz, opened.channels),
                None => opened,
            };
            ffmpeg::rule_out_he_aac(&opened, &self.path, index, &mut condition)?;
            let announced = Some((sound.seconds * f64::from(opened.hz)) as u64).filter(|&frames| frames > 0);
            let extent = Extent { announced, ..Extent::after(if sound.edits.is_empty() { opened.priming } else { 0 }) };
            Ok(packets::stream(demuxer, opened, extent)?.noting(condition))
        };
        or_else(built_in(), |why| {
            Ffmpeg::standing_in(&self.path, &why, &self.cancel)?.open_unedited(index, sound.seconds)
        })
    }
}

impl Reader for Mp4 {
    fn tracks(&self) -> Vec<Track> {
        let track = |sound: &Sound| {
            Track::named(&[&sound.language, &sound.name], sound.description.pcm().map(|pcm| pcm.channels))
        };
        self.movie.sounds.iter().map(track).collect()
    }

    fn labels(&self, index: usize, channels: usize) -> Option<Vec<Label>> {
        self.movie.sounds[index].description.labels(&self.movie.user_data, channels)
    }

    fn open(&self, index: usize) -> Result<Stream> {
        let (movie, sound, this) = (&self.movie, &self.movie.sounds[index], self.clone());
        let mut stream = edits::follow(&sound.edits, move || this.media(index))?;
        let delay: f64 = sound.edits.iter().take_while(|edit| edit.start.is_none()).map(|edit| edit.seconds).sum();
        stream.start_at(delay + movie.timecode.as_ref().map_or(0.0, |code| code.frame as f64 / code.frames_per_second));
        stream.frame_rate = movie
            .timecode
            .as_ref()
            .map_or(FrameRate::Clock, |code| FrameRate::of(code.frames_per_second, code.drops_frames));
        stream.has_video = movie.has_video;
        if movie.is_joined {
            stream.condition.note_damage("a second movie is joined on, which players ignore and was not measured");
        } else if movie.is_cut {
            stream.condition.note_damage("truncated in the middle of a fragment");
        }
        Ok(stream)
    }
}
