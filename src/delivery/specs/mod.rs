//! Delivery specs: their limits, their files, and where to find them.

mod built_in;
mod catalogue;
#[cfg(feature = "cli")]
mod describe;
mod file;
mod first_release;
mod keys;
mod limits;
mod rules;

pub use catalogue::UnknownSpec;
#[cfg(any(feature = "files", feature = "plugin"))]
pub(crate) use file::SpecFile;
#[allow(deprecated)]
pub use first_release::BUILT_IN;
pub use keys::SpecError;
#[cfg(feature = "files")]
pub(crate) use limits::MIN_DIALOGUE_PERCENT;
pub use limits::{Boost, DialogueRule, Limits, Spec};
pub(crate) use limits::{Bounds, Formats};
