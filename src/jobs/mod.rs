//! All that Evenkeel does to files. The command line calls these same jobs, and only prints their outcomes.
//!
//! A job is a struct of options. Its `run` takes files and folders, works on them in parallel, and gives a [`Batch`]
//! with an outcome or an [`Error`] for each. Another thread can follow and cancel it through a [`Control`].
//!
//! ```no_run
//! use evenkeel::jobs::{Check, Control};
//!
//! let check = Check::new(vec!["ebu-r128".parse()?]);
//! for result in check.run(&["deliveries"], &Control::default())?.results {
//!     match result {
//!         Ok(report) => println!("{}: {:?}", report.title(), report.reasons()),
//!         Err(failed) => eprintln!("{failed}"),
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod calls;
mod check;
mod compare;
mod conversion;
mod destination;
mod dialogue;
mod file_error;
mod fit;
mod follower;
mod leader;
mod level;
mod measure;
mod normalize;
mod pipe;
mod preview;
mod processor;
pub(crate) mod released;
mod render;
mod report_file;
mod reporting;
mod signal;
pub mod specs;

mod tag;
mod verify;

pub use crate::files::{Error, OptionsError};
pub use crate::gain::DownmixTo;
pub use crate::gain::generator::Signal as Waveform;
pub use crate::gain::monitor::{DecoderMode, Drc, Fold};
pub use batch::{Batch, Control, Failed, Progress};
pub use calls::{FileOptions, Normalized, check, measure_file, normalize};
pub use check::Check;
pub use compare::Compare;
#[cfg(feature = "cli")]
pub(crate) use conversion::depth_name;
pub use conversion::{Conversion, Converted};
pub use destination::Output;
pub use dialogue::DialogueGuide;
pub use file_error::FileError;
pub use level::{Level, Levelled, LevelledProgramme};
pub use measure::{Measure, Tracks};
pub use normalize::{Action, Corrected, LoudnessSource, Normalize};
pub use preview::{DialnormSource, Listener, Preview, Previewed};
pub use processor::Processor;
pub use report_file::ReportFile;
pub use signal::Signal;
pub use tag::{Albums, DialnormChange, Tag, TagState, Tagged};
