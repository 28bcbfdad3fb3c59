//! MP4 and MOV (ISO 14496-12, and QuickTime).

pub mod annotations;
pub mod boxes;
pub mod items;
pub mod movie;
pub mod offsets;
pub mod samples;
