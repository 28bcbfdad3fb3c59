//! Loudness measurement and gain. [`LoudnessMeter`] is the place to start.
//!
#![cfg_attr(feature = "files", doc = include_str!("../docs/reference/library.md"))]

pub mod layout;
pub mod units;

mod dsp;

pub mod meter;

pub mod gain;

pub mod delivery;

#[cfg(feature = "files")]
pub mod files;

#[cfg(feature = "files")]
pub mod jobs;

#[cfg(feature = "cli")]
pub mod cli;

// Public for the tests and benchmarks. The plugin's interface is its parameters and its saved state.
#[cfg(feature = "plugin")]
#[doc(hidden)]
pub mod plugin;

pub use delivery::Spec;
pub use delivery::report::Report;
#[cfg(feature = "files")]
pub use jobs::{FileError, FileOptions, Normalized, check, measure_file, normalize};
pub use layout::Layout;
pub use meter::{LoudnessMeter, MeterError, Readings, Sample};
pub use units::{Db, Lu, Lufs};

// What `lab` trains and tunes with. It changes with the models, and is no promise to other programs.
#[doc(hidden)]
pub mod training {
    pub use crate::dsp::network::{Layer, Network};
    pub use crate::gain::live::{
        boundaries, history, join_detector, observer, planner, recording, segment, station, transition_table, tuning,
    };
    pub use crate::meter::speech::rows::{FEATURES, FeatureExtractor, ROWS_PER_CELL};
    pub use crate::meter::true_peak::{HALF, QUARTER};
}

#[doc(hidden)]
#[deprecated(note = "a part of the detectors, which only their training needs")]
pub mod network {
    pub type Layer = crate::dsp::network::Layer;
    pub type Network = crate::dsp::network::Network;
}
