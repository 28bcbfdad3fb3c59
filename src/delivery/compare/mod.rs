//! Whether a delivered file is the approved mix, and if not, where and how it differs.
//!
//! Each file is heard once, for its levels. Those align the two. The delivered file is then read again, for excerpts
//! of its waveform at the places that the approved file's excerpts have gone to.

mod align;
mod channels;
mod comparison;
mod envelope;
mod finding;
mod passages;
mod places;
mod probes;
mod skew;
mod timing;

pub(crate) use comparison::Alignment;
pub use comparison::{Comparison, ComparisonWarning};
pub(crate) use envelope::Envelope;
pub(crate) use finding::duration;
pub use finding::{Finding, Kind};
pub(crate) use probes::Sampler;
