//! What one sound track of the output is to be labelled with.

use std::ops::Range;

#[derive(Clone, Debug)]
pub(super) struct TrackLabels {
    /// The origin's track whose labels still hold, if any does. They may say more than speakers do.
    pub own_track: Option<usize>,
    /// The channels of the new programme that it has, if their speakers are known.
    pub channels: Option<Range<usize>>,
}
