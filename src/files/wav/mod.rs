//! WAV and its relatives: RIFF, RIFX, RF64, BW64, Wave64 and BWF.

pub mod bext;
pub mod chunks;
mod format;
mod reader;
mod writer;

pub(super) use format::Format;
pub(super) use reader::{PcmDecoder, open};
pub(super) use writer::WavWriter;
