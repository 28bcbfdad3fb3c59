//! The integration tests. Those marked `ignore` need outside programs or data, and `.ci/run` runs them.

mod cli;
mod delivery;
mod editor;
mod fuzzed;
mod gain;
mod meter;
mod plugin;
mod support;

// The private parsers that are fuzzed look for this at the root of their crate.
use evenkeel::layout;
