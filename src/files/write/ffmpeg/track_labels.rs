//! What one sound track of the output is to be labelled with.

use std::ops::Range;

#[derive(Clone, Debug)]
pub(super) struct TrackLabels {
    /// Whether the labels of the origin's track in the same place still hold. They may say more than speakers do.
    pub keeps_own: bool,
    /// The channels of the new programme that it has, if their speakers are known.
    pub channels: Option<Range<usize>>,
}
