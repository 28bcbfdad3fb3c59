//! Loudness tags: bext for WAV, R128 gains for Opus, dialnorm for AC-3, and ReplayGain for the rest.

mod carry;
mod chunked;
mod dialnorm;
mod file;
mod flac;
mod frames;
mod mp4;
mod ogg;
mod present;
mod renew;
mod replay_gain;
mod store;
mod tagging;

pub(crate) use carry::transplant;
pub(crate) use dialnorm::{NewDialnorm, set_dialnorms, set_dialnorms_of_draft};
pub(crate) use present::PresentTags;
pub(crate) use renew::renew_loudness;
pub use replay_gain::{CLAMP, Gains, Level, REFERENCE};
pub use store::Mp4Mean;
pub(crate) use tagging::{Credits, holds_tags};
pub use tagging::{Prepared, Tagging, tagged_loudness};
