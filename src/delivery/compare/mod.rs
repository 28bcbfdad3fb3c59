//! Whether a delivered file is the approved mix, and if not, where and how it differs.
//!
//! Each file is read once for its envelope, and the envelopes align the two. The delivered file is then read again,
//! for excerpts of its waveform at the places that the approved file's excerpts have gone to.
//!
//! A probe is an approved excerpt with its copy. A track is a run of matching levels, and a section is a part between
//! two cuts, placed exactly by the probes. An array of two has the approved file first and the delivered one second.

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
