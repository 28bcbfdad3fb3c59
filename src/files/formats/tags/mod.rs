//! Tags as bytes. A change touches the fields that it names, and copies all others as they are stored.

pub mod ape;
pub mod chapters;
pub mod comments;
mod field;
pub mod id3;

pub use field::{Change, Fields, ISRC, TIME_REFERENCE, TRACK_NAME, describes_audio, is_gain, value};
