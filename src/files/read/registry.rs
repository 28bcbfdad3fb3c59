//! Picks the reader for a file.

use super::ffmpeg::Ffmpeg;
use super::reader::{Reader, Track, or_else};
use super::stream::Stream;
use super::{aiff, caf, flac, frames, matroska, mp4, ogg, wav};
use crate::files::cancel::Cancel;
use crate::files::error::{Result, Undecodable, ensure};
use crate::files::formats::labels::Label;
use crate::files::formats::sniff::{Kind, Sniffed};
use std::path::{Path, PathBuf};

pub(super) struct Request<'a> {
    /// Whether the file came down a pipe, so that its writer could not know its length.
    pub is_piped: bool,
    /// Whether to take the channels of an ADM file as they are stored.
    pub ignores_adm: bool,
    pub cancel: &'a Cancel,
}

pub(super) fn reader(path: &Path, request: Request) -> Result<Box<dyn Reader>> {
    fn boxed(reader: Result<impl Reader + 'static>) -> Result<Box<dyn Reader>> {
        Ok(Box::new(reader?))
    }
    let sniffed = Sniffed::open(path)?;
    ensure!(sniffed.file.len() > 0, Malformed, "the file is empty");
    let body = sniffed.body();
    let built_in = match sniffed.kind {
        Kind::Wav => boxed(wav::Wav::new(&body, request.is_piped, request.ignores_adm)),
        Kind::Aiff => boxed(aiff::Aiff::new(&body, request.is_piped)),
        Kind::Caf => boxed(Ok(caf::Caf(body))),
        Kind::Flac => boxed(flac::Flac::new(&body)),
        Kind::Ogg => boxed(ogg::Ogg::new(&body)),
        Kind::Mp4 => boxed(mp4::Mp4::new(&body, path, request.cancel)),
        Kind::Matroska => boxed(matroska::Matroska::new(&body, path, request.cancel)),
        Kind::Frames => boxed(frames::FrameStream::new(&sniffed, path)),
        // A search finds frames in almost any data, so only a file named as MP3 gets that chance.
        Kind::Unknown if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("mp3")) => {
            boxed(frames::FrameStream::new(&sniffed, path))
        }
        Kind::Unknown => Err(Undecodable::UnknownFormat.into()),
        Kind::Foreign(name) => Err(Undecodable::named(name)),
    };
    let backed = built_in.and_then(|reader| {
        boxed(Ok(BackedByFfmpeg { built_in: reader, path: path.into(), cancel: request.cancel.clone() }))
    });
    or_else(backed, |why| boxed(Ffmpeg::standing_in(path, &why, request.cancel)))
}

/// Hands ffmpeg the tracks that a reader can list, but not decode.
struct BackedByFfmpeg {
    built_in: Box<dyn Reader>,
    path: PathBuf,
    cancel: Cancel,
}

impl Reader for BackedByFfmpeg {
    fn tracks(&self) -> Vec<Track> {
        self.built_in.tracks()
    }

    fn has_programmes(&self) -> bool {
        self.built_in.has_programmes()
    }

    fn labels(&self, track: usize, channels: usize) -> Option<Vec<Label>> {
        self.built_in.labels(track, channels)
    }

    fn start(&self, track: usize) -> Result<f64> {
        self.built_in.start(track)
    }

    fn open(&self, track: usize) -> Result<Stream> {
        let by_ffmpeg = |why| Ffmpeg::standing_in(&self.path, &why, &self.cancel)?.open(track);
        let stream = or_else(self.built_in.open(track), by_ffmpeg)?;
        let labels = self.labels(track, stream.channels);
        Ok(stream.labelled(labels))
    }
}
