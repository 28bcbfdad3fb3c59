//! Audio files: decoding, writing, bext and tags.

mod codecs;
mod core_audio;
pub mod cues;

mod ffmpeg;
mod find;
mod flac;

mod metadata;
mod mp4;

mod pcm;
mod render;
mod sniff;
mod source;
mod speakers;
mod split;
pub mod tags;
pub mod wav;
mod write;

pub use find::find_inputs;
pub use pcm::Encoding;
pub use render::{Processor, Rendered, render};
pub use source::{Audio, Condition, Input, MAX_HOURS, ReadOptions, Source, StreamInfo};
pub use write::Container;

/// Reads a spec or cue file, but no further than needed to tell that it is too large.
pub fn read_small(path: &std::path::Path) -> std::io::Result<Vec<u8>> {
    use std::io::Read;
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(crate::delivery::text::MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
