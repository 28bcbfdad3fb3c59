//! What a reader of a report should know, as values. The words are made from them at the end.

mod bouncing;
mod correcting;
mod measuring;
mod reading;
mod tagging;
mod writing;

pub use bouncing::BounceWarning;
pub use correcting::{CorrectionWarning, LoudnessLimit, Shortfall};
pub use measuring::MeasurementWarning;
pub use reading::{LeftOut, Omission, ReadWarning};
pub use tagging::TagWarning;
pub use writing::WriteWarning;

/// Something that a reader of a report should know. Its text is a phrase that starts in lower case.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// Something is odd about the file that was read.
    #[error(transparent)]
    Read(#[from] ReadWarning),
    /// What was measured is less than a programme.
    #[error(transparent)]
    Omission(#[from] Omission),
    /// Something in the readings deserves a look.
    #[error(transparent)]
    Measurement(#[from] MeasurementWarning),
    /// The written file differs from its input in more than level.
    #[error(transparent)]
    Write(#[from] WriteWarning),
    /// A correction has a cost or a side effect.
    #[error(transparent)]
    Correction(#[from] CorrectionWarning),
    /// The tags are not all that was asked for.
    #[error(transparent)]
    Tag(#[from] TagWarning),
    /// What the plugin measured may not be what is in the bounced file.
    #[error(transparent)]
    Bounce(#[from] BounceWarning),
    /// The words that a program gave to [`Report::mark_partial`](super::report::Report::mark_partial).
    #[error("{0}")]
    Custom(String),
}
