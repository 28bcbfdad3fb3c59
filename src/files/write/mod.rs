//! Writes programmes: one writer for each container, behind [`writer::Writer`].

mod aiff;
mod ffmpeg;
mod flac;
mod metadata;
mod target;
mod wav;
mod writer;

pub use ffmpeg::{STREAMING_CODECS, StreamingCodec};
pub use target::{Container, Target};
pub use wav::empty_wav;
pub use writer::{Stored, WriteOrder, Writer};
