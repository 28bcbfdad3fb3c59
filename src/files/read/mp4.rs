//! Reads MP4 and MOV: their edit lists, timecode and speakers, their PCM, and other codecs from symphonia or ffmpeg.

use super::clock::Timing;
use super::codecs;
use super::demuxer::Demuxer;
use super::edits;
use super::ffmpeg::{self, Ffmpeg, Hints};
use super::mp4_packets::{CodedPackets, PcmPackets, Schedule};
use super::packets::{self, Extent};
use super::reader::{Reader, Track, or_else};
use super::stream::{Stream, StreamCondition};
use crate::delivery::timecode::FrameRate;
use crate::files::cancel::Cancel;
use crate::files::error::{Result, Undecodable, ensure};
use crate::files::formats::gapless::Gapless;
use crate::files::formats::labels::Label;
use crate::files::formats::mp4::movie::{Edit, Movie, Sound};
use crate::files::formats::mp4::samples;
use crate::files::formats::mp4::times::Times;
use crate::files::formats::part::Part;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A track may be this much shorter than its times say, since they may have been rounded to milliseconds.
const ROUNDING_SECONDS: f64 = 0.002;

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

    /// The times of a track's samples. If they cannot be read, the samples follow each other.
    fn times(&self, sound: &Sound) -> Times {
        samples::times(&self.file, sound.id.into()).unwrap_or_default()
    }

    /// All of a track's samples, whether they are played or not.
    fn media(&self, index: usize, times: &Times) -> Result<Stream> {
        let sound = &self.movie.sounds[index];
        or_else(self.built_in_media(index, times), |why| {
            let hints = Hints { unedited_seconds: Some(sound.seconds), tick: sound.tick(), ..Hints::default() };
            Ffmpeg::standing_in(&self.path, &why, &self.cancel)?.open_with(index, hints)
        })
    }

    fn built_in_media(&self, index: usize, times: &Times) -> Result<Stream> {
        let sound = &self.movie.sounds[index];
        let pcm = sound.description.pcm();
        ensure!(
            pcm.is_some() || !sound.description.is_iso_pcm(),
            Malformed,
            "its sample format is in doubt: it is PCM, but does not state a depth that exists"
        );
        if sound.changes_format {
            return Err(Undecodable::named("a track that changes its format"));
        }
        let timing = Timing { tick: sound.tick(), has_picture: self.movie.has_video };
        let schedule = Schedule { times: times.clone(), timing };
        let extent = |hz: u32| {
            let slack = if times.is_even() { 0.0 } else { ROUNDING_SECONDS };
            let announced = Some(((sound.seconds - slack) * f64::from(hz)) as u64).filter(|&frames| frames > 0);
            Extent { announced, ..Extent::after(0) }
        };
        if let Some(pcm) = pcm {
            let hz = sound.description.hz(sound.scale);
            let runs = samples::counted_runs(&self.file, sound.id.into(), pcm.frame_bytes());
            let packets = PcmPackets::new(&self.file, runs.map_err(Undecodable::unusual)?, pcm, hz, schedule)?;
            return packets::stream(packets, codecs::pcm(pcm.stored, pcm.is_big_endian, hz, pcm.channels), extent(hz));
        }
        let (demuxer, opened) = Demuxer::open(&self.file, Some(sound.id))?;
        let (mut condition, extent) = (StreamCondition::default(), extent(opened.hz));
        ffmpeg::rule_out_he_aac(&opened, &self.path, index, &mut condition)?;
        Ok(packets::stream(CodedPackets { demuxer, schedule }, opened, extent)?.noting(condition))
    }
}

/// What is played of a track.
struct Presentation {
    /// The edits, whose times count from the first sample of the media.
    edits: Vec<Edit>,
    /// When the first sound is played, in seconds.
    start: f64,
}

impl Presentation {
    fn of(movie: &Movie, sound: &Sound, times: &Times) -> Presentation {
        let edited = Presentation::by_edits(sound, times);
        let gapless = movie.gapless.filter(|_| &sound.description.codec == b"mp4a");
        gapless.and_then(|gapless| edited.narrowed(gapless, sound)).unwrap_or(edited)
    }

    /// Only what iTunes's tag calls the programme, unless the tag cannot be true or the edits say otherwise.
    fn narrowed(&self, gapless: Gapless, sound: &Sound) -> Option<Presentation> {
        // The tag counts the frames of HE-AAC at the rate of its core, or at twice that.
        let rates = [1.0, 0.5, 2.0].map(|factor| factor * f64::from(sound.description.hz(sound.scale)));
        let hz = rates.into_iter().find(|hz| gapless.fits((sound.seconds * hz).round() as u64))?;
        let (priming, seconds) = (gapless.priming as f64 / hz, gapless.frames as f64 / hz);
        let (skipped, played) = match self.edits[..] {
            [] => (0.0, f64::INFINITY),
            [Edit { start: Some(start), seconds, has_normal_speed: true }] => (start, seconds),
            _ => return None,
        };
        let agrees = (skipped == 0.0 || (skipped - priming).abs() * hz < 1.0)
            && skipped + played + ROUNDING_SECONDS >= priming + seconds;
        let edits = vec![Edit { start: Some(priming), seconds, has_normal_speed: true }];
        agrees.then_some(Presentation { edits, start: self.start + priming - skipped })
    }

    fn by_edits(sound: &Sound, times: &Times) -> Presentation {
        // Fragments that were cut from a stream do not start at zero.
        let first = times.now().unwrap_or(0) as f64 * sound.tick();
        let Some(played) = sound.edits.iter().find_map(|edit| edit.start) else {
            let priming = sound.description.pre_skip();
            let edit = priming.map(|start| Edit { start: Some(start), seconds: f64::INFINITY, has_normal_speed: true });
            return Presentation { edits: Vec::from_iter(edit), start: first + priming.unwrap_or(0.0) };
        };
        let delay: f64 = sound.edits.iter().take_while(|edit| edit.start.is_none()).map(|edit| edit.seconds).sum();
        let moved = |edit: &Edit| Edit { start: edit.start.map(|start| (start - first).max(0.0)), ..*edit };
        Presentation { edits: sound.edits.iter().map(moved).collect(), start: delay + (first - played).max(0.0) }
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

    fn start(&self, index: usize) -> Result<f64> {
        let sound = &self.movie.sounds[index];
        Ok(Presentation::of(&self.movie, sound, &self.times(sound)).start)
    }

    fn open(&self, index: usize) -> Result<Stream> {
        let (movie, sound, this) = (&self.movie, &self.movie.sounds[index], self.clone());
        let times = self.times(sound);
        let mut stream =
            edits::follow(&Presentation::of(movie, sound, &times).edits, move || this.media(index, &times))?;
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
