//! Writes programmes: one writer for each container, behind [`writer::Writer`].

mod aiff;
mod aiff_chunks;
pub(super) mod annotations;
mod ffmpeg;
mod flac;
mod flac_blocks;
mod metadata;
mod provenance;
mod target;
mod titles;
mod wav;
mod wav_chunks;
mod writer;

pub use ffmpeg::{STREAMING_CODECS, StreamingCodec};
pub(super) use metadata::{APPLICATION, RIFF_APPLICATION};
pub use provenance::Provenance;
pub use target::{Container, Target};
pub use wav::empty_wav;
pub use writer::{WriteOrder, Writer};
