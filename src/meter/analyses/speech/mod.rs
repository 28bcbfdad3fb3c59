//! Dialogue loudness, and the three things that can say where dialogue is: the detector, a stem and the user's marks.
//!
//! The detector is Evenkeel's own, not Dolby Dialogue Intelligence.

pub(crate) mod detector;
#[doc(hidden)]
#[deprecated(note = "a part of the detector, which only its training needs")]
pub mod features {
    pub const FEATURES: usize = super::rows::FEATURES;
    pub const ROWS_PER_CELL: usize = super::rows::ROWS_PER_CELL;
    pub type FeatureExtractor = super::rows::FeatureExtractor;
    pub type Row = super::rows::Row;
}
mod marks;
mod outliers;
mod readings;
pub(crate) mod rows;
pub(crate) mod stem;

pub use detector::{CONTEXT_ROWS, DETECTOR_NOTE};
pub use marks::DialogueMark;
pub use readings::{DialogueMap, DialogueReadings};
pub use stem::StemWarning;

/// Takes the decisions that need the whole programme. A timeline stores its cells without them, since any pass can
/// change them.
// Public for the tests.
#[doc(hidden)]
pub fn settle(records: &mut [crate::meter::signal::record::Record]) {
    stem::decide(records);
    outliers::leave_out(records);
}
