//! What is measured on request: dialogue, HELM, surround checks, VU and PPM, the spectrum and line-up.

pub mod annotator;
pub mod basis;
pub mod classic;
pub mod helm;
pub mod levels;
pub mod lineup;
pub(crate) mod room_tone;
pub mod spectrum;
pub mod speech;
#[cfg(feature = "plugin")]
pub mod stereo;
pub mod surround;
