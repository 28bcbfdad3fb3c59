//! Picks the reader for a file.

use super::ffmpeg::Ffmpeg;
use super::reader::{Reader, Track, Unsupported, or_else};
use super::stream::Stream;
use super::{aiff, caf, flac, frames, matroska, mp4, ogg, wav};
use crate::files::formats::sniff::{Kind, Sniffed};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
pub(super) struct Request {
    /// Whether the file came down a pipe, so that its writer could not know its length.
    pub is_piped: bool,
    /// Whether to take the channels of an ADM file as they are stored.
    pub ignores_adm: bool,
}

pub(super) fn reader(path: &Path, request: Request) -> Result<Box<dyn Reader>> {
    fn boxed(reader: Result<impl Reader + 'static>) -> Result<Box<dyn Reader>> {
        Ok(Box::new(reader?))
    }
    let sniffed = Sniffed::open(path)?;
    ensure!(sniffed.file.len() > 0, "the file is empty");
    let body = sniffed.body();
    let built_in = match sniffed.kind {
        Kind::Wav => boxed(wav::Wav::new(&body, request.is_piped, request.ignores_adm)),
        Kind::Aiff => boxed(aiff::Aiff::new(&body, request.is_piped)),
        Kind::Caf => boxed(Ok(caf::Caf(body))),
        Kind::Flac => boxed(flac::Flac::new(&body)),
        Kind::Ogg => boxed(ogg::Ogg::new(&body)),
        Kind::Mp4 => boxed(mp4::Mp4::new(&body, path)),
        Kind::Matroska => boxed(matroska::Matroska::new(&body, path)),
        Kind::Frames => boxed(frames::FrameStream::new(&body, path)),
        // A search finds frames in almost any data, so only a file named as MP3 gets that chance.
        Kind::Unknown if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("mp3")) => {
            boxed(frames::FrameStream::new(&body, path))
        }
        Kind::Unknown => Err(Unsupported::error(Unsupported::UNKNOWN_FORMAT)),
        Kind::Foreign(name) => Err(Unsupported::error(name)),
    };
    let backed = built_in.and_then(|reader| boxed(Ok(BackedByFfmpeg(reader, path.into()))));
    or_else(backed, |why| boxed(Ffmpeg::standing_in(path, &why)))
}

/// Hands ffmpeg the tracks that a reader can list, but not decode.
struct BackedByFfmpeg(Box<dyn Reader>, PathBuf);

impl Reader for BackedByFfmpeg {
    fn tracks(&self) -> Vec<Track> {
        self.0.tracks()
    }

    fn has_programmes(&self) -> bool {
        self.0.has_programmes()
    }

    fn open(&self, track: usize) -> Result<Stream> {
        or_else(self.0.open(track), |why| Ffmpeg::standing_in(&self.1, &why)?.open(track))
    }
}
