//! The bytes of audio files: decoding, writing, bext and tags. [`jobs`](crate::jobs) has what is done with them.

pub(crate) mod cancel;
pub(crate) mod error;
pub(crate) mod formats;
pub(crate) mod read;
pub(crate) mod released;
pub mod tags;
pub(crate) mod write;

pub use error::{Error, OptionsError, Undecodable};
pub use formats::pcm::{Audio, Encoding};
pub use read::{Found, Input, MAX_HOURS, ReadOptions, Selection, Source, StreamInfo, find_inputs, search};
pub use released::Condition;
pub use write::Container;

// These were released under this path.
pub use crate::jobs::released::{Rendered, render};
pub use crate::jobs::{DialogueGuide, FileError, FileOptions, Normalized, Processor, check, measure_file, normalize};

/// Cue files: where programmes start and where dialogue is, as people type it or a DAW exports it.
pub mod cues {
    pub use super::released::{dialogue_marks, parse};
}

/// WAV and its relatives: RIFF, RIFX, RF64, BW64, Wave64 and BWF.
pub mod wav {
    pub use super::formats::wav::{bext, chunks};
}

/// Reads a spec or cue file, but no further than needed to tell that it is too large.
pub fn read_small(path: &std::path::Path) -> std::io::Result<Vec<u8>> {
    use std::io::Read;
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(crate::delivery::text::MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
