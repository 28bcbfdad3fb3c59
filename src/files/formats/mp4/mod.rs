//! MP4 and MOV (ISO 14496-12, and QuickTime).

pub mod annotations;
pub mod boxes;
pub mod channels;
pub mod description;
pub mod items;
mod language;
pub mod movie;
pub mod offsets;
pub mod samples;
pub mod times;
