//! Writes programmes: one writer for each container, behind [`writer::Writer`].

mod aiff;
mod ffmpeg;
mod flac;
mod likeness;
mod metadata;
mod rates;
mod target;
mod wav;
mod writer;

pub use ffmpeg::{STREAMING_CODECS, StreamingCodec};
pub use likeness::has_bit_rate;
pub use rates::{Capacity, Rates};
pub use target::{Container, Target};
pub use wav::empty_wav;
pub use writer::{Stored, WriteOrder, Writer};
