//! Specs, verdicts and reports.

mod advice;
mod alignment;
mod chapter;
#[cfg(feature = "files")]
pub mod compare;
// Only the command line and the plugin can make a plan.
#[cfg_attr(not(any(feature = "files", feature = "plugin")), allow(dead_code, unused_imports))]
pub mod conform;
pub mod correction;
mod criterion;
mod dialnorm;
mod doubts;
mod facts;
pub mod report;
pub mod running_order;
#[cfg(feature = "files")]
mod same_layout;
pub mod save;
mod specs;
pub mod text;
pub mod timecode;
pub(crate) mod user_folder;
mod verdict;
pub mod warnings;

pub use criterion::Criterion;
pub use dialnorm::Dialnorm;
pub use doubts::Doubt;
pub(crate) use facts::Facts;
#[cfg(feature = "files")]
pub(crate) use same_layout::SAME_LAYOUT;
#[allow(deprecated)]
pub use specs::BUILT_IN;
#[cfg(feature = "files")]
pub(crate) use specs::MIN_DIALOGUE_PERCENT;
#[cfg(any(feature = "files", feature = "plugin"))]
pub(crate) use specs::SpecFile;
pub use specs::{Boost, DialogueRule, Limits, Spec, SpecError, UnknownSpec};
pub use verdict::{Outcome, Verdict, Violation};
pub use warnings::Warning;

#[doc(hidden)]
#[deprecated(note = "renamed to `running_order`")]
pub mod joins {
    pub type Ends = super::running_order::Ends;
    pub type Join = super::running_order::Join;
}
