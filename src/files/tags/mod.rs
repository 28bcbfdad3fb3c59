//! Loudness tags: bext for WAV, R128 gains for Opus, and ReplayGain for the rest.

mod carry;
mod chunked;
mod file;
mod flac;
mod frames;
mod mp4;
mod ogg;
mod replay_gain;
mod store;
mod tagging;

pub(super) use carry::{translate, transplant};
pub use replay_gain::{CLAMP, Gains, Level, REFERENCE};
pub use store::Mp4Mean;
pub(crate) use tagging::Credits;
pub(super) use tagging::renew_bext;
pub use tagging::{Prepared, Tagging, tagged_loudness};
