//! Where a file's tags are not all that was asked for.

use crate::units::{Db, Lufs};

/// A way in which a file's tags are not all that was asked for.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TagWarning {
    /// A ReplayGain value lies outside the range that players expect.
    #[error("the {} gain of {:+.2} dB was clamped to {:+.0} dB",
        if *.is_of_album { "album" } else { "track" }, .wanted.0, .written.0)]
    GainClamped {
        /// Whether it is the album's gain, and not the track's.
        is_of_album: bool,
        /// The gain to the reference loudness.
        wanted: Db,
        /// The gain in the tag.
        written: Db,
    },
    /// A WAV file is part of an album.
    #[error("bext has no album fields, so only its own values are written")]
    NoAlbumFieldsInBext,
    /// Albums were to be told by their tags, and this file has none.
    #[error("it has no album tag, so no album values are written")]
    NoAlbumTag,
    /// Another file of the album failed, so the album's loudness is not known.
    #[error("a track could not be measured, so no album values are written")]
    AlbumIncomplete,
    /// Only later tracks of this file could be tagged.
    #[error("track 1 is not AC-3, and this format holds no gain tags for it")]
    FirstTrackNotTagged,
    /// The loudness lies outside the range of dialnorm.
    #[error("dialnorm{} stops at {}, so a decoder cannot bring it to -31",
        if *.track == 0 { String::new() } else { format!(" of track {}", .track + 1) }, .written.0)]
    DialnormAtLimit {
        /// The track's place among the audio tracks, from zero.
        track: usize,
        /// The nearest dialnorm there is.
        written: Lufs,
    },
}
