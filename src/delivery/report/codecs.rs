//! What lossy codecs do to a programme's peaks.

use crate::units::Db;

/// A programme after one codec.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CodecPeak {
    /// The name of the codec, such as `AAC`.
    pub codec: &'static str,
    /// The bit rate in kbit/s, for all the channels.
    pub bit_rate: u32,
    /// The true peak of what is decoded, or why the codec was not tried.
    pub true_peak: Result<Option<Db>, String>,
}
