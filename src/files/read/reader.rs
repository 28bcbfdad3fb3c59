//! What the readers of all containers have in common.

use super::stream::Stream;
use crate::files::error::{Error, Result, Undecodable};
use crate::files::formats::labels::Label;

/// An open container.
pub(super) trait Reader {
    /// The container's audio tracks, in the order in which ffmpeg counts them too.
    fn tracks(&self) -> Vec<Track> {
        vec![Track::default()]
    }

    /// Whether the tracks are ADM programmes, which are alternatives to one another.
    fn has_programmes(&self) -> bool {
        false
    }

    /// What the container calls the channels of a track that has this many, whoever decodes them.
    fn labels(&self, _track: usize, _channels: usize) -> Option<Vec<Label>> {
        None
    }

    /// When the first sample that [`Reader::open`] gives is presented, in seconds on the container's timeline.
    fn start(&self, _track: usize) -> Result<f64> {
        Ok(0.0)
    }

    /// Starts to decode one of the tracks.
    fn open(&self, track: usize) -> Result<Stream>;
}

#[derive(Clone, Default)]
pub(super) struct Track {
    /// The track's language and title, as far as it has them.
    pub name: String,
    /// The number of channels, where that is known without decoding.
    pub channels: Option<usize>,
}

impl Track {
    pub fn named(names: &[&str], channels: Option<usize>) -> Track {
        let names = Vec::from_iter(names.iter().copied().filter(|name| !["", "und"].contains(name)));
        Track { name: names.join(", "), channels }
    }
}

/// Goes on with `fallback` if the built-in decoders cannot read something.
pub(super) fn or_else<T>(result: Result<T>, fallback: impl FnOnce(Undecodable) -> Result<T>) -> Result<T> {
    match result {
        Err(Error::Undecodable(what)) => fallback(what),
        other => other,
    }
}
