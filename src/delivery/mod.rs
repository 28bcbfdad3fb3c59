//! Specs, verdicts and reports.

pub mod correction;
pub mod joins;
pub mod report;
pub mod save;
mod spec;
mod spec_file;
pub mod text;
pub mod timecode;
mod verdict;

pub use spec::{BUILT_IN, DialogueRule, Limits, Spec};
pub use spec_file::SpecError;
pub use verdict::{Criterion, Outcome, Verdict, Violation};
