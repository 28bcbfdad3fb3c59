//! Chapters, timecode, track names and ISRC: read from any origin into one form, from which each writer makes its own.

mod found;
mod neutral;
mod tags;

pub(super) use found::cue_markers;
pub(in crate::files) use neutral::Annotations;
pub(super) use neutral::{HeldTimecode, Holds};
pub(in crate::files) use tags::{missing_comments, missing_fields, revised_id3, stale_keys};
