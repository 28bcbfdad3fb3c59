//! Writes programmes: one writer for each container, behind [`writer::Writer`].

mod aiff;
mod aiff_chunks;
pub(super) mod annotations;
mod ffmpeg;
mod flac;
mod flac_blocks;
mod likeness;
mod metadata;
mod provenance;
mod rates;
mod target;
mod titles;
mod wav;
mod wav_chunks;
mod writer;

pub use ffmpeg::{STREAMING_CODECS, StreamingCodec};
pub use likeness::has_bit_rate;
pub(super) use metadata::{APPLICATION, RIFF_APPLICATION};
pub use provenance::Provenance;
pub use rates::{Capacity, Rates};
pub use target::{Container, Target};
pub use wav::empty_wav;
pub use writer::{Stored, WriteOrder, Writer};
