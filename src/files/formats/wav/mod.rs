//! WAV and its relatives: RIFF, RIFX, RF64, BW64, Wave64 and BWF.

pub mod adm;
mod adm_speakers;
pub mod axml;
pub mod bext;
pub mod chunks;
mod elements;
pub mod format;
pub mod ixml;
pub mod markers;
